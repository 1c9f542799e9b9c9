"""Iterators. Each can be asked for one value (`pull`), or run to its end (`push`).

Pushing is preferred: it puts a consumer's body inside a generator's own loop, so that a
pipeline of generators is one loop.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from pyaffine.circuit.nodes import Guard, Node
from pyaffine.semantics import (
    arithmetic,
    comparing,
    exceptions,
    looping,
    operators,
    sequences,
    subscripts,
    tapes,
)
from pyaffine.semantics.limits import ENDLESS
from pyaffine.semantics.values import Choice, Composite, Lost, Mutable, Thing, Value, label_of

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

Visit = Callable[[Value], object]


class Iterator(Mutable):
    label = "iterator"
    types: tuple[str, ...] = ("Iterator", "Iterable")

    def iterator(self, m: Machine) -> Value:
        return self

    def pull(self, m: Machine, end: object) -> Value:
        """The next value. Runs that find none leave for `end`."""
        raise NotImplementedError

    def remaining(self, m: Machine) -> int | None:
        """At most how many values are left: ENDLESS if no constant says, None if not known."""
        return None

    def wants_push(self, m: Machine) -> bool:
        return False

    def push(self, m: Machine, visit: Visit) -> None:
        end = object()
        passes = self.remaining(m)
        m.gather(end, lambda: looping.repeat(m, lambda: visit(self.pull(m, end)), passes))


class Steps(Composite):
    """A `range` whose ends may depend on an input."""

    label = "range"
    types = ("range", "Sequence", "Iterable")

    def __init__(self, start: Value, stop: Value, step: int) -> None:
        self.start, self.stop, self.step = start, stop, step

    def shape(self) -> Hashable:
        return self.step

    def parts(self) -> tuple[Value, ...]:
        return (self.start, self.stop)

    def with_parts(self, parts: tuple[Value, ...]) -> Composite:
        return Steps(parts[0], parts[1], self.step)

    def length(self, m: Machine) -> Value:
        low, high = (self.start, self.stop) if self.step > 0 else (self.stop, self.start)
        count = arithmetic.binary(m, "-", high, low)
        if abs(self.step) > 1:
            count = arithmetic.binary(
                m, "//", arithmetic.binary(m, "+", count, abs(self.step) - 1), abs(self.step)
            )
        return comparing.extreme(m, "max", count, 0)

    def truth(self, m: Machine) -> Guard:
        return comparing.test(m, ">", self.length(m), 0)

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        return self.cannot(m, "comparing") if isinstance(other, (Steps, range)) else NotImplemented

    def iterator(self, m: Machine) -> Value:
        return Counter(m, self.start, self.stop, self.step)


class Counter(Iterator):
    def __init__(self, m: Machine, start: Value, stop: Value, step: int) -> None:
        super().__init__(m, {"position": start})
        self.start, self.stop, self.step = start, stop, step

    def remaining(self, m: Machine) -> int | None:
        position = m.read(self)["position"]
        low, high = (position, self.stop) if self.step > 0 else (self.stop, position)
        gap = m.integers.linear(high).gap(m.integers.linear(low))
        return ENDLESS if gap is None else max(0, -(-gap // abs(self.step)))

    def pull(self, m: Machine, end: object) -> Value:
        position = m.read(self)["position"]
        if type(position) is int and type(self.stop) is int and (self.stop - position) * self.step > 0:
            m.write(self)["position"] = position + self.step
            return position
        _leave_at_stop(m, position, self.stop, self.step, end, self.start)
        following = arithmetic.binary(m, "+", position, self.step)
        m.write(self)["position"] = following
        return position


class Indexer(Iterator):
    """Goes through a sequence by position, and so sees changes made to it on the way."""

    def __init__(self, m: Machine, source: Value, get: Callable[[Value], Value] | None = None) -> None:
        super().__init__(m, {"position": 0})
        self.source = source
        self.get = get
        self.first_length = operators.length(m, source)

    def remaining(self, m: Machine) -> int | None:
        position, length = m.read(self)["position"], operators.length(m, self.source)
        return (
            ENDLESS if isinstance(position, Node) or isinstance(length, Node) else max(0, length - position)
        )

    def pull(self, m: Machine, end: object) -> Value:
        source, position = self.source, m.read(self)["position"]
        length = source.length(m) if isinstance(source, Thing) else len(source)
        if type(position) is int and type(length) is int and position < length:
            following = position + 1
        else:
            _leave_at_stop(m, position, length, 1, end, 0 if length is self.first_length else None)
            following = arithmetic.binary(m, "+", position, 1)
        m.write(self)["position"] = following
        if self.get:
            return self.get(position)
        if isinstance(source, sequences.Cells):
            return source.get(m, position)
        return (
            source.item(m, position) if isinstance(source, Thing) else subscripts.look_up(m, source, position)
        )


def _leave_at_stop(m: Machine, position: Value, stop: Value, step: int, end: object, start: Value) -> None:
    def settle() -> None:
        # A position that starts at or below `stop`, and rises by one, ends exactly there.
        linear = m.integers.linear
        exact = step == 1 and start is not None and m.ordered(linear(start), linear(stop))
        tapes.settle(m, linear(position), linear(stop), exact)

    more = comparing.test(m, "<" if step > 0 else ">", position, stop)
    m.leave_unless(more, end, settle if isinstance(more, Node) else None)


class Zip(Iterator):
    """`combine` applied to the next value of each source: `zip`, `map` and `enumerate`."""

    def __init__(
        self, m: Machine, sources: Sequence[Iterator], combine: Callable[[tuple[Value, ...]], Value]
    ) -> None:
        super().__init__(m, {})
        self.sources = sources
        self.combine = combine

    def remaining(self, m: Machine) -> int | None:
        counts = [source.remaining(m) for source in self.sources]
        known = [count for count in counts if count is not None and count != ENDLESS]
        return min(known) if known else None if None in counts else ENDLESS

    def pull(self, m: Machine, end: object) -> Value:
        if not self.sources:
            m.leave(end)
        return self.combine(tuple([source.pull(m, end) for source in self.sources]))

    def wants_push(self, m: Machine) -> bool:
        return (
            bool(self.sources) and self.sources[0].wants_push(m) and self.sources[0] not in self.sources[1:]
        )

    def push(self, m: Machine, visit: Visit) -> None:
        if not self.wants_push(m):
            return super().push(m, visit)
        first, *rest = self.sources
        end = object()

        def pair(value: Value) -> None:
            visit(self.combine((value, *[source.pull(m, end) for source in rest])))

        return m.gather(end, lambda: first.push(m, pair))  # type: ignore[no-any-return]


class Filter(Iterator):
    """The values of `source` that `keep` accepts, through `change`."""

    def __init__(
        self,
        m: Machine,
        source: Iterator,
        keep: Callable[[Value], Guard],
        change: Visit = lambda value: value,
    ) -> None:
        super().__init__(m, {})
        self.source, self.keep, self.change = source, keep, change

    def remaining(self, m: Machine) -> int | None:
        return self.source.remaining(m)

    def pull(self, m: Machine, end: object) -> Value:
        found = object()

        def look() -> None:
            value = self.source.pull(m, end)
            m.branch(self.keep(value), lambda: m.leave(found, self.change(value)), lambda: None)

        return m.gather(found, lambda: looping.repeat(m, look, None))

    def wants_push(self, m: Machine) -> bool:
        return True

    def push(self, m: Machine, visit: Visit) -> None:
        self.source.push(
            m,
            lambda value: m.branch(self.keep(value), lambda: _drop(visit(self.change(value))), lambda: None),
        )


def _drop(_: object) -> None:
    return None


def iterator(m: Machine, value: Value) -> Iterator:
    if type(value) is range:
        return Counter(m, value.start, value.stop, value.step)
    if isinstance(value, (tuple, str, bytes)):
        return Indexer(m, value)
    if type(value) is frozenset:
        if any(not isinstance(member, (int, float)) for member in value):
            m.refuse("the order of a set changes from run to run", "use a tuple, or sorted(...)")
        return Indexer(m, tuple(value))
    if not isinstance(value, Thing):
        exceptions.throw(m, TypeError, f"{label_of(value)} is not iterable")
    return value.iterator(m)  # type: ignore[no-any-return]


def each(m: Machine, values: Value, visit: Visit) -> None:
    """`for value in values: visit(value)`. Keep what must last between visits on the heap."""
    if type(values) is Choice:
        m.split(values, lambda option: each(m, option, visit))
    else:
        iterator(m, values).push(m, visit)


def ready_cells(m: Machine, values: Value) -> Sequence[Value] | None:
    """The elements, when they can be had without running anything."""
    if type(values) is tuple:
        return values
    return values.cells(m) if isinstance(values, sequences.Cells) and values.is_fixed(m) else None


def to_list(m: Machine, values: Value) -> sequences.List:
    if isinstance(values, sequences.Cells):
        return sequences.List(m, m.read(values).copy())
    if hasattr(values, "as_list"):  # arrays of unknown length stay correlated with their source
        return values.as_list(m)  # type: ignore[no-any-return]
    result = sequences.List(m, [])
    result.extend(m, values)
    return result


def to_cells(m: Machine, values: Value) -> Sequence[Value]:
    """All the elements. Refused when their number is not known."""
    cells = ready_cells(m, values)
    return to_list(m, values).cells(m) if cells is None else cells


def reduce(m: Machine, values: Value, start: Value, step: Callable[[Value, Value], Value]) -> Value:
    cells: Iterable[Any] | None = ready_cells(m, values)
    if cells is not None:
        for cell in cells:
            start = step(start, cell)
        return start
    total = Mutable(m, {"total": start})

    def so_far() -> Value:
        value = m.read(total)["total"]
        return value.trip(m) if type(value) is Lost else value

    def visit(value: Value) -> None:
        result = step(so_far(), value)
        m.write(total)["total"] = result

    each(m, values, visit)
    return so_far()
