"""What the walk wants to know: the values of variables, and whether checks hold."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from astroid import nodes

from pyaffine.circuit.kinds import FLOAT, INT, Kind
from pyaffine.circuit.nodes import Guard, Node, Observe, Operand, Require
from pyaffine.results import CheckKind, Claim
from pyaffine.semantics.kinds import is_number, kind_of, operand
from pyaffine.semantics.values import Choice, Lost, Mutable, Thing, Unknown, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


# One range for all of a value, or one for each place in a tuple.
Claims: TypeAlias = "Claim | tuple[Claims, ...] | None"


class Name(NamedTuple):
    owner: str  # a function's or a class's qualified name
    variable: str


class Watcher(NamedTuple):
    name: Name
    claim: Claims = None


# Watches the containers whose numbers have been copied into a bag.
SEALED = Watcher(Name("", "sealed"))


class CheckKey(NamedTuple):
    kind: CheckKind
    site: nodes.NodeNG | None
    subject: str  # a noun for a range, a sentence for a test
    low: int | float
    high: int | float
    entry: str  # the entry method that was running; empty in set-up code
    name: Name | None = None


@dataclass
class Sighting:
    kind: Kind
    site: nodes.NodeNG | None
    claim: Claim | None = None
    varies: bool = False


class Ledger:
    def __init__(self, m: Machine) -> None:
        self._m = m
        self.sightings: dict[Name, Sighting] = {}
        self.integral: dict[CheckKey, bool] = {}
        self.assumptions: dict[str, None] = {}
        self.entry = ""
        self.last_raise: nodes.NodeNG | None = None
        self.unknown: set[Name] = set()  # variables that held something not modelled
        self.replayed: dict[Any, list[Any]] = {}  # the least and the greatest, in a replay
        self.final = False  # a result is being recorded, so memory that was never set counts
        self._muted = False

    def assume(self, assumption: str) -> None:
        self.assumptions[assumption] = None

    @contextmanager
    def muted(self) -> Iterator[None]:
        """For working out again what has been recorded once."""
        before, self._muted = self._muted, True
        try:
            yield
        finally:
            self._muted = before

    def record(self, watchers: Sequence[Watcher], value: Value, follow: bool = True) -> None:
        """These variables take `value`. With `follow` they also cover what is stored in it later."""
        if SEALED in watchers:
            self._m.refuse(
                "this changes a container that is already in a list of unknown length", "append a copy"
            )
        if self._muted:
            return
        for watcher in watchers:
            if isinstance(watcher.claim, tuple):
                self._m.split(value, lambda value: self._places(watcher, value, follow))  # noqa: B023
            elif is_number(value):
                self._number(watcher, value)
            elif isinstance(value, (Thing, tuple)):
                self.final = not follow
                self._container(watcher, value, follow, set())

    def _places(self, watcher: Watcher, value: Value, follow: bool) -> None:
        assert isinstance(watcher.claim, tuple)
        parts = (
            value
            if type(value) is tuple
            else tuple(value.members(self._m))
            if isinstance(value, Thing)
            else ()
        )
        if value is not None and len(parts) != len(watcher.claim):
            self._m.refuse(
                f"the annotation of `{watcher.name.variable}` asks for {len(watcher.claim)} values"
            )
        for claim, part in zip(watcher.claim, parts, strict=False):
            self.record([Watcher(watcher.name, claim)], part, follow)

    def watch(self, watcher: Watcher, store: Mutable) -> bool:
        """True if it was watching already."""
        if watcher in store.watchers:
            return True
        store.watchers += (watcher,)
        for trial in self._m.trials:
            trial.retry |= trial.head.has(store)  # it has missed the writes earlier in this pass
        return False

    def _follow(self, watcher: Watcher, value: Thing) -> bool:
        """Watches later writes. True if that began earlier on this path, so that nothing is new."""
        m, known = self._m, False
        for store in value.stores():
            watched = self.watch(watcher, store)
            if store is value or store is getattr(value, "whole_of", None):
                since = m.builder.recall((watcher, store))
                known = since is not None and m.state.path[: len(since)] == since
                if not known and (m.oracle is None or watched):
                    m.builder.remember((watcher, store), m.state.path)
        return known

    def _container(self, watcher: Watcher, root: Value, follow: bool, seen: set[int]) -> None:
        m = self._m
        signals: list[Node] = []
        constants: list[Value] = []
        waiting, alive = [root], []
        while waiting:
            value = waiting.pop()
            if id(value) in seen:
                continue
            seen.add(id(value))
            alive.append(value)  # keeps its id from being reused
            if type(value) is Choice:
                m.split(value, lambda option: self._container(watcher, (option,), follow, set(seen)))
                continue
            if isinstance(value, Unknown) and follow and not watcher.claim:
                self.unknown.add(watcher.name)
                continue
            if follow and isinstance(value, Thing) and self._follow(watcher, value):
                continue
            members = value if type(value) is tuple else _members(m, value)
            for member in {id(member): member for member in members}.values():
                if isinstance(member, Node):
                    signals.append(member)
                elif is_number(member):
                    constants.append(member)
                elif isinstance(member, (Thing, tuple)):
                    waiting.append(member)
        if constants:
            ordered = [constant for constant in constants if constant == constant] or constants
            for constant in (min(ordered), max(ordered), max(constants, key=_is_float)):
                self._number(watcher, constant)
        if len(signals) > 8:
            kind = max({signal.kind: None for signal in signals}, key=lambda kind: kind.format != "integer")
            signals = [m.emit("bag", tuple(signals), kind)]  # type: ignore[list-item]
        for signal in signals:
            self._number(watcher, signal)

    def _number(self, watcher: Watcher, value: Value) -> None:
        kind = kind_of(value)
        assert kind is not None
        sighting = self.sightings.get(watcher.name)
        if sighting is None:
            sighting = self.sightings[watcher.name] = Sighting(kind, self._m.site)
        elif kind is not sighting.kind:
            sighting.kind = _shown_kind(sighting.kind, kind)
        if isinstance(value, Node):
            sighting.varies = True
        elif value != value:
            self.assume(f"`{watcher.name.variable}` can be NaN; its bound covers its other values")
            return
        for each in self._around_a_ring(value) or [operand(self._m, value)]:
            self._note(watcher.name, each, None)
        if isinstance(watcher.claim, Claim):
            sighting.claim = claim = watcher.claim
            shown = "the result" if watcher.name.variable == "return" else f"`{watcher.name.variable}`"
            self.require("range", value, claim.low, claim.high, shown, watcher.name)

    def _around_a_ring(self, value: Value) -> Sequence[Operand]:
        """The ends of what follows from a ring's cursor alone, so that the circuit need not compute it."""
        integers = self._m.integers
        sources = integers.sources(value) if isinstance(value, Node) else None
        if not sources or not self._m.trials or sources[0] not in self._m.trials[-1].homes:
            return ()
        if len(sources) > 1 or sources[0] not in integers.spans:
            return ()
        if any(sources[0] in (integers.sources(test) or ()) for test in self._m.state.path):
            return ()
        return integers.exact_span(value)

    def require(
        self,
        kind: CheckKind,
        value: Value,
        low: int | float,
        high: int | float,
        subject: str,
        name: Name | None = None,
    ) -> None:
        """Checks that a number is in [low, high]."""
        if self._muted:
            return
        key = CheckKey(kind, self._m.site, subject, low, high, self.entry, name)
        self.integral[key] = self.integral.get(key, True) and not _is_float(value)
        self._note(key, operand(self._m, value), (low, high))

    def check(self, kind: CheckKind, test: Guard, sentence: str) -> None:
        self.require(kind, test, 1, 1, sentence)

    def _note(self, key: object, value: Any, limits: tuple[int | float, int | float] | None) -> None:
        m = self._m
        if m.oracle is not None:
            extremes = self.replayed.setdefault(key, [math.inf, -math.inf])
            extremes[:] = min(extremes[0], value), max(extremes[1], value)
            return
        builder = m.builder
        place = (key, m.state.path, len(m.trials), value if isinstance(value, Node) else None)
        found = builder.recall(place)
        if found is None:
            # Two statements hold the least and the greatest of all the constants seen here.
            found = [
                Require(key, value, *limits, m.guard) if limits else Observe(key, value, m.guard)
                for _ in range(1 if isinstance(value, Node) else 2)
            ]
            builder.statements.extend(found)
            builder.remember(place, found)
        elif not isinstance(value, Node):
            found[0].value, found[1].value = min(found[0].value, value), max(found[1].value, value)


def _members(m: Machine, value: Thing) -> Iterable[Value]:
    for store in value.stores():
        if type(content := m.state.content(store)) is Lost:
            content.trip(m)
    return value.members(m)


def _is_float(value: Value) -> bool:
    kind = kind_of(value)
    return kind is not None and kind.format != "integer"


def _shown_kind(a: Kind, b: Kind) -> Kind:
    """The type to report for a variable that has had both."""
    if (a.format == "integer") != (b.format == "integer"):
        return b if a.format == "integer" else a
    if a.name == b.name or b.name == "bool" or (a.numpy and not b.numpy and a.name != "bool"):
        return a
    if a.name == "bool" or (b.numpy and not a.numpy):
        return b
    return INT if a.format == "integer" else FLOAT
