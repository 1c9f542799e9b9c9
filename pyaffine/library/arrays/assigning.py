"""Copies values into a view. The source is read in full first, as NumPy does where the two overlap."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays.mapping import lanes_of, mapped, mask_key, selection_in, spread
from pyaffine.library.arrays.operands import same_length, stored, view_of
from pyaffine.library.arrays.stores import Headless, bag_in, series_of_cells
from pyaffine.library.arrays.views import (
    DType,
    Grid,
    Lane,
    Strip,
    View,
    Viewer,
    as_grid,
    bag_of_all,
    is_short,
    kind_for,
    settled,
)
from pyaffine.semantics import bags, comparing, exceptions, iteration, series, tapes
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.tapes import Filled, Series, Tape
from pyaffine.semantics.values import Value


def check_writeable(m: Machine, view: View) -> None:
    if isinstance(view, Grid) and not view.index.flags.writeable:
        exceptions.throw(m, ValueError, "this array is read-only")


def assign(m: Machine, target: View, value: Value) -> None:
    """`target[...] = value`."""
    check_writeable(m, target)
    source = settled(m, view_of(m, value, target.dtype))
    extra = len(source.dims) - len(target.dims)
    if extra > 0:
        if not isinstance(source, Grid) or set(source.dims[:extra]) != {1}:
            exceptions.throw(m, ValueError, "the value has more axes than the place it is stored in")
        source = source.viewed(source.index.reshape(source.dims[extra:]))
    if is_short(target):
        if isinstance(source, Strip):
            source = _cut_to(m, source, target)
        return target.write(m, list(spread(m, source, target.dims)))
    assert isinstance(target, Strip)
    rows, frame, _, _ = lanes_of(m, [target, source])
    if frame != target.frame:
        exceptions.throw(m, ValueError, "the value's shape does not fit the place it is stored in")
    for lane, (_, each) in zip(target.lanes, rows, strict=True):
        _assign_lane(
            m, target, lane, each if isinstance(each, Series) else Filled(m, kind_for(m, target.dtype), each)
        )
    return None


def _cut_to(m: Machine, source: Strip, target: View) -> Grid:
    """A strip that must have the length of a fixed shape."""
    assert source.axis is not None
    count = same_length(m, source.count, target.dims[source.axis - len(source.frame)])
    return as_grid(m, replace(source, count=count))


def _assign_lane(m: Machine, target: Strip, lane: Lane, source: Series) -> None:
    store = lane.store
    if target.whole and not any(trial.entry.has(store) for trial in m.trials):
        return store.fill(m, Tape(store.length(m), source))
    if (spliced := _spliced(m, target, lane, source)) is not None:
        store.fill(m, Tape(store.length(m), spliced))
        return store.added(m, bag_in(m, source))

    def visit(offset: Value) -> None:
        target.put(m, lane, offset, source.at(m, m.integers.linear(offset)))

    return iteration.each(m, iteration.Steps(0, target.count, 1), visit)


def _spliced(m: Machine, target: Strip, lane: Lane, source: Series) -> Series | None:
    """The whole store after `store[k:] = source`, as a series, so that later stages stay correlated."""
    store, start, linear = lane.store, lane.start, m.integers.linear
    if target.step != 1 or type(start) is not int or start > tapes.NEAR or type(m.read(store)) is not Tape:
        return None
    count = target.count
    rest = count.args[0] if isinstance(count, Node) and count.op == "max" and count.args[1] == 0 else count
    if linear(rest).plus(start) != linear(store.length(m)) or any(
        trial.entry.has(store) for trial in m.trials
    ):
        return None
    tape = m.read(store)
    if type(tape.origin) is Filled and tape.origin.bag is None and tape.written is None:
        return Headless(m, start, source) if start else source
    if tape.origin and tape.origin.bag is None and any(Linear(k) not in tape.known for k in range(start)):
        return None
    head = [tapes.read(m, store, Linear(place)) for place in range(start)]
    return series.joined(m, series_of_cells(m, head), start, source) if head else source


def assign_where(m: Machine, target: View, mask: View, value: Value) -> None:
    """`target[mask] = value`, for a mask of signals."""
    source = settled(m, view_of(m, value, target.dtype))
    own = selection_in(m, view_of(m, value)) if isinstance(value, Viewer) else None
    operands: list[Value] = []
    make: Callable[..., Value]
    if own is not None and own.key == mask_key(m, mask):
        operands, make = list(own.operands), own.function
    elif isinstance(source, Grid) and source.index.size == 1:
        operands, make = list(source.cells(m)), lambda cell: cell
    else:
        bag = bag_of_all(m, source)
        make = lambda: bags.pick(m, bag)  # noqa: E731

    def new(cells: tuple[Value, ...]) -> Value:
        with m.ledger.muted():
            return stored(m, make(*cells), target.dtype)

    def either(flag: Value, old: Value, *cells: Value) -> Value:
        return m.branch(comparing.truth(m, flag), lambda: new(cells), lambda: old)

    assign(m, target, mapped(m, [mask, target, *operands], either, target.dtype))


def scatter(
    m: Machine, indices: View, value: Value, dtype: DType, put: Callable[[Value, Value], None]
) -> None:
    """`put(index, cell)` for each index in turn."""
    source = settled(m, view_of(m, value, dtype))
    if len(indices.dims) > 1 or len(source.dims) > 1:
        m.refuse("storing at an array of signal indices is supported on one axis only")
    if isinstance(indices, Grid):
        cells = spread(m, source if isinstance(source, Grid) else _cut_to(m, source, indices), indices.dims)
        for index, cell in list(zip(indices.cells(m), cells, strict=True)):
            put(index, cell)
        return
    [(places, values)], _, _, count = lanes_of(m, [indices, source])

    def visit(offset: Value) -> None:
        at = m.integers.linear(offset)
        put(places.at(m, at), values.at(m, at) if isinstance(values, Series) else values)

    iteration.each(m, iteration.Steps(0, count, 1), visit)
