"""Calls the analysis on one file or entry. Importing this loads NumPy and astroid."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pyaffine import analysis
from pyaffine.errors import PyaffineError
from pyaffine.results import Failure, FunctionResult, Place, Witness
from pyaffine.runner.failures import failure_from
from pyaffine.runner.parameters import attach_ranges, check_names, definitions
from pyaffine.runner.request import Target
from pyaffine.settings import Side
from pyaffine.source.depth import with_deep_stack
from pyaffine.source.files import SourceFile, source_from_text
from pyaffine.source.text import shown_name

__all__ = ["Job", "Outcome", "Sources", "analyze_job", "list_entries", "witness_of"]

Outcome = FunctionResult | Failure


class Job(NamedTuple):
    target: Target
    entry: str


class Sources:
    """Parses each target once per process."""

    def __init__(self) -> None:
        self._parsed: dict[str, SourceFile] = {}

    def of(self, target: Target) -> SourceFile:
        if target.file not in self._parsed:
            path = Path(target.file)
            source = source_from_text(target.text, target.name or shown_name(path), path)
            for override in target.overrides:
                if override.function is not None:
                    attach_ranges(source, override)
            self._parsed[target.file] = source
        return self._parsed[target.file]


def list_entries(target: Target, source: SourceFile) -> list[str]:
    return with_deep_stack(lambda: analysis.find_entries(source, target.settings()))


def analyze_job(job: Job, sources: Sources, progress: Callable[[float], None] | None = None) -> Outcome:
    settings = job.target.settings(job.entry)
    place = None
    try:
        source = sources.of(job.target)
        place = Place(source.name, 1)
        for name, node in definitions(source.tree):
            if name == job.entry:
                place = source.place(node)
        result = with_deep_stack(lambda: analysis.analyze_entry(source, job.entry, settings, progress))
    except Exception as error:
        return failure_from(error, place, job.entry)
    return replace(result, arithmetic=settings.arithmetic)


def witness_of(target: Target, variable: str, side: Side) -> tuple[str, Witness]:
    """A witness for the entry that `--function` names, or for the file's only one, and that entry's name."""
    source = Sources().of(target)
    entries = list_entries(target, source)
    check_names(target.choices, [source])
    if len(entries) != 1:
        raise PyaffineError(
            f"{source.name} has {len(entries) or 'no'} entries",
            help=f"name one with `--function`: {', '.join(entries)}"
            if entries
            else "give a parameter a range",
        )
    settings = target.settings(entries[0])
    witness = with_deep_stack(lambda: analysis.find_witness(source, entries[0], variable, side, settings))
    return entries[0], witness
