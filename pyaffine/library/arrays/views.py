"""How an array's elements lie in its stores: a `Grid` has a fixed shape, a `Strip` one axis of any length."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import NUMPY_KINDS, Kind
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays.stores import Store, bag_in, snapshot
from pyaffine.semantics import arithmetic, bags, limits, operators, sequences, series, tapes
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.kinds import NUMBER_TYPES
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.tapes import Series, Tape
from pyaffine.semantics.values import Composite, Value

DType: TypeAlias = "np.dtype[Any]"
Plain: TypeAlias = "np.ndarray[Any, Any]"
KINDS = {np.dtype(name): kind for name, kind in NUMPY_KINDS.items()}
KNOWN_LENGTH_HELP = "give the input a length: Range(low, high, shape=N)"


def kind_for(m: Machine, dtype: DType) -> Kind:
    return KINDS.get(dtype) or m.refuse(f"this is supported on {dtype.name} arrays of constants only")


@dataclass(slots=True)
class Grid:
    """`index` holds each element's place in the store. It is a NumPy view, laid out as the real array is."""

    store: Store
    index: Plain
    dtype: DType
    whole: bool = False  # it shows every cell of the store, once

    @property
    def dims(self) -> tuple[Value, ...]:
        return tuple(self.index.shape)

    @property
    def in_order(self) -> bool:
        return self.whole and self.index.flags.c_contiguous

    def viewed(self, index: Plain) -> Grid:
        """The result of a NumPy operation on `index`: a view if that was one, otherwise not to be written."""
        whole = self.whole and index.size == self.index.size and index.flags.writeable
        return Grid(self.store, index, self.dtype, whole)

    def cells(self, m: Machine) -> list[Value]:
        """In C order. Not to be changed."""
        content = m.read(self.store)
        if type(content) is list and self.in_order:
            return content
        places = self.index.ravel().tolist()
        if type(content) is Tape:
            return [tapes.read(m, self.store, Linear(place)) for place in places]
        row = self.store.cells(m)
        return [row[place] for place in places]

    def write(self, m: Machine, cells: Sequence[Value]) -> None:
        store = self.store
        if self.in_order:
            return store.fill(m, list(cells))
        places = self.index.ravel().tolist()
        if type(m.read(store)) is not list:
            for place, cell in zip(places, cells, strict=True):
                store.put(m, place, cell)
            return None
        store.check_unsealed(m)
        row = m.write(store)
        for place, cell in zip(places, cells, strict=True):
            row[place] = cell
        return store.added(m, tuple(cells))

    def plain(self, m: Machine) -> Plain | None:
        """The real array, if every element is a constant."""
        if type(m.read(self.store)) is not list:
            return None
        cells = self.cells(m)
        if self.dtype.kind == "c":
            try:
                cells = [operators.constant(m, cell) for cell in cells]
            except NotConstant:
                return None
        elif m.oracle is None and not NUMBER_TYPES.issuperset(map(type, cells)):
            return None
        sequences.check_size(m, len(cells))
        array = np.array(cells, self.dtype).reshape(self.index.shape)
        if self.index.ndim < 2 or self.index.flags.c_contiguous:
            return array
        laid_out = np.empty_like(self.index, self.dtype)
        laid_out[...] = array
        return laid_out


class Lane(NamedTuple):
    store: Store
    start: Value = 0


@dataclass(slots=True)
class Strip:
    """`count` elements along `axis`, `step` apart in each lane. With no `axis`, it is one element of each.

    `frame` is the shape with 1 for that axis, and `lanes` fill it in C order.
    """

    lanes: tuple[Lane, ...]
    frame: tuple[int, ...]
    axis: int | None
    count: Value
    dtype: DType
    step: int = 1
    whole: bool = False  # each lane is all of its store, in order

    @property
    def dims(self) -> tuple[Value, ...]:
        return tuple(self.count if axis == self.axis else size for axis, size in enumerate(self.frame))

    @property
    def contiguous(self) -> bool:
        return self.whole and len(self.lanes) == 1 and not self.lanes[0].store.shared

    def places(self) -> Plain:
        return np.arange(len(self.lanes)).reshape(self.frame)

    def rearranged(self, places: Plain, axis: int | None) -> Strip:
        lanes = tuple(self.lanes[place] for place in places.ravel().tolist())
        return replace(self, lanes=lanes, frame=places.shape, axis=axis)

    def position(self, m: Machine, lane: Lane, offset: Value) -> Value:
        """In the lane's store."""
        linear = m.integers.linear
        return arithmetic.from_linear(m, m.integers.combine(linear(lane.start), linear(offset), self.step))

    def get(self, m: Machine, lane: Lane, offset: Value) -> Value:
        position = self.position(m, lane, offset)
        if type(m.read(lane.store)) is Tape:
            return tapes.read(m, lane.store, m.integers.linear(position))
        return lane.store.get(m, position)

    def put(self, m: Machine, lane: Lane, offset: Value, value: Value) -> None:
        position = self.position(m, lane, offset)
        if type(m.read(lane.store)) is not Tape:
            return lane.store.put(m, position, value)
        lane.store.check_unsealed(m)
        tapes.write(m, lane.store, m.integers.linear(position), value)
        return lane.store.added(m, value)

    def _elements(self, m: Machine) -> list[tuple[Lane, int]]:
        if isinstance(self.count, Node):
            m.refuse("this needs an array of known length", KNOWN_LENGTH_HELP)
        m.spend(self.count * len(self.lanes))
        offsets = np.arange(self.count).reshape([-1 if k == self.axis else 1 for k in range(len(self.frame))])
        places, offsets = np.broadcast_arrays(self.places(), offsets)
        return [
            (self.lanes[place], offset)
            for place, offset in zip(places.flat, offsets.ravel().tolist(), strict=True)
        ]

    def cells(self, m: Machine) -> list[Value]:
        return [self.get(m, lane, offset) for lane, offset in self._elements(m)]

    def write(self, m: Machine, cells: Sequence[Value]) -> None:
        for (lane, offset), cell in zip(self._elements(m), cells, strict=True):
            self.put(m, lane, offset, cell)

    def frozen(self, m: Machine) -> list[Series]:
        """The present elements of each lane, safe from later writes."""
        stores = {lane.store: None for lane in self.lanes}
        sources = {store: snapshot(m, store) for store in stores}
        return [
            series.sliced(m, sources[lane.store], m.integers.linear(lane.start), self.step)
            for lane in self.lanes
        ]


