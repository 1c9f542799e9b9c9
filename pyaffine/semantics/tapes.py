"""Sequences of numbers whose length is not known.

Cells are addressed by `Linear` indices that have passed their bounds check. The few cells
near a loop's position are known exactly; any other is a pick from a bag.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import INT, Kind
from pyaffine.circuit.nodes import Input, Node
from pyaffine.semantics import arithmetic, bags, casts
from pyaffine.semantics.kinds import is_number
from pyaffine.semantics.ledger import SEALED
from pyaffine.semantics.state import State
from pyaffine.semantics.values import Choice, Mutable, Text, Thing, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

NEAR = 64  # cells that are worked out one by one to bridge a gap
PILED = "a list of any number of containers can be appended to and returned, but not read"


@dataclass
class Tape:
    """The content of such a sequence.

    Cells from `frontier` on still hold what `origin` gave them; None means that any may have been
    written. Cells before it hold a member of `written`, or, unless `dense`, their original value.
    """

    length: Value
    origin: Series | None = None
    known: dict[Linear, Value] = field(default_factory=dict)
    written: Node | None = None
    frontier: Linear | None = Linear(0)
    dense: bool = True
    latest: tuple[Linear, Node | None] | None = None  # the cell written last, and `written` before that
    piled: bool = False  # its cells are containers, of which only the numbers in them are kept
    # The sequence and the loop, if single stores are all that changed it since the head of that loop.
    steady: tuple[Mutable, object] | None = None

    def copy(self) -> Tape:
        return replace(self, known=self.known.copy())


class Series(Mutable):
    """An endless, unchanging sequence, worked out cell by cell as it is read.

    Its content only remembers the cells read so far, so that two reads of one cell agree.
    """

    label = "series"
    bag: Node | None = None  # all its values; None for memory that was never set

    def __init__(self, m: Machine, kind: Kind) -> None:
        super().__init__(m, Tape(0))
        self.kind = kind
        self.site = m.site

    def compute(self, m: Machine, index: Linear) -> Value:
        raise NotImplementedError

    def cell(self, m: Machine, index: Linear) -> Value:
        """What is remembered for `index`."""
        known = m.read(self).known
        if index in known:
            return known[index]
        note_miss(m, self, index)
        site, m.site = m.site, self.site
        value = self.compute(m, index)
        m.site = site
        m.write(self).known[index] = value
        if isinstance(value, Input):
            m.builder.remember((self, index), value)
        return value

    def at(self, m: Machine, index: Linear) -> Value:
        return self.cell(m, index)

    def placeholder(self, m: Machine, index: Linear) -> Value:
        """What to remember for an index before the start, which no run reads."""
        return None


class Filled(Series):
    """One value throughout, or whatever was in memory when `value` is None."""

    def __init__(self, m: Machine, kind: Kind, value: Value) -> None:
        super().__init__(m, kind)
        self.value = value
        self.bag = None if value is None else bags.bag_of(m, [value])

    def at(self, m: Machine, index: Linear) -> Value:
        return anything(m, self.kind) if self.value is None else self.value


def anything(m: Machine, kind: Kind) -> Value:
    low, high = kind.limits or (-math.inf, math.inf)
    return arithmetic.fresh(m, low, high, kind, "memory that was never set")


def note_miss(m: Machine, target: Mutable, index: Linear) -> None:
    if m.trials and index.terms:
        m.trials[-1].misses.append((target, index))


def from_cells(m: Machine, cells: list[Value]) -> Tape | None:
    if cells and bags.kind_of_all(m, cells) is None:
        numbers = None if any(map(is_number, cells)) else _sealed_numbers(m, cells)
        if numbers is None or (numbers and bags.kind_of_all(m, numbers) is None):
            return None
        return Tape(len(cells), None, {}, bags.bag_of(m, numbers), None, piled=True)
    known = {Linear(index): cell for index, cell in enumerate(cells)}
    return Tape(len(cells), None, known, bags.bag_of(m, cells) if cells else None, None)


def _sealed_numbers(m: Machine, containers: list[Value]) -> list[Value] | None:
    """All the numbers inside. Later writes to the containers are refused, as they would go unseen."""
    numbers, waiting, seen = [], list(containers), set()
    while waiting:
        value = waiting.pop()
        if is_number(value):
            numbers.append(value)
        elif type(value) is tuple:
            waiting += value
        elif isinstance(value, Thing) and (stores := tuple(value.stores())):
            if value not in seen:
                seen.add(value)
                waiting += value.members(m)
            for store in stores:
                m.ledger.watch(SEALED, store)
        elif not isinstance(value, (str, Text)):
            return None
    return numbers


def shows_origin(m: Machine, tape: Tape) -> bool:
    """Whether some cell may still hold its original value."""
    if tape.origin is None:
        return False
    return not (tape.dense and tape.frontier and m.ordered(m.integers.linear(tape.length), tape.frontier))


def summary(m: Machine, tape: Tape, unset_too: bool = True) -> Node:
    """A bag of every cell."""
    original: Value = None
    if tape.origin is not None and shows_origin(m, tape):
        original = tape.origin.bag
        if original is None and unset_too:
            original = anything(m, tape.origin.kind)
    return bags.bag_of(m, [tape.written, original])


def read(m: Machine, target: Mutable, index: Linear) -> Value:
    tape: Tape = m.read(target)
    if tape.piled:
        m.refuse(PILED, "keep what is needed again in variables of its own")
    if index in tape.known:
        return tape.known[index]
    if tape.origin is not None and tape.frontier is not None:
        if tape.written is None:
            return tape.origin.at(m, index)
        if m.ordered(tape.frontier, index):
            return tape.origin.at(m, index)
    note_miss(m, target, index)
    if tape.dense and tape.frontier is not None and tape.written and m.ordered(index.plus(1), tape.frontier):
        value = bags.pick(m, tape.written)
    else:
        value = bags.pick(m, summary(m, tape))
    m.write(target).known[index] = value
    return value


def write(m: Machine, target: Mutable, index: Linear, value: Value) -> None:
    for trial in m.trials:
        trial.writes.append((target, index))
    before: Tape = m.read(target)
    gap = index.gap(before.frontier) if before.frontier is not None else None
    skipped = {}
    if gap is not None and 0 < gap <= NEAR and before.origin is not None and before.origin.bag is not None:
        skipped = {index.plus(-back): before.origin.at(m, index.plus(-back)) for back in range(1, gap + 1)}
    # A value that is overwritten at once, as by `y[n] += ...`, leaves the bag again.
    earlier = before.latest[1] if before.latest and before.latest[0] == index else before.written
    earlier = bags.bag_of(m, [earlier, *skipped.values()]) if skipped else earlier
    written = bags.bag_of(m, [earlier, value])
    tape: Tape = m.write(target)
    if any(key.terms != index.terms for key in tape.known):
        tape.known = {key: cell for key, cell in tape.known.items() if _apart(m, key, index)}
    tape.known.update(skipped)
    tape.known[index] = value
    tape.written, tape.latest = written, (index, earlier)
    tape.steady = tape.steady if tape.steady and tape.steady[0] is target else None
    if tape.frontier is None or m.ordered(index.plus(1), tape.frontier):
        return
    if m.ordered(tape.frontier, index.plus(1)):
        tape.dense = tape.dense and (gap == 0 or bool(skipped))
        tape.frontier = index.plus(1)
    else:
        tape.frontier = None


def _apart(m: Machine, a: Linear, b: Linear) -> bool:
    return a.terms == b.terms or m.ordered(a.plus(1), b) or m.ordered(b.plus(1), a)


def append(m: Machine, target: Mutable, value: Value) -> None:
    before = m.read(target)
    length = before.length
    if is_number(value) and not before.piled:
        write(m, target, m.integers.linear(length), value)
    else:
        numbers = _sealed_numbers(m, [value])
        if numbers is None:
            m.refuse("a list that grows without end must hold numbers, or containers of them")
        m.state.replace(target, replace(shuffled(m, before, length, *numbers), piled=True))
    longer = arithmetic.binary(m, "+", length, 1)
    m.write(target).length = longer


def shuffled(m: Machine, tape: Tape, length: Value, *added: Value) -> Tape:
    """A tape of the same values, and some more, in an order that is not kept track of."""
    return Tape(length, None, {}, bags.bag_of(m, [summary(m, tape), *added]), None, piled=tape.piled)


def settle(m: Machine, position: Linear, stop: Linear, exact: bool) -> None:
    """At the end of a loop's range, restates what is known in terms of `stop`. `exact`: position == stop."""

    def moved(index: Linear) -> Linear:
        gap = index.gap(position)
        return stop.plus(gap) if exact and gap is not None else index

    for target, content in list(m.state.changed.items()):
        if type(content) is not Tape:
            continue
        length = m.integers.linear(content.length)
        finished = content.frontier is not None and content.written and m.ordered(length, content.frontier)
        tape: Tape = m.write(target)
        if position.terms or len(tape.known) <= NEAR:
            tape.known.update({moved(key): cell for key, cell in tape.known.items()})
        if finished:
            tape.frontier = length
        elif position.terms and tape.frontier is not None:
            tape.frontier = moved(tape.frontier)
        if position.terms and tape.origin is None and moved(length) != length:
            tape.length = arithmetic.from_linear(m, moved(length))


