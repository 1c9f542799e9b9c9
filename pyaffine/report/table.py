"""The words of the summary, which the terminal, the HTML page and notebooks share."""

import math
from collections import Counter
from collections.abc import Callable, Iterable

from pyaffine.report.numbers import format_range
from pyaffine.results import Check, Finding, FunctionResult, Report, Variable

__all__ = ["check_counts", "closing_line", "finding_label", "headroom", "summary_table", "unbounded_notes"]


def summary_table(function: FunctionResult) -> list[list[str]]:
    """A row of headings, then a row for each variable. Columns with nothing to say are left out."""
    columns = [["variable", *function.variables]]
    for heading, cell in _COLUMNS.items():
        cells = [cell(variable) for variable in function.variables.values()]
        if any(cells):
            columns.append([heading, *cells])
    return [list(row) for row in zip(*columns, strict=True)]


def _range(variable: Variable) -> str:
    if variable.low == -math.inf and variable.high == math.inf:
        return "no bound"
    return format_range(variable.low, variable.high)


def _bits(variable: Variable) -> str:
    if variable.integer_bits is None:
        return ""
    if variable.is_integer:
        return f"{'s' if variable.is_signed else 'u'}{variable.word_length}"
    return f"{'' if variable.is_signed else 'U'}Q{variable.integer_bits}.n"


def _type(variable: Variable) -> str:
    """Python's own int and float show in the bits column."""
    return "" if variable.type in ("int", "float") else variable.type


def _reached(variable: Variable) -> str:
    share = variable.reached_share
    return "" if share is None else f"{math.floor(share * 10_000) / 100:g}%"


def _claim(variable: Variable) -> str:
    return format_range(variable.claim.low, variable.claim.high) if variable.claim else ""


def headroom(variable: Variable) -> str:
    bits, decibels = variable.headroom_bits, variable.headroom_db
    if bits is None or decibels is None:
        return ""
    slack = 0 if variable.is_integer else 1e-6  # a float's last digits are no loss of headroom
    return f"{math.floor(bits * 100 + slack) / 100:.2f} bits, {math.floor(decibels * 10 + slack) / 10:.1f} dB"


def _owed_to(variable: Variable) -> str:
    shares = sorted(variable.owed_to.items(), key=lambda item: (-item[1], item[0]))
    named = [f"{name} {share:.0%}" for name, share in shares[:4] if share >= 0.005]
    rest = sum(share for _, share in shares[len(named) :])
    return ", ".join(named + [f"others {rest:.0%}"] * (rest >= 0.005))


_COLUMNS: dict[str, Callable[[Variable], str]] = {
    "range": _range,
    "type": _type,
    "bits": _bits,
    "reached": _reached,
    "claim": _claim,
    "headroom": headroom,
    "width owed to": _owed_to,
}


def unbounded_notes(function: FunctionResult) -> list[str]:
    """Why variables have no bound, once for each cause."""
    names: dict[str, list[str]] = {}
    for name, variable in function.variables.items():
        if variable.cause:
            names.setdefault(variable.cause, []).append(name)
    return [f"{', '.join(group)}: {cause}" for cause, group in names.items()]


def check_counts(checks: Iterable[Check]) -> str:
    counts = Counter("ignored" if check.suppressed else check.status for check in checks)
    order = ("proved", "within-tolerance", "unreachable", "violated", "unproved", "ignored")
    return ", ".join(f"{counts[status]} {status}" for status in order if counts[status])


def finding_label(finding: Finding) -> str:
    return f"{finding.kind} {finding.status}" if finding.status else finding.kind


def closing_line(report: Report) -> str:
    findings = len(report.findings)
    verdict = _count(findings, "finding") if findings else "No findings"
    line = (
        f"{verdict} in {_count(len(report.functions), 'entry', 'entries')} of {_count(report.files, 'file')}"
    )
    notes = [
        (sum(check.passed for function in report.functions for check in function.checks), "check", " passed"),
        (len(report.problems) - findings, "finding", " ignored"),
        (report.excluded, "file", " excluded"),
        (len(report.errors), "error", ""),
    ]
    details = ", ".join(_count(number, noun) + verb for number, noun, verb in notes if number)
    return f"{line} ({details})." if details else f"{line}."


def _count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
