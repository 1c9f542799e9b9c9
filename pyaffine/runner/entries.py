"""Calls the analysis on one file or entry. Importing this loads NumPy and astroid."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from astroid import nodes

from pyaffine import analysis
from pyaffine.errors import PyaffineError, suggestion
from pyaffine.project.config import Override
from pyaffine.results import Failure, FunctionResult, Place, Witness
from pyaffine.runner.failures import failure_from
from pyaffine.runner.request import Target
from pyaffine.settings import Side
from pyaffine.source.depth import with_deep_stack
from pyaffine.source.files import SourceFile, source_from_text
from pyaffine.source.text import shown_name

__all__ = ["Job", "Outcome", "Sources", "analyze_job", "list_entries", "parameter_names", "witness_of"]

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
                    _attach_ranges(source, override)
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
        for name, node in _definitions(source.tree):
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


def parameter_names(source: SourceFile) -> set[str]:
    """The parameters of a file's functions and methods, and the fields of its classes."""
    return {name for _, node in _definitions(source.tree) for name in _parameters(node)}


def _parameters(node: nodes.NodeNG) -> list[str]:
    return list(node.argnames() if isinstance(node, nodes.FunctionDef) else node.locals)


def _definitions(scope: nodes.NodeNG, prefix: str = "") -> Iterator[tuple[str, nodes.NodeNG]]:
    for name, bindings in scope.locals.items():
        for node in bindings:
            if isinstance(node, nodes.FunctionDef | nodes.ClassDef) and node.parent is not None:
                yield prefix + name, node
                if isinstance(node, nodes.ClassDef):
                    yield from _definitions(node, f"{prefix}{name}.")


def _attach_ranges(source: SourceFile, override: Override) -> None:
    """Ranges for one function in pyproject.toml act exactly as a comment above its `def` would."""
    definitions = list(_definitions(source.tree))
    if override.function not in dict(definitions):
        if override.names_one_file:
            advice = suggestion(override.function or "", dict(definitions)) if definitions else None
            raise PyaffineError(f"{source.name} defines no `{override.function}`", override.place, advice)
        return
    functions = [
        node
        for name, node in definitions
        if isinstance(node, nodes.FunctionDef) and override.function in (name, name.rpartition(".")[0])
    ]
    for parameter, given in override.choices.get("range", {}).items():
        owners = [node for node in functions if parameter in node.argnames()]
        if not owners:
            known = dict.fromkeys(name for node in functions for name in node.argnames())
            raise PyaffineError(
                f"`{override.function}` has no parameter `{parameter}`",
                override.place,
                suggestion(parameter, known) if known else None,
            )
        for node in owners:
            source.comments.ranges.setdefault(source.place(node).line, {})[parameter] = given
