"""Joins the paths that meet at one point into one state, with `select` nodes where they differ."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from pyaffine.circuit.kinds import BOOL, Kind
from pyaffine.circuit.nodes import Guard, Node
from pyaffine.semantics import rings, tapes
from pyaffine.semantics.control import Dead, Restart
from pyaffine.semantics.kinds import common_kind, is_number, kind_of, operand
from pyaffine.semantics.scopes import Scope
from pyaffine.semantics.state import Outcome, State
from pyaffine.semantics.values import (
    UNSET,
    Choice,
    Lost,
    Mutable,
    Value,
    parts_of,
    rebuilt,
    same_constant,
    same_structure,
)

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


def join(m: Machine, outcomes: Sequence[Outcome], start: State, whole: bool) -> Value:
    """Goes on from all of `outcomes`. `whole`: every run from `start` is among them, or has ended."""
    if not outcomes:
        raise Dead
    *others, (_, state, value) = outcomes
    path = state.path
    if others:
        shared = 0
        while all(len(o.state.path) > shared and o.state.path[shared] is path[shared] for o in outcomes):
            shared += 1
        prefix = path[:shared]
        tests = [
            m.builder.conjunction(o.state.path[shared:], prefix) for o in (others if whole else outcomes)
        ]
        either: Guard = whole
        for test in reversed(tests):
            either = m.builder.logic("or", test, either, prefix) if either is not True else True
        path = (*prefix, either) if isinstance(either, Node) else prefix
        for other, test in reversed(list(zip(others, tests, strict=False))):
            tapes.align(m, other.state, state)
            m.state = m.fork(state)
            m.state.path = path
            value = Merger(m, test, other.state, state, start).states(other.value, value)
            state = m.state
    state.path = start.path if whole else path
    m.state = state
    return value


def select(m: Machine, test: Guard, a: Value, b: Value, kind: Kind) -> Value:
    """`a if test else b`, for numbers that `kind` covers."""
    if not isinstance(test, Node) or same_constant(a, b):
        return a if test else b
    if kind is BOOL and not (isinstance(a, Node) and isinstance(b, Node)):
        if isinstance(b, Node):
            test, a, b = m.negation(test), b, a
        return m.any_of(m.negation(test), a) if b else m.both(test, a)
    return m.emit("select", (test, operand(m, a), operand(m, b)), kind)


def choose(m: Machine, test: Guard, a: Value, b: Value) -> Value:
    """`a if test else b`, for any two values that are already worked out."""
    kind = common_kind(m, kind_of(a), kind_of(b))
    return select(m, test, a, b, kind) if kind else m.branch(test, lambda: a, lambda: b)


class Merger:
    """Fills `m.state` with `first` where `test` holds, and `second` elsewhere."""

    def __init__(self, m: Machine, test: Guard, first: State, second: State, start: State) -> None:
        self.m = m
        self.test = test
        self.first = first
        self.second = second
        self.start = start
        self._fused: dict[Mutable, tuple[Mutable, Mutable, Mutable]] = {}

    def states(self, a: Value, b: Value) -> Value:
        first, second, merged = self.first, self.second, self.m.state
        merged.lineage |= first.lineage
        merged.truths = tuple(truth for truth in second.truths if truth in first.truths)
        for target in {**first.changed, **second.changed}:
            ours, theirs = first.content(target), second.content(target)
            if not second.has(target):
                merged.changed[target] = ours
            elif ours is not theirs and first.has(target):
                merged.changed[target] = self.contents(target, ours, theirs)
        value = self.values(a, b)
        for replaced in self._fused:
            merged.changed[replaced] = _aliased(self.m.site)
        return value

    def contents(self, target: Mutable, a: Any, b: Any) -> Any:
        if type(a) is Lost or type(b) is Lost:
            return a if type(a) is Lost else b
        if type(a) is dict:
            if isinstance(target, Scope):  # reading a name that is unset ends the run
                return {key: self.values(a.get(key, value), value) for key, value in {**a, **b}.items()}
            if target.label == "dict" and list(a) != list(b) and a.keys() == b.keys():
                return _unsupported("a dict whose order depends on a signal")
            return {key: self.values(a.get(key, UNSET), b.get(key, UNSET)) for key in {**a, **b}}
        if type(a) is rings.Ring and type(b) is rings.Ring and (turned := rings.turn(self.m, b, a.anchor)):
            return rings.Ring(a.anchor, self.contents(target, a.cells, turned.cells))
        a, b = (rings.as_list(self.m, each) if type(each) is rings.Ring else each for each in (a, b))
        if type(a) is list and type(b) is list and len(a) == len(b):
            return [x if x is y else self.values(x, y) for x, y in zip(a, b, strict=True)]
        return tapes.merge(self.m, a, b, self.values) or _unsupported(
            "a list whose length depends on a signal must hold numbers of one type"
        )

    def values(self, a: Value, b: Value) -> Value:
        if same_constant(a, b):
            return a
        if type(a) is Lost or type(b) is Lost:
            return a if type(a) is Lost else b
        if kind := common_kind(self.m, kind_of(a), kind_of(b)):
            if a != a or b != b:
                return self._choice(a, b)
            return select(self.m, self.test, a, b, kind)
        if same_structure(a, b):
            return rebuilt(a, map(self.values, parts_of(a), parts_of(b)))
        return self._fuse(a, b) or self._choice(a, b)

    def _fuse(self, a: Value, b: Value) -> Mutable | None:
        """One object for two that a branch left in the same place. Any other alias then trips."""
        if not (isinstance(a, Mutable) and type(a) is type(b) and a.shape() == b.shape()):
            return None
        if a in self._fused or b in self._fused:
            known = self._fused.get(a)
            return known[2] if known and known[:2] == (a, b) else None
        ours, theirs = self.first.content(a), self.second.content(b)
        if (self.start.has(a) and self.start.has(b)) or self.m.site in self.m.hints.apart:
            return None
        if type(ours) is list and type(theirs) is list and len(ours) != len(theirs):
            return None
        fused = copy.copy(a)
        fused.born = self.m.state.epoch
        fused.watchers = tuple(dict.fromkeys(a.watchers + b.watchers))
        self._fused[a] = self._fused[b] = (a, b, fused)
        content = self.contents(a, ours, theirs)
        fused.content = content
        return fused

    def _choice(self, a: Value, b: Value) -> Choice:
        m = self.m
        rest = list(options_of(b))
        options: list[tuple[Guard, Value]] = []
        for test, value in options_of(a):
            twin = next((i for i, (_, other) in enumerate(rest) if self._alike(value, other)), None)
            other_test, other = (False, value) if twin is None else rest.pop(twin)
            options.append((select(m, self.test, test, other_test, BOOL), self.values(value, other)))
        options += [(select(m, self.test, False, test, BOOL), value) for test, value in rest]
        return Choice(options)

    def _alike(self, a: Value, b: Value) -> bool:
        if is_number(a) and is_number(b) and a == a and b == b:
            return common_kind(self.m, kind_of(a), kind_of(b)) is not None
        return same_constant(a, b) or same_structure(a, b)


def options_of(value: Value) -> Sequence[tuple[Guard, Value]]:
    return value.options if type(value) is Choice else [(True, value)]


def _aliased(site: object) -> Lost:
    def trip(m: Machine) -> NoReturn:
        m.hints.apart.add(site)
        raise Restart

    return Lost(trip)


def _unsupported(reason: str) -> Lost:
    return Lost(lambda m: m.refuse(reason))
