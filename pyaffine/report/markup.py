"""The pieces of HTML that the report page and notebooks share."""

import html
from collections.abc import Iterator

from pyaffine.report.printable import printable
from pyaffine.report.table import closing_line, finding_label, summary_table, unbounded_notes
from pyaffine.results import Failure, Finding, FunctionResult, Report, Variable

__all__ = ["escape", "failure_box", "finding_box", "notebook_html", "notes", "variable_table"]


def escape(text: str) -> str:
    """Users' text enters a page only through here."""
    return html.escape(printable(text))


def variable_table(function: FunctionResult) -> str:
    if not function.variables:
        return ""
    headings, *rows = summary_table(function)
    lines = [
        "<tr>" + "".join(f'<th style="text-align:left">{heading}</th>' for heading in headings) + "</tr>"
    ]
    for row, variable in zip(rows, function.variables.values(), strict=True):
        cells = (
            (_headroom_bar(variable) if heading == "headroom" else "") + escape(cell)
            for heading, cell in zip(headings, row, strict=True)
        )
        lines.append("<tr>" + "".join(f'<td style="text-align:left">{cell}</td>' for cell in cells) + "</tr>")
    return f"<table><thead>{lines[0]}</thead><tbody>{''.join(lines[1:])}</tbody></table>"


def _headroom_bar(variable: Variable) -> str:
    """A level meter: the bar is the variable's peak, and the tick is its claim."""
    bits = variable.headroom_bits
    if bits is None:
        return ""
    length = min(max(64 * 2 ** -max(bits, -1), 1), 96)
    fits = bits >= (0 if variable.is_integer else -1e-8)
    return (
        '<svg class="bar" width="104" height="12" aria-hidden="true">'
        '<rect y="2" width="64" height="8" fill="#8884"/>'
        f'<rect y="2" width="{length:.1f}" height="8" fill="{"#2e9e5b" if fits else "#d9453d"}"/>'
        '<rect x="63.5" width="1.5" height="12" fill="currentColor"/></svg>'
    )


def notes(function: FunctionResult) -> Iterator[str]:
    """What is to be said of an entry beside its table, as list items."""
    labelled = [("No bound", note) for note in unbounded_notes(function)]
    labelled += [("Assumes", assumption) for assumption in function.assumptions]
    return (f"<li><b>{label}:</b> {escape(text)}</li>" for label, text in labelled)


def finding_box(finding: Finding, *, with_place: bool = True) -> str:
    where = f"{finding.place.file}:{finding.place.line}: " if with_place else ""
    label = finding_label(finding) + " (ignored)" * finding.suppressed
    entry = f" (in {finding.function})" if finding.function else ""
    return _box(
        "ignored" if finding.suppressed else "finding", where + label, finding.message + entry, finding.help
    )


def failure_box(failure: Failure) -> str:
    where = f"{failure.place.file}:{failure.place.line}: " if failure.place else ""
    return _box("finding", where + "error", failure.message, failure.help)


def _box(style: str, label: str, message: str, advice: str | None) -> str:
    second_line = f"<br><i>help:</i> {escape(advice)}" if advice else ""
    return f'<div class="{style}"><b>{escape(label)}:</b> {escape(message)}{second_line}</div>'


def notebook_html(report: Report) -> str:
    parts = []
    for function in report.functions:
        where = escape(f"{function.place.file}:{function.place.line}")
        parts.append(
            f"<p><b>{escape(function.name)}</b> <small>{where}</small></p>{variable_table(function)}"
        )
        if items := "".join(notes(function)):
            parts.append(f"<ul>{items}</ul>")
    parts += [*map(finding_box, report.findings), *map(failure_box, report.errors)]
    # The classes keep a notebook from typesetting `$...$` in users' text as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}<p>{closing_line(report)}</p></div>'
