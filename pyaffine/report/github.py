"""Findings and errors as GitHub Actions workflow commands, which show on the lines of a pull request."""

from pyaffine.report.printable import printable
from pyaffine.report.table import finding_label
from pyaffine.results import Place, Report

__all__ = ["report_annotations"]


def report_annotations(report: Report) -> str:
    lines = [_annotation(finding_label(f), f.message, f.place, f.help) for f in report.findings]
    lines += [_annotation("error", error.message, error.place, error.help) for error in report.errors]
    return "".join(lines)


def _annotation(label: str, message: str, place: Place | None, advice: str | None) -> str:
    properties: dict[str, object] = {"title": f"pyaffine ({label})"}
    if place is not None:
        properties |= {"file": place.file, "line": place.line, "col": place.column}
        if place.end_column is not None:
            properties |= {"endLine": place.line, "endColumn": place.end_column}
        message = f"{place.file}:{place.line}:{place.column}: {message}"  # the log shows no properties
    listed = ",".join(
        f"{key}={_escape(str(value)).replace(':', '%3A').replace(',', '%2C')}"
        for key, value in properties.items()
    )
    return f"::error {listed}::{_escape(message)}{'%0Ahelp: ' + _escape(advice) if advice else ''}\n"


def _escape(text: str) -> str:
    return printable(text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A"))
