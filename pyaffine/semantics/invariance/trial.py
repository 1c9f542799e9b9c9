"""One attempt at a loop's body: the state that a plan describes, and what the walk noticed on the way."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import INT
from pyaffine.circuit.nodes import Loop, Node, Slot
from pyaffine.semantics import rings
from pyaffine.semantics.invariance.plan import Cursor, Follow, Home, Plan, Vary
from pyaffine.semantics.values import Mutable, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


class Trial:
    def __init__(self, m: Machine, plan: Plan) -> None:
        self.m = m
        self.plan = plan
        self.loop = Loop(Node("count", (), INT), site=m.site, guard=m.guard)
        self.rings = dict(plan.rings)  # as they were when this trial began
        self.entry = self.head = m.state
        self.starts: dict[Mutable, Any] = {}  # contents on entry, in the form that the plan wants
        self.originals: dict[Mutable, Mutable] = {}  # by stand-in
        self.homes: dict[Node, Home] = {}
        self.retry = False  # the plan has changed
        self.inexact = False  # something was refused or blurred for want of a constant
        self.swaps = False  # a cell took an object that was there before the loop
        self.misfits: list[object] = []  # cells that no rule fits until more passes are peeled
        self.misses: list[tuple[Mutable, Linear]] = []
        self.writes: list[tuple[Mutable, Linear]] = []
        self.flips: list[int] = []  # passes after which a test on the count is settled for good
        self.periods: list[tuple[int, int]] = []  # of expressions in the count, with their modulus

    def at_pass(self, start: Linear, stride: int, ahead: int = 0) -> Linear:
        integers = self.m.integers
        return integers.combine(start, integers.linear(self.loop.count).plus(ahead), stride)

    def note_test(self, difference: Linear, op: str) -> None:
        """A comparison of `difference` with zero."""
        if len(difference.terms) == 1 and (rate := difference.coefficient(self.loop.count)):
            value = difference.constant + (op == "<")
            if op in ("==", "!="):
                flip = -value // rate + 1 if value % rate == 0 else 0
            else:
                flip = -value // rate + 1 if rate > 0 else -(value // rate)
            if flip > 0:
                self.flips.append(flip)

    def note_modulus(self, value: Linear, modulus: int) -> None:
        if len(value.terms) == 1 and (rate := value.coefficient(self.loop.count)):
            self.periods.append((modulus // math.gcd(rate, modulus), modulus))

    def note_cursor(self, buffer: Mutable, index: Value, writing: bool) -> bool:
        """An access at an index that is not constant. True if that changes the plan and voids this pass."""
        plan, original = self.plan, self.originals.get(buffer, buffer)
        sources = self.m.integers.sources(index) or ()
        own = [source for source in sources if source in self.homes or source is self.loop.count]
        if len(own) != 1 or not self.head.has(buffer) or original in plan.no_ring:
            return False
        content = self.m.read(buffer)
        size = len(content.cells if type(content) is rings.Ring else content)
        home = self.homes.get(own[0])
        if size == 0:
            return False
        if original in plan.rings:
            leader = plan.rings[original].home
            return self.retry or bool(home and leader and self._follow(home, leader, size))
        if not writing:
            return False
        if home is not None:
            plan.rings[original] = Cursor(home)
            plan.spans.setdefault(home, cursor_spans(size))
        else:
            residue = self.m.integers.residue(index, size)
            if not all(atom in sources for atom, _ in residue.terms):
                return False
            start = self.m.integers.substitute(residue, own[0], Linear(0))
            plan.rings[original] = Cursor(None, start, residue.coefficient(own[0]))
        self.retry = True
        return True

    def _follow(self, home: Home, leader: Home, size: int) -> bool:
        if home == leader or home in self.plan.no_ring or self.plan.rule_at(home) != Vary(INT):
            return False
        if any(cursor.home == home for cursor in self.plan.rings.values()):
            return False
        start, lead = (self.entry.content(target)[key] for target, key in (home, leader))
        distance = self.m.integers.offset(start, lead, size)
        low, high = self.m.integers.exact_span(start)
        if distance is None or not 0 <= low <= high < size:
            return False
        self.plan.cells[home[0]][home[1]] = Follow(leader, distance, size)
        self.retry = True
        return True

    def slot(self, start: Value, rule: Vary, name: str) -> Slot:
        slot = Slot(start, rule.kind, name, rule.pooled)
        self.loop.slots.append(slot)
        return slot


def cursor_spans(size: int) -> list[tuple[int | float, int | float]]:
    """A cursor may be wrapped after it moves, or only when it is next used."""
    return [(0, size - 1), (0, size), (-1, size - 1), (-size, size)]
