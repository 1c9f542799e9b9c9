"""Dismisses files that cannot have an entry, mostly without parsing them.

An annotation holds a range only through a name that leads back, by imports and assignments, to pyaffine or
annotated_types. Such names are *carriers*. They are followed with no regard for scope, so there are too many
and never too few.
"""

import ast
import re
from collections.abc import Iterable, Iterator, Mapping

from pyaffine.errors import PyaffineError
from pyaffine.project.import_graph import MARK_MODULES, ImportGraph, imports_marks, normalized
from pyaffine.source.comments import DIRECTIVE
from pyaffine.source.text import parse

__all__ = ["has_word", "may_have_entries"]

_MARKS = frozenset({"Range", "Signed", "Unsigned", "Interval", "Ge", "Le", "Gt", "Lt"})
_Function = ast.FunctionDef | ast.AsyncFunctionDef
_Flow = tuple[set[str], set[str]]  # names that are bound, and the names that their values come from


def may_have_entries(texts: Mapping[str, str]) -> set[str]:
    """Of these files, by absolute path, those whose own annotations or comments may make an entry."""
    texts = {file: normalized(text) for file, text in texts.items()}
    if all(map(_is_marked, texts.values())):
        return set(texts)  # the usual call on a file or two, where looking closer would gain nothing
    graph = ImportGraph(texts)
    marked = [file for file, text in graph.texts.items() if _is_marked(text)]
    unread = {file: graph.texts[file] for file in graph.dependents(marked)}
    outlines = {file: _Outline(unread.pop(file)) for file in marked}
    carriers: set[str] = set()
    new = {*MARK_MODULES, *_MARKS}
    while new:
        carriers |= new
        for file in [file for file, text in unread.items() if any(has_word(text, name) for name in new)]:
            outlines[file] = _Outline(unread.pop(file))
        new = {name for outline in outlines.values() for name in outline.carriers(carriers)} - carriers
    return {file for file in texts if file in outlines and outlines[file].may_have_entry(carriers)}


def has_word(text: str, word: str) -> bool:
    return word in text and re.search(rf"{re.escape(word)}(?<!\w{re.escape(word)})(?!\w)", text) is not None


def _is_marked(text: str) -> bool:
    return _has_range_comment(text) or imports_marks(text)


def _has_range_comment(text: str) -> bool:
    """A misspelt comment counts, so that it is reported."""
    return "pyaffine" in text and any(match[1] != "ignore" for match in DIRECTIVE.finditer(text))


class _Outline:
    """How values flow between the module-level names of one file, and what its signatures mention."""

    def __init__(self, text: str) -> None:
        self._flows: list[_Flow] = []
        is_commented = _has_range_comment(text)
        self._signatures: set[str] = set(MARK_MODULES) if is_commented else set()
        try:
            tree = parse(text, "")
        except PyaffineError:
            self._signatures = set(MARK_MODULES)  # kept, so that its error is reported
            return
        self._flows = list(_flows(tree.body))
        for node in ast.walk(tree):
            if isinstance(node, ast.arg) and node.annotation:
                self._signatures |= _names([node.annotation])
            elif isinstance(node, ast.ClassDef):
                fields = [part.annotation for part in node.body if isinstance(part, ast.AnnAssign)]
                self._signatures |= _names([*node.bases, *fields])
                if is_commented:  # a subclass elsewhere inherits its entries
                    self._flows.append(({node.name}, set(MARK_MODULES)))

    def carriers(self, known: set[str]) -> Iterator[str]:
        return (name for bound, origins in self._flows if not known.isdisjoint(origins) for name in bound)

    def may_have_entry(self, carriers: set[str]) -> bool:
        return not carriers.isdisjoint(self._signatures)


def _flows(body: Iterable[ast.stmt]) -> Iterator[_Flow]:
    for node in body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = set((getattr(node, "module", None) or "").split("."))
            for alias in node.names:
                yield {alias.asname or alias.name}, {alias.name, *origin.intersection(MARK_MODULES)}
        elif isinstance(node, _Function):
            # A function can build an alias. Its own annotations are no part of what it returns.
            parts = [*node.body, *node.decorator_list, *node.args.defaults, *node.args.kw_defaults]
            shared = {name for part in ast.walk(node) if isinstance(part, ast.Global) for name in part.names}
            yield {node.name, *shared}, _names(part for part in parts if part)
        elif isinstance(node, ast.ClassDef):
            yield {node.name}, _names([node])
        elif isinstance(node, ast.If | ast.Try):
            handlers = [part for handler in getattr(node, "handlers", ()) for part in handler.body]
            yield from _flows([*node.body, *node.orelse, *handlers, *getattr(node, "finalbody", ())])
        else:
            yield _changed(node), _names([node])


def _changed(statement: ast.stmt) -> set[str]:
    """The names that a statement binds, stores into, or calls a method of."""
    targets: list[ast.AST] = []
    for node in ast.walk(statement):
        if isinstance(getattr(node, "ctx", None), ast.Store):
            targets.append(node)
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            targets += [node.value.func.value] if isinstance(node.value.func, ast.Attribute) else []
    return _names(targets)


def _names(trees: Iterable[ast.AST]) -> set[str]:
    """Every identifier, with attributes and the words of strings, which may be quoted annotations."""
    names: set[str] = set()
    pending = list(trees)
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Name):
            names.add(node.id)
        elif isinstance(node, ast.Attribute):
            names.add(node.attr)
        elif isinstance(node, ast.alias):
            names.add(node.name)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            names.update(re.findall(r"\w+", node.value))
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            continue  # a docstring
        pending += ast.iter_child_nodes(node)
    return names
