"""The report as JSON. Within one `version`, keys are only ever added."""

import json
import math

from pyaffine.results import Check, Failure, Finding, FunctionResult, Place, Report, Variable

__all__ = ["json_number", "report_json"]

_LARGEST = 10**4000  # Python's own parser refuses integers of more than 4,300 digits


def report_json(report: Report, *, invariants: bool = False) -> str:
    document = {
        "version": 1,
        "arithmetic": report.arithmetic,
        "functions": [_function(function, invariants) for function in report.functions],
        "findings": [_finding(finding) for finding in report.findings],
        "errors": [_failure(failure) for failure in report.errors],
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def json_number(value: int | float | None) -> int | float | None:
    """None for what JSON cannot hold. For an end of a bound, that only widens it."""
    if isinstance(value, int):
        return int(value) if abs(value) < _LARGEST else None
    return value + 0.0 if value is not None and math.isfinite(value) else None


def _ends(low: int | float, high: int | float) -> dict[str, object]:
    return {"low": json_number(low), "high": json_number(high)}


def _place(place: Place) -> dict[str, object]:
    return {"file": place.file, "line": place.line, "column": place.column, "end_column": place.end_column}


def _function(function: FunctionResult, invariants: bool) -> dict[str, object]:
    reason, where = function.reason, function.reason_place or function.place
    if reason is not None and f"line {where.line}" not in reason:
        reason += f" (line {where.line}" + (
            ")" if where.file == function.place.file else f" of {where.file})"
        )
    document: dict[str, object] = {
        "file": function.place.file,
        "line": function.place.line,
        "name": function.name,
        "status": function.status,
        "reason": reason,
        "reason_place": None if reason is None else _place(where),
        "help": function.help,
        "suppressed": function.suppressed,
        "arithmetic": function.arithmetic,
        "variables": {name: _variable(variable) for name, variable in function.variables.items()},
        "checks": [_check(check) for check in function.checks],
        "assumptions": list(function.assumptions),
    }
    if invariants:
        document["invariants"] = [
            {**_place(each.place), "scheme": each.scheme, "forms": dict(each.forms)}
            for each in function.invariants
        ]
    return document


def _variable(variable: Variable) -> dict[str, object]:
    return {
        **_ends(variable.low, variable.high),
        "type": variable.type,
        "line": variable.line,
        "signed": bool(variable.is_signed),
        "integer_bits": variable.integer_bits,
        "word_length": variable.word_length,
        "claim": variable.claim and _ends(variable.claim.low, variable.claim.high),
        "headroom_bits": variable.headroom_bits,
        "headroom_db": variable.headroom_db,
        "reached": variable.reached and _ends(*variable.reached),
        "owed_to": {source: json_number(share) for source, share in variable.owed_to.items()},
        "cause": variable.cause,
    }


def _check(check: Check) -> dict[str, object]:
    return {
        "kind": check.kind,
        "status": check.status,
        **_place(check.place),
        "message": check.message,
        "help": check.help,
        "value": json_number(check.value),
        "suppressed": check.suppressed,
    }


def _finding(finding: Finding) -> dict[str, object]:
    return {
        "kind": finding.kind,
        "status": finding.status,
        **_place(finding.place),
        "function": finding.function,
        "message": finding.message,
        "help": finding.help,
    }


def _failure(failure: Failure) -> dict[str, object]:
    nowhere = dict.fromkeys(("file", "line", "column", "end_column"))
    where = _place(failure.place) if failure.place else nowhere
    return {**where, "message": failure.message, "help": failure.help, "internal": bool(failure.traceback)}