View: TypeAlias = Grid | Strip


class Viewer(Composite):
    """A value that has a view: an array."""

    dtype: DType

    def view(self, m: Machine) -> View:
        raise NotImplementedError


@lru_cache(maxsize=64)
def in_a_row(size: int) -> Plain:
    return np.arange(size)


def new_grid(
    m: Machine, cells: list[Value], shape: Sequence[int], dtype: DType, like: Plain | None = None
) -> Grid:
    """A fresh array from its cells in C order, laid out in memory as `like` is."""
    sequences.check_size(m, len(cells))
    index = in_a_row(len(cells)).reshape(shape)
    if like is not None and like.ndim > 1 and not like.flags.c_contiguous:
        order, index = index, np.empty_like(like, np.intp)
        memory = index.ravel("K")
        index[...] = order
        cells = [cells[place] for place in memory.tolist()]
        memory[:] = in_a_row(len(cells))
    return Grid(Store(m, cells), index, dtype, True)


def grid_of(m: Machine, array: Plain) -> Grid:
    sequences.check_size(m, array.size)
    if array.dtype.kind == "c":
        cells = [m.library.adopt(m, cell) for cell in array.flat]
    elif array.dtype not in KINDS:
        m.refuse(f"an array of type {array.dtype} is not supported")
    else:
        cells = list(array.flat)
    return new_grid(m, cells, array.shape, array.dtype, array)


def new_strip(
    m: Machine, sources: Sequence[Series], frame: Sequence[int], axis: int | None, count: Value, dtype: DType
) -> Strip:
    lanes = tuple(Lane(Store(m, Tape(count, source))) for source in sources)
    for lane in lanes:
        lane.store.shared = len(lanes) > 1
    return Strip(lanes, tuple(frame), axis, count, dtype, whole=True)


def surveyed(m: Machine, dtype: DType, formula: Callable[[Linear], Value], count: Value) -> Series:
    """A series whose checks have been made, and whose bag is known."""
    source = series.Formula(m, kind_for(m, dtype), formula)
    series.survey(m, source, count)
    return source


def is_short(view: View, most: int = limits.LONG_LOOP) -> bool:
    return isinstance(view, Grid) or (type(view.count) is int and view.count <= most)


def as_grid(m: Machine, view: View) -> Grid:
    """For reading only. Refused when a length is not known."""
    return view if isinstance(view, Grid) else new_grid(m, view.cells(m), view.dims, view.dtype)


def settled(m: Machine, view: View, most: int = limits.LONG_LOOP) -> View:
    """For reading only: a grid wherever the shape allows one."""
    return as_grid(m, view) if is_short(view, most) else view


def as_strip(m: Machine, view: View, axis: int) -> Strip:
    """The same elements, with `axis` as the one that may be long."""
    if isinstance(view, Strip) and view.axis == axis:
        return view
    grid = as_grid(m, view)
    index = grid.index
    frame = tuple(1 if k == axis else size for k, size in enumerate(index.shape))
    starts = index.take([0], axis).ravel().tolist() if index.size else [0] * math.prod(frame)
    lanes = tuple(Lane(grid.store, start) for start in starts)
    return Strip(lanes, frame, axis, index.shape[axis], grid.dtype, index.strides[axis] // index.itemsize)


def size_of(m: Machine, view: View) -> Value:
    if isinstance(view, Grid):
        return view.index.size
    return view.count if len(view.lanes) == 1 else arithmetic.binary(m, "*", view.count, len(view.lanes))


def copied(m: Machine, view: View) -> View:
    if isinstance(view, Grid):
        return new_grid(m, list(view.cells(m)), view.dims, view.dtype, view.index)
    if is_short(view):
        return as_grid(m, view)
    return new_strip(m, view.frozen(m), view.frame, view.axis, view.count, view.dtype)


def scalar_or(m: Machine, view: View) -> Value:
    """NumPy's functions give a scalar where the result has no axes."""
    return view if view.dims else view.cells(m)[0]


def stores_in(view: View) -> list[Store]:
    return [view.store] if isinstance(view, Grid) else [lane.store for lane in view.lanes]


def bag_of_all(m: Machine, view: View) -> Node:
    return bags.bag_of(
        m, view.cells(m) if isinstance(view, Grid) else [bag_in(m, lane) for lane in view.frozen(m)]
    )
