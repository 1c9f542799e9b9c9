"""A guess at how the heap differs from one pass to the next.

Each rule says what a cell holds at the head of any pass. A cell with no rule stays as it was.
A trial checks the guess by induction: it holds on entry, and one pass from it ends in it again.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pyaffine.circuit.integers import Linear, Span
from pyaffine.circuit.kinds import Kind
from pyaffine.circuit.nodes import Slot
from pyaffine.semantics.values import Lost, Mutable, Value

Home: TypeAlias = tuple[Mutable, Any]  # an object and a key in it


@dataclass(frozen=True)
class Vary:
    """Any number: a slot."""

    kind: Kind
    pooled: bool = False
    unset: Value = 0  # its start, if it has none


@dataclass(frozen=True)
class Count:
    """Its first value, plus `step` for each pass."""

    step: int


@dataclass(frozen=True)
class Follow:
    """A second cursor, a fixed distance from another."""

    leader: Home
    distance: int
    modulus: int


@dataclass(frozen=True)
class Parts:
    """A tuple or a composite, with a rule for each part."""

    rules: tuple[Rule, ...]


@dataclass(frozen=True)
class Replaced:
    """A new object of the same shape at each pass, which nothing else refers to."""


@dataclass(frozen=True, eq=False)
class Options:
    """One of these constants and objects, or a number of one of these kinds."""

    options: tuple[Value | Kind, ...]


Rule: TypeAlias = Vary | Count | Follow | Parts | Replaced | Options | Lost | None


@dataclass
class TapeRule:
    length: Rule = None
    written: Kind | None = None  # set when the bag of written values grows
    advance: int | None = 0  # of the frontier; None when it is not kept track of
    dense: bool = True
    piled: bool = False
    blurred: bool = False  # its origin changes, so only a bag is kept
    window: dict[Linear, int] = field(default_factory=dict)  # first index and stride of each cell kept
    cells: dict[Linear, Rule] = field(default_factory=dict)
    dropped: set[Linear] = field(default_factory=set)
    refused: set[tuple[Linear, int]] = field(default_factory=set)  # cells that cannot be in the window


@dataclass(frozen=True)
class Cursor:
    """Where a ring's anchor is: in a cell, or at `start + stride·count`."""

    home: Home | None
    start: Linear = Linear(0)
    stride: int = 0


@dataclass
class Plan:
    """All keys are objects as they were on entry to the loop."""

    cells: dict[Mutable, dict[Any, Rule]] = field(default_factory=dict)
    rows: dict[Mutable, Kind] = field(default_factory=dict)  # lists whose every cell is a slot
    tapes: dict[Mutable, TapeRule] = field(default_factory=dict)
    rings: dict[Mutable, Cursor] = field(default_factory=dict)
    lost: dict[Mutable, Lost] = field(default_factory=dict)
    replaced: dict[Mutable, None] = field(default_factory=dict)
    spans: dict[Home, list[Span]] = field(default_factory=dict)  # guesses left for each cursor's range
    no_ring: set[object] = field(default_factory=set)  # objects and homes for which that guess failed
    slots: dict[Mutable, tuple[list[Value], list[Slot]]] = field(
        default_factory=dict
    )  # of rows, with their starts
    grown: bool = False  # some list had to become a tape

    def objects(self) -> dict[Mutable, None]:
        return dict.fromkeys([*self.cells, *self.rows, *self.tapes, *self.rings, *self.lost])

    def rule_at(self, home: Home) -> Rule:
        return self.cells.get(home[0], {}).get(home[1])
