"""Series that are made from others. They keep chained stages correlated: a loop that reads one
gets its whole upstream inlined, so the linear solver sees one filter."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import Kind
from pyaffine.circuit.nodes import Node
from pyaffine.semantics import arithmetic, bags, comparing, iteration, merging, tapes
from pyaffine.semantics.kinds import typed
from pyaffine.semantics.tapes import Series, Tape
from pyaffine.semantics.values import Mutable, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

Step = Callable[[Linear, tuple[Value, ...]], tuple[Value, tuple[Value, ...]]]


class Formula(Series):
    """Cell i is `formula(i)`, which reads other series, and nothing that can change."""

    def __init__(
        self, m: Machine, kind: Kind, formula: Callable[[Linear], Value], bag: Node | None = None
    ) -> None:
        super().__init__(m, kind)
        self.formula = formula
        self.bag = bag

    def compute(self, m: Machine, index: Linear) -> Value:
        with m.ledger.muted():
            return self.formula(index)


class Recurrence(Formula):
    """`step(i, state)` gives cell i and the next state, from `start`. A cell is (value, *state)."""

    def __init__(self, m: Machine, kind: Kind, step: Step, start: tuple[Value, ...]) -> None:
        super().__init__(m, kind, lambda index: self._advance(m, index))
        self.step = step
        self.start = start

    def at(self, m: Machine, index: Linear) -> Value:
        return self.cell(m, index)[0]

    def placeholder(self, m: Machine, index: Linear) -> Value:
        return self.cell(m, index)

    def _advance(self, m: Machine, index: Linear) -> tuple[Value, ...]:
        if not index.terms and index.constant < 0:
            return (typed(0, self.kind), *self.start)
        known = m.read(self).known
        reach = tapes.NEAR if index.terms else min(index.constant + 1, 16 * tapes.NEAR)
        for back in range(1, reach + 1):
            earlier = index.plus(-back)
            if earlier == Linear(-1) or len(known.get(earlier, ())) == 1 + len(self.start):
                for ahead in range(1, back):
                    self.cell(m, earlier.plus(ahead))
                value, state = self.step(index, self.cell(m, index.plus(-1))[1:])
                return (value, *state)
        # Read backwards, each cell would ask for one more before it, without end.
        if m.trials and (stride := index.coefficient(m.trials[-1].loop.count)) >= 0:
            tapes.note_miss(m, self, index.plus(-max(stride, 1)))
        return (bags.pick(m, self.bag) if self.bag else tapes.anything(m, self.kind),)


def survey(m: Machine, series: Formula, length: Value) -> tuple[Value, ...]:
    """Runs through the first `length` cells once, for their checks and their bag.

    Returns the state of a recurrence after them.
    """
    start = series.start if isinstance(series, Recurrence) else ()
    totals = Mutable(m, {"bag": bags.bag_of(m, []), "state": start})

    def visit(position: Value) -> None:
        index = m.integers.linear(position)
        if isinstance(series, Recurrence):
            value, state = series.step(index, m.read(totals)["state"])
        else:
            value, state = series.formula(index), ()
        bag = bags.bag_of(m, [m.read(totals)["bag"], value])
        m.write(totals).update(bag=bag, state=state)

    iteration.each(m, iteration.Steps(0, length, 1), visit)
    series.bag = bags.bag_of(m, [bag for _, bag in merging.options_of(m.read(totals)["bag"])])
    return m.read(totals)["state"]  # type: ignore[no-any-return]


def frozen(m: Machine, target: Mutable) -> Series:
    """The present cells of a list or a tape, safe from later writes."""
    content = m.read(target)
    if type(content) is not Tape:
        content = tapes.from_cells(m, target.cells(m)) or m.refuse("this must hold numbers of one type")  # type: ignore[attr-defined]
    if content.piled:
        m.refuse(tapes.PILED)
    if content.origin is not None and content.written is None:
        return content.origin
    copy = Mutable(m, content.copy())
    bag = tapes.summary(m, content)
    return Formula(m, bag.kind, lambda index: tapes.read(m, copy, index), bag)


def sliced(m: Machine, source: Series, start: Linear, step: int) -> Series:
    if start == Linear(0) and step == 1:
        return source
    return Formula(
        m, source.kind, lambda index: source.at(m, m.integers.combine(start, index, step)), source.bag
    )


def joined(m: Machine, first: Series, length: Value, second: Series) -> Series:
    """The first `length` cells of one series, then another."""
    bag = bags.bag_of(m, [each.bag or tapes.anything(m, each.kind) for each in (first, second)])
    seam = m.integers.linear(length)

    def formula(index: Linear) -> Value:
        return m.branch(
            comparing.test(m, "<", arithmetic.from_linear(m, index), length),
            lambda: first.at(m, index),
            lambda: second.at(m, m.integers.combine(index, seam, -1)),
        )

    return Formula(m, bag.kind, formula, bag)
