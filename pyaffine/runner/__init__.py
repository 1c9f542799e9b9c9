"""A whole run: from the paths and settings that a user gives to one report."""

from dataclasses import replace

from pyaffine.results import Report
from pyaffine.runner.request import Progress, Request
from pyaffine.runner.selection import Selection, select

__all__ = ["Progress", "Request", "Selection", "run"]


def run(request: Request, progress: Progress | None = None, selection: Selection | None = None) -> Report:
    """Raises only for wrong flags or settings. What is wrong with a file or an entry is in the report."""
    if selection is None:
        selection = select(request)
    report = Report()
    if selection.targets or (request.choices.get("range") and selection.files):
        from pyaffine.runner.gather import analyze_selection  # slow to import, and often not needed

        report = analyze_selection(request, selection, progress)
    modes: set[object] = {function.arithmetic for function in report.functions} or {
        request.choices.get("arithmetic")
    }
    return replace(
        report,
        errors=(*selection.errors, *report.errors),
        files=selection.files,
        excluded=selection.excluded,
        arithmetic="real" if "real" in modes else "machine",
    )
