"""A source file: its astroid tree, the place of each node, and its comments.

`astroid.parse` can import and run project code, so trees come from `ast.parse` and astroid's rebuilder alone.
They are plain syntax: nothing may be inferred from them, and `from` imports are missing from `.locals`.
"""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from astroid import MANAGER, nodes
from astroid.rebuilder import TreeRebuilder

from pyaffine.errors import PyaffineError
from pyaffine.results import Place
from pyaffine.settings import GivenRange
from pyaffine.source.comments import Comments, Ignore, read_comments
from pyaffine.source.depth import with_deep_stack
from pyaffine.source.text import parse, read_text, shown_name, unix_newlines

__all__ = ["SourceFile", "parse_expression", "read_source", "source_from_text", "source_of"]

_DEFINED_NAME = re.compile(r"\s*(?:async\s+)?(?:def|class)\s+([^\s(:\[\\]*)")


@dataclass(frozen=True, eq=False, repr=False)
class SourceFile:
    path: Path  # absolute
    name: str  # as shown
    lines: tuple[str, ...]
    tree: nodes.Module
    comments: Comments

    @property
    def ignores(self) -> Mapping[int, Ignore]:
        return self.comments.ignores

    def place(self, node: nodes.NodeNG) -> Place:
        """Where a node stands: its first line if it has several, and the name of a `def` or `class`."""
        while (not node.lineno or node.col_offset is None) and node.parent is not None:
            node = node.parent
        if not node.lineno:
            return Place(self.name, 1, text=self.lines[0])
        if isinstance(node, nodes.FunctionDef | nodes.ClassDef):
            first = node.decorators.end_lineno + 1 if node.decorators else node.lineno
            for number in range(first, node.end_lineno + 1):
                if match := _DEFINED_NAME.match(self.lines[number - 1]):
                    return Place(self.name, number, match.start(1) + 1, match.end(1) + 1, match.string)
        text = self.lines[node.lineno - 1]
        end = _characters(text, node.end_col_offset) if node.end_lineno == node.lineno else len(text.rstrip())
        return Place(self.name, node.lineno, _characters(text, node.col_offset) + 1, end + 1, text)

    def comment_ranges(self, definition: nodes.NodeNG) -> dict[str, GivenRange]:
        """What the `# pyaffine: range` comments on or above a `def` say."""
        if not isinstance(definition, nodes.FunctionDef):
            return {}
        line = self.place(definition).line
        if line in self.comments.broken:
            raise self.comments.broken[line]
        return dict(self.comments.ranges.get(line, {}))


def _characters(line: str, offset: int) -> int:
    """Syntax trees count columns in UTF-8 bytes."""
    return offset if line.isascii() else len(line.encode()[:offset].decode(errors="ignore"))


def read_source(path: Path) -> SourceFile:
    return source_from_text(read_text(path), shown_name(path), path)


def source_from_text(text: str, name: str = "<text>", path: Path | None = None) -> SourceFile:
    """Imports resolve as if the text lay at `path`, which is `name` unless given."""
    text = unix_newlines(text)
    location = Path(name if path is None else path).absolute()

    def build() -> SourceFile:
        syntax = parse(text, name)
        comments = read_comments(text, name, syntax)  # first: the rebuilder takes docstrings out of bodies
        is_package = location.name == "__init__.py"
        tree = TreeRebuilder(MANAGER).visit_module(syntax, location.stem, str(location), is_package)
        source = tree.pyaffine_source = SourceFile(location, name, tuple(text.split("\n")), tree, comments)
        return source

    return with_deep_stack(build)


def source_of(node: nodes.NodeNG) -> SourceFile:
    source: SourceFile = node.root().pyaffine_source
    return source


def parse_expression(text: str, beside: nodes.NodeNG) -> nodes.NodeNG | None:
    """The tree of a quoted annotation, in the scope and at the place of the string `beside`."""
    try:
        body = parse(f"({text}\n)", "<annotation>").body
    except PyaffineError:
        return None
    if not text.strip() or len(body) != 1 or not isinstance(body[0], ast.Expr):
        return None
    for part in ast.walk(body[0].value):
        for attribute in part._attributes:
            setattr(part, attribute, getattr(beside, attribute))
    return TreeRebuilder(MANAGER).visit(body[0].value, beside.parent)
