"""Rewrites the generated parts of supported-code.md from the library's tables and the limits."""

import importlib
import re
from pathlib import Path

from pyaffine import library
from pyaffine.library.registry import METHODS, TABLES, Table
from pyaffine.semantics import limits
from pyaffine.semantics.exceptions import ErrorClass

PAGE = Path(__file__).with_name("supported-code.md")
_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _names(names: list[str]) -> str:
    public = [name for name in names if not name.startswith("_")]
    return " ".join(f"`{name}`" for name in sorted(public, key=lambda name: (name.lower(), name)))


def _entries(table: Table) -> str:
    errors = [name for name, value in table.entries.items() if isinstance(value, ErrorClass)]
    hidden = {*table.folded, *(errors if table.label == "builtins" else ())}
    parts = [_names([name for name in table.entries if name not in hidden])]
    if table.folded:
        parts.append(f"On constants only: {_names(table.folded)}")
    if table.remark:
        parts.append(table.remark)
    return "<br>".join(filter(None, parts))


def _rows(heading: str, cells: dict[str, str]) -> str:
    """Those with the same content share a row."""
    shared: dict[str, list[str]] = {}
    for label, cell in sorted(cells.items()):
        shared.setdefault(cell, []).append(f"`{label}`")
    rows = [f"| {', '.join(labels)} | {cell} |" for cell, labels in shared.items() if cell]
    return "\n".join([f"| {heading} | Supported |", "|---|---|", *rows])


def modules() -> str:
    return _rows("Module", {label: _entries(table) for label, table in TABLES.items()})


def methods() -> str:
    return _rows(
        "Type", {label: _names([*each.methods, *each.properties]) for label, each in METHODS.items()}
    )


def filled(text: str) -> str:
    for file in sorted({*library.PACKAGES.values(), *library.TYPES.values()}):
        importlib.import_module(f"{library.__name__}.{file}")
    sections = {"modules": modules(), "methods": methods()}
    text = _GENERATED.sub(lambda found: f"{found[1]}{sections[found[2]]}\n{found[3]}", text)
    return re.sub(
        r"^\| `([A-Z_]+)` \|[^|]*\|",
        lambda found: f"| `{found[1]}` | {getattr(limits, found[1]):,} |",
        text,
        flags=re.MULTILINE,
    )


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
