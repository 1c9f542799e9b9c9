"""The `# pyaffine: range ...` and `# pyaffine: ignore[...]` comments of one file."""

import ast
import io
import re
import tokenize
from dataclasses import dataclass, field
from typing import get_args

from pyaffine.errors import PyaffineError, suggestion
from pyaffine.results import CheckKind, Place
from pyaffine.settings import GivenRange
from pyaffine.source.ranges import parse_ranges

__all__ = ["DIRECTIVE", "Comments", "Ignore", "read_comments"]

DIRECTIVE = re.compile(r"#\s*pyaffine\s*:\s*(\w*)([^#\n]*)")
_IGNORABLE = (*get_args(CheckKind), "unsupported", "incomplete")
_Definition = ast.FunctionDef | ast.AsyncFunctionDef


@dataclass(frozen=True)
class Ignore:
    kinds: tuple[str, ...]
    place: Place


@dataclass
class Comments:
    ranges: dict[int, dict[str, GivenRange]] = field(default_factory=dict)  # by the line of the `def`
    ignores: dict[int, Ignore] = field(default_factory=dict)  # by line
    errors: list[PyaffineError] = field(default_factory=list)
    broken: dict[int, PyaffineError] = field(default_factory=dict)  # the errors that belong to a `def`


def read_comments(text: str, name: str, tree: ast.Module) -> Comments:
    """Mistakes are kept, not raised: they matter only if this file, or that function, is analyzed."""
    comments = Comments()
    if not DIRECTIVE.search(text):
        return comments
    lines = text.split("\n")
    definitions = [node for node in ast.walk(tree) if isinstance(node, _Definition)]
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type != tokenize.COMMENT:
            continue
        line, start = token.start
        for match in DIRECTIVE.finditer(token.string):
            column = start + match.start() + 1
            place = Place(name, line, column, column + len(match[0].rstrip()), lines[line - 1])
            owner = _owner(line, start, lines, definitions) if match[1] == "range" else None
            try:
                _record(comments, match[1], match[2], place, owner)
            except PyaffineError as error:
                comments.errors.append(PyaffineError(error.message, place, error.help))
                if owner is not None:
                    comments.broken.setdefault(owner, comments.errors[-1])
    return comments


def _record(comments: Comments, word: str, rest: str, place: Place, owner: int | None) -> None:
    if word == "ignore":
        earlier = comments.ignores[place.line].kinds if place.line in comments.ignores else ()
        comments.ignores[place.line] = Ignore(tuple(dict.fromkeys(earlier + _ignored_kinds(rest))), place)
    elif word != "range":
        raise PyaffineError(
            f"`{(word + rest).strip()}` is not a pyaffine comment", help=suggestion(word, ("range", "ignore"))
        )
    elif owner is None:
        raise PyaffineError("this range belongs to no function", help="put the comment on or above a `def`")
    else:
        ranges = comments.ranges.setdefault(owner, {})
        for name, given in parse_ranges(rest).items():
            if ranges.setdefault(name, given) is not given:
                raise PyaffineError(f"`{name}` is given two ranges")


def _ignored_kinds(text: str) -> tuple[str, ...]:
    match = re.match(r"\s*\[([^\]]*)\]", text)
    kinds = tuple(match[1].replace(",", " ").split()) if match else ()
    if not kinds:
        raise PyaffineError("this comment names no kind", help="name what it ignores, as in `ignore[range]`")
    for kind in kinds:
        if kind not in _IGNORABLE:
            raise PyaffineError(f"`{kind}` is not a kind of finding", help=suggestion(kind, _IGNORABLE))
    return kinds


def _owner(line: int, column: int, lines: list[str], definitions: list[_Definition]) -> int | None:
    """The line of the `def` that a comment stands above, or else in whose header it stands."""
    candidates = [line]
    if not lines[line - 1][:column].strip():
        code = (n for n in range(line, len(lines) + 1) if lines[n - 1].lstrip()[:1] not in ("", "#"))
        candidates.insert(0, next(code, line))
    for candidate in candidates:
        for node in definitions:
            body = node.body[0]
            shares_line = lines[body.lineno - 1].encode()[: body.col_offset].strip()
            if _first_line(node) <= candidate < _first_line(body) + bool(shares_line):
                return node.lineno
    return None


def _first_line(node: ast.stmt) -> int:
    return min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
