"""The summary and the findings, for a terminal."""

from collections.abc import Iterator

from pyaffine.report.printable import display_width, printable
from pyaffine.report.table import check_counts, closing_line, finding_label, summary_table, unbounded_notes
from pyaffine.results import Failure, Finding, FunctionResult, Place, Report

__all__ = ["NO_ENTRY", "TextWriter"]

NO_ENTRY = """\
No entry found. An entry is a function or method with a range on at least one parameter:

    from typing import Annotated
    from pyaffine import Range

    def gain(x: Annotated[float, Range(-1, 1)]): ...

Or write `# pyaffine: range x=-1:1` above the `def`, or pass `--range x=-1:1`.
"""
_STYLES = {"bold": "1", "dim": "2", "red": "1;31", "green": "1;32", "blue": "1;34", "cyan": "1;36"}
_EXCERPT = 120  # characters of a long source line


class TextWriter:
    def __init__(self, *, colour: bool = False) -> None:
        self._colour = colour

    def summary(self, report: Report, *, invariants: bool = False) -> str:
        """Every variable of every entry, then the findings."""
        blocks = ["\n".join(self._function(function, invariants)) for function in report.functions]
        return "".join(block + "\n\n" for block in blocks) + self.findings(report)

    def findings(self, report: Report) -> str:
        blocks = [self._finding(finding) for finding in report.findings]
        return "\n\n".join([*blocks, self._closing(report)]) + "\n"

    def written(self, report: Report, path: str) -> str:
        return f"{self._paint(f'Wrote {path}.')} {self._closing(report)}\n"

    def failure(self, failure: Failure, *, debug: bool = False) -> str:
        lines = list(self._diagnostic("error", failure.message, failure.place, failure.help))
        if debug and failure.traceback:
            lines += map(printable, failure.traceback.splitlines())
        return "\n".join(lines) + "\n"

    def _paint(self, text: str, style: str | None = None) -> str:
        """All text passes through here on its way out."""
        text = printable(text)
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if self._colour and style and text else text

    def _closing(self, report: Report) -> str:
        return self._paint(closing_line(report), "red" if report.exit_status else "green")

    def _function(self, function: FunctionResult, invariants: bool) -> Iterator[str]:
        where = f"{function.place.file}:{function.place.line}"
        mode = ", in real arithmetic" if function.arithmetic == "real" else ""
        yield f"{self._paint(function.name, 'bold')}  {self._paint(where + mode, 'dim')}"
        if function.status != "analyzed":
            yield self._note(function.status, function.reason or "")
        if function.variables:
            yield from self._table(summary_table(function))
        for note in unbounded_notes(function):
            yield self._note("no bound", note)
        if function.checks:
            yield self._note("checks", check_counts(function.checks))
        for assumption in function.assumptions:
            yield self._note("assumes", assumption)
        for invariant in function.invariants if invariants else ():
            yield self._note(f"loop at {invariant.place.file}:{invariant.place.line}", invariant.scheme)
            for name, form in invariant.forms.items():
                yield self._paint(f"    {name} = {form}")

    def _note(self, label: str, text: str) -> str:
        return f"  {self._paint(label + ':', 'dim')} {self._paint(text)}"

    def _table(self, rows: list[list[str]]) -> Iterator[str]:
        rows = [[printable(cell) for cell in row] for row in rows]
        widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]
        for index, row in enumerate(rows):
            cells = [
                cell + " " * (width - display_width(cell)) for cell, width in zip(row, widths, strict=True)
            ]
            style = "dim" if index == 0 else "bold" if row[0] == "return" else None
            yield "  " + self._paint("  ".join(cells).rstrip(), style)

    def _finding(self, finding: Finding) -> str:
        entry = f" (in {finding.function})" if finding.function else ""
        lines = self._diagnostic(finding_label(finding), finding.message + entry, finding.place, finding.help)
        return "\n".join(lines)

    def _diagnostic(self, label: str, message: str, place: Place | None, advice: str | None) -> Iterator[str]:
        where = ""
        if place is not None:
            where = (
                f"{place.file}:{place.line}:{place.column}: "
                if place.text
                else f"{place.file}:{place.line}: "
            )
        yield f"{self._paint(where, 'bold')}{self._paint(label, 'red')}: {self._paint(message)}"
        margin = " "
        if place is not None and place.text.strip():
            margin = " " * len(str(place.line))
            before, marked, after = _excerpt(place)
            carets = " " * display_width(before) + "^" * max(display_width(marked), 1)
            yield self._paint(f"{margin} |", "blue")
            yield f"{self._paint(f'{place.line} |', 'blue')} {before}{marked}{after}".rstrip()
            yield f"{self._paint(f'{margin} |', 'blue')} {self._paint(carets, 'red')}"
        if advice:
            yield f"{self._paint(f'{margin} =', 'blue')} {self._paint('help', 'cyan')}: {self._paint(advice)}"


def _excerpt(place: Place) -> tuple[str, str, str]:
    """The source line before, in and after the span, cut short if it is very long."""
    start = max(place.column, 1) - 1
    end = max((place.end_column or 0) - 1, start + 1)
    before, marked, after = place.text[:start], place.text[start:end], place.text[end:]
    if len(place.text) > _EXCERPT:
        side = _EXCERPT // 4
        before = before if len(before) <= side else "..." + before[-side:]
        marked = marked if len(marked) <= 2 * side else f"{marked[:side]} ... {marked[-side:]}"
        after = after if len(after) <= side else after[:side] + "..."
    return printable(before), printable(marked), printable(after)
