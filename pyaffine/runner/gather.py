"""Analyzes every entry of the selected files, and gathers one report."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from pyaffine.results import Failure, Finding, FunctionResult, Place, Report
from pyaffine.runner.entries import Job, Outcome, Sources, analyze_job, list_entries
from pyaffine.runner.failures import failure_from
from pyaffine.runner.parameters import check_names
from pyaffine.runner.request import Progress, Request
from pyaffine.runner.selection import Selection
from pyaffine.runner.suppressions import Suppressions
from pyaffine.source.files import SourceFile
from pyaffine.source.text import shown_name

__all__ = ["analyze_selection"]

_LEAST_JOBS_FOR_WORKERS = 4 if sys.platform == "linux" else 16  # elsewhere each worker imports anew


def analyze_selection(request: Request, selection: Selection, progress: Progress | None) -> Report:
    sources = Sources()
    errors: list[Failure] = []
    parsed: dict[str, SourceFile] = {}
    jobs: list[Job] = []
    for target in selection.targets:
        name = target.name or shown_name(target.file)
        if progress is not None:
            progress(0, name)
        try:
            source = parsed[target.file] = sources.of(target)
            errors += map(failure_from, source.comments.errors)
            jobs += [Job(target, entry) for entry in list_entries(target, source)]
        except Exception as error:
            errors.append(failure_from(error, Place(name, 1)))
    if not errors and not selection.errors:
        check_names(request.choices, list(parsed.values()))

    outcomes = _analyze(jobs, sources, request.jobs, progress)
    errors += [outcome for outcome in outcomes if isinstance(outcome, Failure)]
    suppressions = Suppressions({source.name: source.ignores for source in parsed.values()})
    by_file: dict[str, list[FunctionResult]] = {}
    for job, outcome in zip(jobs, outcomes, strict=True):
        if isinstance(outcome, FunctionResult):
            by_file.setdefault(job.target.file, []).append(suppressions.apply(outcome))
    stale: list[Finding] = []
    if request.function is None and not errors:  # or else the finding that a comment is for may be missing
        stale = [
            each for file, found in by_file.items() for each in suppressions.stale(parsed[file].name, found)
        ]
    functions = tuple(result for results in by_file.values() for result in results)
    report = Report(functions, tuple(dict.fromkeys(errors)), tuple(stale))
    return replace(report, sources={parsed[file].name: parsed[file].lines for file in by_file})


def _analyze(jobs: Sequence[Job], sources: Sources, workers: int, progress: Progress | None) -> list[Outcome]:
    if workers > 1 and len(jobs) >= _LEAST_JOBS_FOR_WORKERS:
        from pyaffine.runner.workers import analyze_in_parallel

        return analyze_in_parallel(jobs, sources, workers, progress)

    def advance(index: int, share: float) -> None:
        if progress is not None:
            progress((index + share) / len(jobs), jobs[index].entry)

    outcomes = []
    for index, job in enumerate(jobs):
        advance(index, 0)
        outcomes.append(analyze_job(job, sources, partial(advance, index) if progress else None))
    return outcomes
