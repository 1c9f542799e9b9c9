"""The report as one HTML page that needs no other file, no network and no script."""

from collections.abc import Iterator, Sequence
from importlib.resources import files

from pyaffine.report.markup import escape, failure_box, finding_box, notes, variable_table
from pyaffine.report.numbers import format_range
from pyaffine.report.plots import figures
from pyaffine.report.table import check_counts, closing_line
from pyaffine.results import FunctionResult, Report
from pyaffine.version import VERSION

__all__ = ["report_page"]

_LONGEST_LINE = 400
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def report_page(report: Report, *, invariants: bool = False) -> str:
    style = files("pyaffine.report").joinpath("page.css").read_text(encoding="utf-8")
    sections = [
        _section(f"entry-{index}", function, report.sources.get(function.place.file, ()), invariants)
        for index, function in enumerate(report.functions)
    ]
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>pyaffine report</title><style>\n{style}</style></head><body>",
            f'<h1>pyaffine report</h1><p class="{"bad" if report.exit_status else "good"}">',
            f"{closing_line(report)}</p>",
            *map(failure_box, report.errors),
            *map(finding_box, report.stale_ignores),
            _contents(report.functions) if len(report.functions) > 1 else "",
            *sections,
            f"<footer>pyaffine {VERSION}. Every bound is rounded outward.</footer></body></html>\n",
        ]
    )


def _verdict(function: FunctionResult) -> str:
    is_bad = any(not finding.suppressed for finding in function.problems)
    text = (
        (check_counts(function.checks) or "no checks") if function.status == "analyzed" else function.status
    )
    return f'<span class="{"bad" if is_bad else "good"}">{text}</span>'


def _contents(functions: Sequence[FunctionResult]) -> str:
    rows = []
    for index, function in enumerate(functions):
        result = function.variables.get("return")
        cells = (
            f'<a href="#entry-{index}">{escape(function.name)}</a>',
            escape(f"{function.place.file}:{function.place.line}"),
            format_range(result.low, result.high) if result else "",
            _verdict(function),
        )
        rows.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    headings = "<tr><th>entry</th><th>place</th><th>result</th><th>checks</th></tr>"
    return f'<nav class="scroll"><table>{headings}{"".join(rows)}</table></nav>'


def _section(anchor: str, function: FunctionResult, lines: Sequence[str], invariants: bool) -> str:
    where = f"{function.place.file}:{function.place.line}" + ", in real arithmetic" * (
        function.arithmetic == "real"
    )
    parts = [
        f'<section id="{anchor}"><h2>{escape(function.name)} <small>{escape(where)}</small> ',
        f"{_verdict(function)}</h2>",
        f'<div class="source">{"".join(_listing(function, lines))}</div>',
        f'<div class="scroll">{variable_table(function)}</div>',
        f"<ul>{''.join(notes(function))}</ul>",
    ]
    for invariant in function.invariants if invariants else ():
        forms = "\n".join(escape(f"{name} = {form}") for name, form in invariant.forms.items())
        parts.append(f"<p><b>Loop at line {invariant.place.line}:</b> {escape(invariant.scheme)}</p>")
        parts.append(f'<pre class="scroll">{forms}</pre>')
    return "\n".join([*parts, f'<div class="plots">{"".join(figures(function))}</div></section>'])


def _listing(function: FunctionResult, lines: Sequence[str]) -> Iterator[str]:
    """The entry's lines, and those elsewhere that set one of its variables or hold one of its findings."""
    home = function.place.file
    ranges: dict[tuple[str, int], list[str]] = {}
    for name, variable in function.variables.items():
        chip = f"<span><b>{escape(name)}</b> {format_range(variable.low, variable.high)}</span>"
        ranges.setdefault((home, variable.line or function.place.line), []).append(chip)
    numbers = {*range(function.place.line, function.last_line + 1), *(number for _, number in ranges)}
    shown = {(home, number): lines[number - 1] for number in numbers if 0 < number <= len(lines)}
    findings = function.problems
    for finding in findings:
        shown.setdefault((finding.place.file, finding.place.line), finding.place.text)
    previous = None
    for file, number in sorted(shown, key=lambda key: (key[0] != home, key)):
        if previous not in (None, (file, number - 1)):
            yield f'<div class="gap">{"⋮" if file == home else escape(file)}</div>'
        previous = file, number
        here = [finding for finding in findings if (finding.place.file, finding.place.line) == previous]
        text = shown[previous]
        start, end = (here[0].place.column - 1, (here[0].place.end_column or 1) - 1) if here else (0, 0)
        yield (
            f'<div class="line"><span class="number">{number}</span><code>{_code(text, start, end)}</code>'
            f'<span class="ranges">{" ".join(ranges.get(previous, ()))}</span></div>'
        )
        yield from (finding_box(finding, with_place=False) for finding in here)


def _code(text: str, start: int, end: int) -> str:
    if len(text) > _LONGEST_LINE:
        text = text[:_LONGEST_LINE] + " …"
    if end <= start:
        return escape(text)
    return f"{escape(text[:start])}<mark>{escape(text[start:end])}</mark>{escape(text[end:])}"
