"""Finds an inner loop that takes its state from the outer one and hands it back, as a block method does.

Such state follows one unbroken sequence of inner passes, so the inner loop can start where the outer
one does. Without this its start would be a box, and a resonant filter would grow from block to block.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyaffine.circuit.nodes import CALL_ORDER, Input, Loop, Node, Require, Slot, Statement, Stop
from pyaffine.circuit.walk import nodes_in, statements_in

MOST_WAYS = 32


def join_nested(outer: Loop, earlier: list[Loop], has_horizon: bool) -> None:
    """`earlier` are the loops that stand before `outer`, such as the inner one of a first call."""
    own = set(outer.slots)
    for inner in [statement for statement in outer.body if isinstance(statement, Loop)]:
        pairs = {slot.history[0]: slot for slot in inner.slots if slot.history[0] in own}
        pairs = {start: slot for start, slot in pairs.items() if slot in _ends(start.next)}
        if all(slot.pooled for slot in pairs.values()) or outer.resumes is not None:
            continue
        ways = _Ways(outer, inner, pairs)
        if not ways.all_fit([start.next for start in ways.pairs]):
            continue
        carried = set(pairs.values())
        for slot in inner.slots:
            start = slot.history[0]
            if slot not in carried and start is not None:  # it starts afresh between any two passes
                assert slot.next is not None
                op = "bag" if slot.pooled else "either"
                slot.next = Node(op, (slot.next, start), slot.kind, inner.again, inner.site, slot.pooled)
                inner.body.append(slot.next)
        for start, slot in ways.pairs.items():
            slot.history = list(start.history)
        for first in reversed(earlier):
            _start_sooner(outer, inner, list(pairs.values()), first)
        # Under a horizon, single passes cannot make up for whole blocks.
        if ways.twin and not has_horizon and ways.twin_stands_for_inner():
            for start, slot in ways.pairs.items():
                start.next = _without(outer, start.next, slot, start)
        inner.resumes = outer


def _start_sooner(outer: Loop, inner: Loop, slots: list[Slot], first: Loop) -> None:
    """If these slots start where a loop of the same passes ended, they may as well start where it did."""
    own = set(first.slots)
    slots = [slot for slot in slots if not slot.pooled]
    pairs = {start: slot for slot in slots if isinstance(start := slot.history[0], Slot) and start in own}
    nexts = [start.next for start in pairs]
    if len(pairs) == len(slots) and _Likeness(first, outer, inner, pairs).holds(nexts):
        inner.preceded_by.append(first)
        for start, slot in pairs.items():
            slot.history = list(start.history)


def _ends(value: Any) -> Iterator[Any]:
    waiting = [value]
    for _ in range(4 * MOST_WAYS):
        if waiting and isinstance(value := waiting.pop(), Node):
            waiting += value.args[1:] if value.op == "select" else ()
            yield value


def _without(outer: Loop, value: Any, old: Slot, new: Slot) -> Any:
    if not isinstance(value, Node) or old not in _ends(value) or value is old:
        return new if value is old else value
    arms = (_without(outer, arm, old, new) for arm in value.args[1:])
    outer.body.append(
        Node("select", (value.args[0], *arms), value.kind, value.guard, value.site, value.pooled)
    )
    return outer.body[-1]


class _Ways:
    """The ways in which one outer pass may set the shared state."""

    def __init__(self, outer: Loop, inner: Loop, pairs: dict[Slot, Slot]) -> None:
        self.outer, self.inner, self.pairs = outer, inner, pairs
        self.twin: list[tuple[Node, bool]] | None = None  # the tests that lead to a copy of one inner pass
        self._left = MOST_WAYS

    def all_fit(self, values: list[Any], tests: tuple[tuple[Node, bool], ...] = ()) -> bool:
        """Each way leaves the state to the inner loop, keeps it, starts it over, or makes one such pass."""
        self._left -= 1
        starts = [start.history[0] for start in self.pairs]
        if any(_same(values, each) for each in (list(self.pairs.values()), list(self.pairs), starts)):
            return True
        if self.twin is None and _Likeness(self.outer, self.outer, self.inner, self.pairs).holds(values):
            self.twin = list(tests)
            return True
        test = next((value.args[0] for value in values if _is_select(value)), None)
        if not isinstance(test, Node) or self._left < 0:
            return False
        return all(
            self.all_fit([_under(value, test, holds) for value in values], (*tests, (test, holds)))
            for holds in (True, False)
        )

    def twin_stands_for_inner(self) -> bool:
        """Whether the copy can run at will and changes nothing else: then the inner loop adds no state."""
        assert self.twin is not None
        if any(map(_may_end_runs, self.outer.body)):
            return False
        if not all(_is_free(test) for test, _ in self.twin):
            return False
        for slot in self.outer.slots:
            value = slot.next
            for test, holds in self.twin:
                value = _under(value, test, holds)
            if slot not in self.pairs and value is not slot:
                return False
        return True


def _may_end_runs(statement: Statement) -> bool:
    """A stop, or the test before an operation that can fail."""
    is_test = isinstance(statement, Require) and statement.low == statement.high == 1
    return isinstance(statement, Stop) or (is_test and isinstance(getattr(statement, "value", None), Node))


def _is_free(test: Node) -> bool:
    """Whether a test asks only which method is called."""
    if isinstance(test, Input):
        return test.source == CALL_ORDER
    return bool(test.args) and all(_is_free(arg) for arg in test.args if isinstance(arg, Node))


def _is_select(value: Any) -> bool:
    return isinstance(value, Node) and value.op == "select"


def _under(value: Any, test: Node, holds: bool) -> Any:
    return value.args[1 if holds else 2] if _is_select(value) and value.args[0] is test else value


def _same(a: list[Any], b: list[Any]) -> bool:
    return all(x is y or (not isinstance(x, Node) and x == y) for x, y in zip(a, b, strict=True))


class _Likeness:
    """Matches expressions in the body of `other`, node for node, with those of one pass of `inner`."""

    def __init__(self, other: Loop, outer: Loop, inner: Loop, pairs: dict[Slot, Slot]) -> None:
        self.outer, self.inner, self.pairs = outer, inner, pairs
        self.shared: set[Node] = set()
        self.partners: dict[Node, Node] = {start: slot for start, slot in pairs.items()}
        self.inside = {*nodes_in([inner])}
        self.per_pass = {statement for statement in other.body if isinstance(statement, Node)}

    def holds(self, values: list[Any]) -> bool:
        waiting = [(value, slot.next) for value, slot in zip(values, self.pairs.values(), strict=True)]
        while waiting:
            ours, theirs = map(_bare, waiting.pop())
            if not (isinstance(ours, Node) and isinstance(theirs, Node)):
                if ours != theirs:
                    return False
            elif ours in self.partners:
                if self.partners[ours] is not theirs:
                    return False
            elif ours is theirs:
                if ours in self.inside or ours in self.per_pass:
                    return False
                self.shared.add(ours)
            elif self._alike(ours, theirs):
                self.partners[ours] = theirs
                waiting += zip(ours.args, theirs.args, strict=True)
            else:
                return False
        inputs = [node for node in self.partners.values() if isinstance(node, Input)]
        return len(inputs) == len(set(inputs)) and self._is_unhindered()

    def _is_unhindered(self) -> bool:
        """Whether the inner loop makes that pass on all values. A `break` or a `raise` may spare it some."""
        read = {*self.partners.values(), *self.shared.intersection([*self.outer.slots, self.outer.count])}
        stops = (
            each for each in statements_in(self.outer.body) if isinstance(each, Stop) and not each.refusal
        )
        waiting: list[Any] = [self.inner.guard, self.inner.again, *(stop.guard for stop in stops)]
        own, seen = set(self.inner.slots), set()
        while waiting:
            node = waiting.pop()
            if isinstance(node, Node) and node not in seen:
                seen.add(node)
                waiting += [node.next] if isinstance(node, Slot) and node in own else node.args
        return read.isdisjoint(seen)

    def _alike(self, ours: Node, theirs: Node) -> bool:
        if ours not in self.per_pass or theirs not in self.inside or isinstance(theirs, Slot):
            return False
        if (
            isinstance(ours, Input)
            and isinstance(theirs, Input)
            and (ours.low, ours.high) != (theirs.low, theirs.high)
        ):
            return False
        return (ours.op, ours.kind.format, len(ours.args)) == (
            theirs.op,
            theirs.kind.format,
            len(theirs.args),
        )


def _bare(value: Any) -> Any:
    while isinstance(value, Node) and value.op == "convert":
        inner = value.args[0]
        if (
            not isinstance(inner, Node)
            or inner.kind.format != value.kind.format
            or value.kind.format == "integer"
        ):
            break
        value = inner
    return value
