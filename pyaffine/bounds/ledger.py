"""What one evaluation of a circuit finds: the range of each key, and what is needed to explain it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from pyaffine.circuit.nodes import Loop, Node, Observe, Require, Stop
from pyaffine.domain.form import Form
from pyaffine.domain.interval import Interval
from pyaffine.domain.number import Number

if TYPE_CHECKING:
    from pyaffine.bounds.study import Study

REACHED = Interval(1, 1)


class Overflow(NamedTuple):
    node: Node


class Extreme(NamedTuple):
    """The statement that set one end of a key's range."""

    statement: Observe | Require
    form: Form | None


@dataclass
class Ledger:
    # A reachable `Stop` or `Overflow` is a key too, so that cutting the inputs can rule it out.
    ranges: dict[Hashable, Interval] = field(default_factory=dict)
    extremes: dict[tuple[Hashable, int], Extreme] = field(default_factory=dict)
    unbounded: set[Node] = field(default_factory=set)
    origins: dict[int, Node] = field(default_factory=dict)  # of symbols
    studies: dict[Loop, list[Study]] = field(default_factory=dict)

    def record(self, statement: Observe | Require, number: Number) -> None:
        key, found = statement.key, number.interval
        known = self.ranges.get(key)
        if known is None or found.low < known.low:
            self.extremes[key, -1] = Extreme(statement, number.form)
        if known is None or found.high > known.high:
            self.extremes[key, 1] = Extreme(statement, number.form)
        self.ranges[key] = found if known is None else known.hull(found)

    def mark(self, event: Stop | Overflow) -> None:
        self.ranges[event] = REACHED
