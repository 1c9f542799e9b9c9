"""Lists, and whatever else keeps its elements in a row: reading and writing by index and by slice."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.nodes import Guard, Node
from pyaffine.semantics import (
    arithmetic,
    bags,
    comparing,
    exceptions,
    iteration,
    limits,
    merging,
    operators,
    rings,
    series,
    subscripts,
    tapes,
)
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.rings import Ring
from pyaffine.semantics.tapes import Tape
from pyaffine.semantics.values import Mutable, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

EXACT_STORES = 8  # up to this length, a store at a signal's index keeps track of which cell it hits


class Cells(Mutable):
    """A row of values. Its content is a list, a `Ring` or a `Tape`."""

    label = "row"

    def shape(self) -> Hashable:
        return self.label

    def stores(self) -> Iterable[Mutable]:
        return (self,)

    def members(self, m: Machine) -> Iterable[Value]:
        content = m.read(self)
        if type(content) is Tape:
            bag = tapes.summary(m, content, unset_too=m.ledger.final)
            return () if bags.is_empty(bag) else (bag,)
        return content.cells if type(content) is Ring else content

    def length(self, m: Machine) -> Value:
        content = m.read(self)
        return (
            content.length
            if type(content) is Tape
            else len(content.cells if type(content) is Ring else content)
        )

    def truth(self, m: Machine) -> Guard:
        return comparing.test(m, ">", self.length(m), 0)

    def iterator(self, m: Machine) -> Value:
        return iteration.Indexer(m, self)

    def is_fixed(self, m: Machine) -> bool:
        return type(m.read(self)) is not Tape

    def cells(self, m: Machine) -> list[Value]:
        """Every element, not to be changed. Refused when the length is not known."""
        content = m.read(self)
        if type(content) is Ring:
            return rings.as_list(m, content)
        if type(content) is not Tape:
            return content  # type: ignore[no-any-return]
        if isinstance(content.length, Node):
            m.refuse("this needs a sequence of known length", "give the input one: Range(low, high, shape=N)")
        m.spend(content.length)
        return [tapes.read(m, self, Linear(index)) for index in range(content.length)]

    def editable(self, m: Machine) -> list[Value]:
        """The elements as a list to change in place. Follow with `added`."""
        if type(m.read(self)) is not list:
            cells = self.cells(m)
            m.state.replace(self, cells)
        return m.write(self)  # type: ignore[no-any-return]

    def added(self, m: Machine, value: Value) -> None:
        """Tells the variables that name this row of a new element, or a tuple of them."""
        if self.watchers:
            m.ledger.record(self.watchers, value)

    def get(self, m: Machine, index: Value) -> Value:
        """The element at an index that has been checked."""
        content = m.read(self)
        if type(content) is Tape:
            return self._on_tape(m, index, lambda key: tapes.read(m, self, key))
        if type(content) is list and not isinstance(index, Node):
            return content[index]
        ring = content if type(content) is Ring else Ring(0, content)
        if not ring.cells:
            m.stop()  # no index passes its check
        offset = m.integers.offset(index, ring.anchor, len(ring.cells))
        if offset is not None:
            return ring.cells[offset]
        if type(content) is list:
            return subscripts.look_up(m, content, index)
        if m.trials:
            m.trials[-1].note_cursor(self, index, writing=False)
        return bags.pick(m, bags.bag_of(m, ring.cells))

    def put(self, m: Machine, index: Value, value: Value) -> None:
        """Stores at an index that has been checked."""
        content = m.read(self)
        if type(content) is Tape:
            m.split(
                value, lambda value: self._on_tape(m, index, lambda key: tapes.write(m, self, key, value))
            )
        elif type(content) is list and not isinstance(index, Node):
            m.write(self)[index] = value
        elif (
            type(content) is Ring
            and (offset := m.integers.offset(index, content.anchor, len(content.cells))) is not None
        ):
            m.write(self).cells[offset] = value
        elif not (m.trials and m.trials[-1].note_cursor(self, index, writing=True)):
            self._put_somewhere(m, index, value)
        self.added(m, value)

    def _put_somewhere(self, m: Machine, index: Value, value: Value) -> None:
        cells = self.cells(m)
        size = len(cells) or m.stop()
        kind = bags.kind_of_all(m, [*cells, value])
        for trial in m.trials:
            trial.inexact = True
        if size <= EXACT_STORES or kind is None:
            position = arithmetic.binary(m, "%", index, size)
            m.spend(size)
            cells = [
                merging.choose(m, comparing.test(m, "==", position, k), value, cells[k]) for k in range(size)
            ]
            m.state.replace(self, cells)
        else:
            m.state.replace(self, Tape(size, None, {}, bags.bag_of(m, [*cells, value]), None))
            self.put(m, index, value)

    def _on_tape(self, m: Machine, index: Value, use: Any) -> Value:
        key, length = m.integers.linear(index), m.integers.linear(self.length(m))
        return m.branch(
            comparing.test(m, ">=", index, 0), lambda: use(key), lambda: use(m.integers.combine(length, key))
        )

    def item(self, m: Machine, key: Value) -> Value:
        return self.get(m, subscripts.checked_index(m, key, self.length(m)))

    def set_item(self, m: Machine, key: Value, value: Value) -> None:
        self.put(m, subscripts.checked_index(m, key, self.length(m)), value)

    def append(self, m: Machine, value: Value) -> None:
        if self.is_fixed(m):
            self.editable(m).append(value)
        else:
            m.split(value, lambda value: tapes.append(m, self, value))
        self.added(m, value)

    def insert(self, m: Machine, index: Value, value: Value) -> None:
        content = m.read(self)
        if type(content) is Tape:
            m.state.replace(
                self, tapes.shuffled(m, content, arithmetic.binary(m, "+", content.length, 1), value)
            )
        else:
            comparing.cases(m, index, lambda k: self.editable(m).insert(k, value), "this position")
        self.added(m, value)

    def pop(self, m: Machine, key: Value = -1) -> Value:
        index = subscripts.checked_index(m, key, self.length(m))
        if self.is_fixed(m):
            size = self.length(m)
            return comparing.cases(
                m,
                index,
                lambda k: self.editable(m).pop(k) if -size <= k < size else m.stop(),
                "this position",
            )
        value = self.get(m, index)
        shorter = arithmetic.binary(m, "-", self.length(m), 1)
        if isinstance(index, int) and index == -1:
            m.write(self).length = shorter
        else:
            m.state.replace(self, tapes.shuffled(m, m.read(self), shorter))
        return value

    def extend(self, m: Machine, values: Value) -> None:
        if values is self:
            values = List(m, m.read(self).copy())
        if self.is_fixed(m) and (cells := iteration.ready_cells(m, values)) is not None:
            check_size(m, len(cells) + self.length(m))
            self.editable(m).extend(cells)
            self.added(m, tuple(cells))
        else:
            iteration.each(m, values, lambda value: self.append(m, value))


class List(Cells):
    label = "list"
    types = ("list", "Sequence", "Iterable")

    def constant(self, m: Machine) -> Any:
        if type(m.read(self)) is not list:
            raise NotConstant
        return [operators.constant(m, cell) for cell in m.read(self)]

    def item(self, m: Machine, key: Value) -> Value:
        if type(key) is not slice:
            return super().item(m, key)
        if self.is_fixed(m):
            return subscripts.with_slice(m, key, self.length(m), lambda span: List(m, self.cells(m)[span]))
        start, count, step = subscripts.slice_bounds(m, key, self.length(m))
        part = series.sliced(m, series.frozen(m, self), m.integers.linear(start), step)
        return List(m, content_of(m, part, count))

    def set_item(self, m: Machine, key: Value, value: Value) -> None:
        if type(key) is not slice:
            return super().set_item(m, key, value)
        source = iteration.to_list(m, value)
        if key == slice(None):
            m.state.replace(self, m.read(source).copy())
        else:
            subscripts.with_slice(
                m, key, len(self.cells(m)), lambda span: self._splice(m, span, source.cells(m))
            )
        return self.added(m, tuple(source.members(m)))

    def _splice(self, m: Machine, span: slice, cells: list[Value]) -> None:
        try:
            self.editable(m)[span] = cells
        except ValueError as error:
            exceptions.throw(m, ValueError, str(error))

    def delete_item(self, m: Machine, key: Value) -> None:
        if type(key) is not slice:
            self.pop(m, key)
        elif self.is_fixed(m):
            subscripts.with_slice(m, key, self.length(m), lambda span: self.editable(m).__delitem__(span))
        else:
            left = arithmetic.binary(
                m, "-", self.length(m), subscripts.slice_bounds(m, key, self.length(m))[1]
            )
            m.state.replace(self, tapes.shuffled(m, m.read(self), left))

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if op == "*" and operators.is_integer(other):
            return self._repeated(m, operators.index(m, other))
        if not isinstance(other, List) or reflected:
            return NotImplemented
        if op in comparing.COMPARISONS:
            return operators.compare(m, op, tuple(self.cells(m)), tuple(other.cells(m)))
        if op != "+":
            return NotImplemented
        if self.is_fixed(m) and other.is_fixed(m):
            check_size(m, self.length(m) + other.length(m))
            return List(m, self.cells(m) + other.cells(m))
        whole = series.joined(m, series.frozen(m, self), self.length(m), series.frozen(m, other))
        return List(m, Tape(arithmetic.binary(m, "+", self.length(m), other.length(m)), whole))

    def _repeated(self, m: Machine, times: Value) -> Value:
        cells = self.cells(m)
        if not isinstance(times, Node):
            check_size(m, len(cells) * times)
            return List(m, cells * times)
        length = arithmetic.binary(m, "*", len(cells), comparing.extreme(m, "max", times, 0))
        bag = bags.bag_of(m, cells)
        if len(cells) == 1:
            return List(m, Tape(length, tapes.Filled(m, bag.kind, cells[0])))
        return List(m, Tape(length, None, {}, bag, None))

    def in_place(self, m: Machine, op: str, other: Value) -> Value:
        if op == "+":
            self.extend(m, other)
        elif op == "*":
            self.set_item(m, slice(None), operators.binary(m, op, self, other))
        else:
            return NotImplemented
        return self


def check_size(m: Machine, size: int) -> None:
    if size > limits.MOST_CELLS:
        m.refuse(f"this holds more than {limits.MOST_CELLS:,} elements")
    m.spend(max(size, 0) // 200)


def content_of(m: Machine, source: tapes.Series, length: Value) -> list[Value] | Tape:
    """The first cells of a series: a plain list when there are few."""
    if isinstance(length, Node) or length > limits.LONG_LOOP:
        return Tape(length, source)
    return [source.at(m, Linear(index)) for index in range(length)]