def align(m: Machine, first: State, second: State) -> None:
    """Before two paths merge, reads on each the few cells that only the other knows."""
    for target, content in list({**first.changed, **second.changed}.items()):
        if type(content) is not Tape or not (first.has(target) and second.has(target)):
            continue
        for ours, theirs in ((first, second), (second, first)):
            mine, other = ours.content(target), theirs.content(target)
            if mine is other or type(mine) is not Tape or type(other) is not Tape:
                continue
            missing = [key for key in other.known if key not in mine.known]
            m.state = ours
            readable = m.trials and len(missing) <= 4 and mine.origin and mine.origin.bag
            for key in missing:
                cell = other.known[key]
                # Not under the name that `settle` gave it, which is right on the other path only.
                if isinstance(cell, Input) and m.builder.recall((target, key)) is cell:
                    m.write(target).known[key] = cell  # inputs are unguarded, so both paths have it
                elif readable and key.coefficient(m.trials[-1].loop.count):
                    value = read(m, target, key)
                    m.write(target).known[key] = value


def merge(m: Machine, a: Any, b: Any, values: Callable[[Value, Value], Value]) -> Tape | None:
    """A tape that covers two lists or tapes, given a way to merge two cells."""
    a, b = (from_cells(m, each) if type(each) is list else each for each in (a, b))
    if a is None or b is None:
        return None
    if a.origin is not b.origin:
        a, b = (replace(each, origin=None, written=summary(m, each), frontier=None) for each in (a, b))
    pools = [each for each in (a.written, b.written) if each is not None and not bags.is_empty(each)]
    if pools and bags.kind_of_all(m, pools) is None:
        return None
    known = {key: values(cell, b.known[key]) for key, cell in a.known.items() if key in b.known}
    known = {key: cell for key, cell in known.items() if type(cell) is not Choice}
    frontier, dense = None, a.dense and b.dense and a.frontier == b.frontier
    if a.frontier is not None and b.frontier is not None:
        if m.ordered(a.frontier, b.frontier) and _in_scope(a.frontier, b.frontier):
            frontier = b.frontier
        elif m.ordered(b.frontier, a.frontier) and _in_scope(b.frontier, a.frontier):
            frontier = a.frontier
    same_length = m.integers.linear(a.length) == m.integers.linear(b.length)
    length = a.length if a.length is b.length else values(a.length, b.length)
    if same_length and a.length is not b.length:
        length = arithmetic.from_linear(m, m.integers.linear(a.length))
    written = None
    if a.written is b.written:
        written = a.written
    elif pools:
        written = bags.bag_of(m, pools)
    return Tape(
        casts.as_kind(m, length, INT),
        a.origin,
        known,
        written,
        frontier,
        dense,
        a.latest if a.latest == b.latest else None,
        a.piled or b.piled,
        a.steady if a.steady == b.steady else None,
    )


def _in_scope(smaller: Linear, larger: Linear) -> bool:
    """Whether the larger frontier has a value on the path of the smaller one."""
    return smaller.terms == larger.terms or all(
        isinstance(atom, Input) or atom.op == "count" for atom, _ in larger.terms
    )
