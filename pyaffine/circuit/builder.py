"""Appends statements to a circuit, sharing repeated nodes, with a way to take them back."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyaffine.circuit.integers import Integers
from pyaffine.circuit.kinds import BOOL, INT, Kind
from pyaffine.circuit.nodes import Guard, Node, Operand, Statement

# The tests that hold where a statement stands, outermost first.
Path = tuple[Node, ...]
# The first two are chosen anew each time. The others tell -0.0 from 0.0, which equal keys do not.
_NEVER_SHARED = ("pick", "either", "copysign", "atan2")


class Mark(NamedTuple):
    statements: int
    shared: int
    size: int


class Builder:
    def __init__(self) -> None:
        self.statements: list[Statement] = []
        self.size = 0  # nodes so far
        self.integers = Integers()
        self._base = 0  # tests that the enclosing loop's own guard already covers
        self._shared: dict[object, Any] = {}
        self._trail: list[object] = []
        self._last_guard: tuple[Path | None, Guard] = (None, True)

    def aside(self, statements: list[Statement]) -> Builder:
        """A builder for statements that run before all of these."""
        other = Builder()
        other.statements, other.integers = statements, self.integers
        return other

    def add(self, node: Node) -> Node:
        self.statements.append(node)
        self.size += 1
        return node

    def recall(self, key: object) -> Any:
        return self._shared.get(key)

    def remember(self, key: object, value: object) -> None:
        """Keeps a value for as long as the statements emitted up to now are in scope."""
        self._shared[key] = value
        self._trail.append(key)

    def node(
        self, op: str, args: tuple[Operand, ...], kind: Kind, path: Path, site: object = None
    ) -> Operand:
        key = (op, args, kind)
        found = self._shared.get(key)
        if found is not None and path[: len(found[1])] == found[1]:
            return found[0]  # type: ignore[no-any-return]
        pooled = op == "bag" or (op == "select" and any(getattr(arg, "pooled", False) for arg in args))
        countable = kind.format == "integer" and not pooled
        shape = self.integers.shape_of(op, args) if countable and len(args) <= 2 else None
        if shape is not None and not shape.terms and kind is INT:
            return shape.constant
        node = self.add(Node(op, args, kind, self.guard(path), site, pooled))
        if countable:
            self.integers.register(node, shape)
        if op not in _NEVER_SHARED:
            self.remember(key, (node, path))
        return node

    def guard(self, path: Path) -> Guard:
        if path is not self._last_guard[0]:
            self._last_guard = (path, self.conjunction(path[self._base :], path[: self._base]))
        return self._last_guard[1]

    def conjunction(self, tests: Path, path: Path) -> Guard:
        result: Guard = True
        for test in tests:
            result = self.logic("and", result, test, path)
        return result

    def logic(self, op: str, a: Guard, b: Guard, path: Path) -> Guard:
        """`and` or `or`."""
        neutral = op == "and"
        if not isinstance(a, Node):
            return b if a == neutral else a
        if b is a or b is neutral:
            return a
        if not isinstance(b, Node) or opposed(a, b):
            return not neutral
        remembered = self._last_guard
        if len(path) == self._base:
            self._last_guard = (path, True)
        node = self.node(op, (a, b), BOOL, path)
        self._last_guard = remembered
        assert isinstance(node, Node)
        return node

    def negation(self, test: Guard, path: Path) -> Guard:
        if not isinstance(test, Node):
            return not test
        node = test.args[0] if test.op == "not" else self.node("not", (test,), BOOL, path)
        assert isinstance(node, Node)
        return node

    def mark(self) -> Mark:
        return Mark(len(self.statements), len(self._trail), self.size)

    def undo(self, mark: Mark) -> None:
        del self.statements[mark.statements :]
        self.size = mark.size
        self._forget(mark.shared)

    def _forget(self, kept: int) -> None:
        for key in self._trail[kept:]:
            self._shared.pop(key, None)
        del self._trail[kept:]
        self._last_guard = (None, True)

    @contextmanager
    def inside(self, body: list[Statement], path: Path) -> Iterator[None]:
        """Emits into the body of a loop that runs where `path` holds."""
        outer = self.statements, self._base
        kept = len(self._trail)
        self.statements, self._base, self._last_guard = body, len(path), (None, True)
        try:
            yield
        finally:
            self.statements, self._base = outer
            self._forget(kept)


def opposed(a: Node, b: Node) -> bool:
    return (a.op == "not" and a.args[0] is b) or (b.op == "not" and b.args[0] is a)
