"""Findings as SARIF 2.1.0, for code-scanning services and editors."""

import json
import os
import re
from pathlib import Path
from urllib.parse import quote

from pyaffine.report.printable import printable
from pyaffine.results import Failure, Finding, Place, Report
from pyaffine.version import VERSION

__all__ = ["report_sarif"]

_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"
_RULES = {
    "range": "A value may leave the range that is claimed for it.",
    "assert": "An assertion may fail.",
    "division": "A divisor may be zero.",
    "domain": "An argument may lie outside the domain of its function.",
    "index": "An index may lie outside its sequence.",
    "overflow": "A value may not fit its number format.",
    "unbounded": "A result has no bound.",
    "unsupported": "An entry uses code that cannot be analyzed.",
    "incomplete": "A parameter of an entry has neither a range nor a value.",
    "stale-ignore": "A suppression comment has nothing to suppress.",
}


def report_sarif(report: Report) -> str:
    rules = [{"id": kind, "shortDescription": {"text": text}} for kind, text in _RULES.items()]
    invocation = {
        "executionSuccessful": not report.errors,
        "toolExecutionNotifications": [_notification(error) for error in report.errors],
    }
    run = {
        "tool": {"driver": {"name": "pyaffine", "version": VERSION, "rules": rules}},
        "columnKind": "unicodeCodePoints",
        "invocations": [invocation],
        "results": [_result(finding) for finding in report.problems],
    }
    return json.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"


def _result(finding: Finding) -> dict[str, object]:
    is_certain = finding.status == "violated"
    message = f"{finding.status}: {finding.message}" if finding.status else finding.message
    return {
        "ruleId": finding.kind,
        "ruleIndex": list(_RULES).index(finding.kind),
        "level": "error" if is_certain else "warning",
        "message": _message(message, finding.help),
        "locations": [_location(finding.place)],
        "suppressions": [{"kind": "inSource"}] if finding.suppressed else [],
        "properties": {"status": finding.status, "function": finding.function},
    }


def _notification(error: Failure) -> dict[str, object]:
    locations = [_location(error.place)] if error.place else []
    return {"level": "error", "message": _message(error.message, error.help), "locations": locations}


def _message(message: str, advice: str | None) -> dict[str, str]:
    """Even in plain text, SARIF reads `[a](b)` as a link and `{0}` as a placeholder."""
    text = printable(message) + (f"\nhelp: {printable(advice)}" if advice else "")
    if "](" in text:
        text = re.sub(r"[\\\[\]]", r"\\\g<0>", text)
    return {"text": text.replace("{", "{{").replace("}", "}}")}


def _location(place: Place) -> dict[str, object]:
    uri = Path(place.file).as_uri() if os.path.isabs(place.file) else quote(os.fsencode(place.file))
    region = {"startLine": place.line, "startColumn": place.column}
    if place.end_column is not None and place.end_column > place.column:
        region["endColumn"] = place.end_column
    return {"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}
