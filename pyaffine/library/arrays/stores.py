"""The memory behind arrays, and its contents as series that later writes leave alone."""

from __future__ import annotations

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.nodes import Node
from pyaffine.semantics import arithmetic, bags, comparing, sequences, series, tapes
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.tapes import Series, Tape
from pyaffine.semantics.values import Value


class Headless(series.Formula):
    """Memory that was never set for `start` cells, and then `rest`."""

    def __init__(self, m: Machine, start: int, rest: Series) -> None:
        whole = series.joined(m, tapes.Filled(m, rest.kind, None), start, rest)
        super().__init__(m, rest.kind, lambda index: whole.at(m, index))
        self.start, self.rest = start, rest


class Store(sequences.Cells):
    """The memory behind arrays."""

    label = "array"
    shared = False  # it is one lane of several, so its cells may not be next to each other in memory
    sealed = False  # it has a view that is modelled as a copy, which is right only until a write

    def seal(self, m: Machine) -> None:
        if not self.sealed:
            self.sealed = True
            for trial in m.trials:
                trial.retry |= trial.head.has(self)

    def check_unsealed(self, m: Machine) -> None:
        if self.sealed:
            m.refuse("this writes to memory that a reshaped array shares", "write to a .copy() of it")

    def put(self, m: Machine, index: Value, value: Value) -> None:
        self.check_unsealed(m)
        super().put(m, index, value)
        self._tidy(m)

    def _tidy(self, m: Machine) -> None:
        """Memory that was empty stops being so once its last cell is set."""
        tape = m.read(self)
        if type(tape) is not Tape or tape.origin is None or any(trial.entry.has(self) for trial in m.trials):
            return
        if isinstance(tape.origin, Headless):
            head = [tape.known.get(Linear(place)) for place in range(tape.origin.start)]
            if (
                tape.frontier is not None
                and tape.frontier == Linear(len(head))
                and all(cell is not None for cell in head)
            ):
                whole = series.joined(m, series_of_cells(m, head), len(head), tape.origin.rest)
                m.state.replace(self, Tape(tape.length, whole))
        elif type(tape.length) is int and tape.length <= len(tape.known):
            cells = [tape.known.get(Linear(place)) for place in range(tape.length)]
            if all(cell is not None for cell in cells):
                m.state.replace(self, cells)

    def fill(self, m: Machine, content: list[Value] | Tape) -> None:
        self.check_unsealed(m)
        m.state.replace(self, content)
        if self.watchers:
            self.added(m, tuple(self.members(m)))


def snapshot(m: Machine, store: Store) -> Series:
    content = m.read(store)
    if type(content) is not Tape:
        return series_of_cells(m, list(store.cells(m)))
    rest, origin, frontier = series.frozen(m, store), content.origin, content.frontier
    if origin is None or origin is rest or frontier is None or frontier.terms:
        return rest

    def cell(index: Linear) -> Value:
        # Only the first few cells were written, so the others keep their correlation.
        untouched = comparing.test(m, ">=", arithmetic.from_linear(m, index), frontier.constant)
        return m.branch(untouched, lambda: origin.at(m, index), lambda: rest.at(m, index))

    return series.Formula(m, rest.kind, cell, rest.bag)


def series_of_cells(m: Machine, cells: list[Value]) -> Series:
    bag = bags.bag_of(m, cells)

    def cell(index: Linear) -> Value:
        if not index.terms and 0 <= index.constant < len(cells):
            return cells[index.constant]
        return bags.pick(m, bag)

    return series.Formula(m, bag.kind, cell, bag)


def bag_in(m: Machine, source: Series) -> Node:
    return source.bag or bags.bag_of(m, [tapes.anything(m, source.kind)])
