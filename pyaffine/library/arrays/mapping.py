"""Applies a function of numbers to arrays, element by element, with broadcasting."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import INT
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays.operands import really, same_length, stored
from pyaffine.library.arrays.views import (
    KNOWN_LENGTH_HELP,
    DType,
    Grid,
    Strip,
    View,
    as_grid,
    as_strip,
    bag_of_all,
    copied,
    kind_for,
    new_grid,
    new_strip,
    settled,
    size_of,
    surveyed,
)
from pyaffine.semantics import arithmetic, bags, comparing, sequences, series
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.tapes import Filled, Series, Tape
from pyaffine.semantics.values import Value

Function = Callable[..., Value]


def is_view(value: Value) -> bool:
    return isinstance(value, (Grid, Strip))


def mapped(m: Machine, operands: Sequence[Value], function: Function, dtype: DType) -> View:
    """Operands are views or numbers. `function` takes one number of each."""
    selections = [selection_in(m, each) for each in operands if is_view(each)]
    if selections and all(each and selections[0] and each.key == selections[0].key for each in selections):
        return _mapped_selections(m, operands, function, dtype)
    operands = [settled(m, each) if is_view(each) else each for each in operands]
    if any(isinstance(each, Strip) for each in operands):
        return _mapped_strips(m, operands, function, dtype)
    indices = [each.index for each in operands if isinstance(each, Grid)]
    shape = really(m, np.broadcast_shapes, *(index.shape for index in indices))
    size = math.prod(shape)
    sequences.check_size(m, size)
    m.spend(size // 2)
    columns = [spread(m, each, shape) if isinstance(each, Grid) else [each] * size for each in operands]
    cells = [stored(m, function(*row), dtype) for row in zip(*columns, strict=True)]
    layout = None
    if size and not all(index.flags.c_contiguous for index in indices):
        layout = np.nditer([*indices, None]).operands[-1]
    return new_grid(m, cells, shape, dtype, layout)


def spread(m: Machine, grid: Grid, shape: Sequence[int]) -> list[Value]:
    """Its cells, broadcast to a shape."""
    if grid.dims == tuple(shape):
        return grid.cells(m)
    return Grid(grid.store, really(m, np.broadcast_to, grid.index, shape), grid.dtype).cells(m)


class Lanes(NamedTuple):
    """Operands that are broadcast along one long axis. Each row has a series or a number per operand."""

    rows: list[list[Value]]
    frame: tuple[int, ...]
    axis: int
    size: Value


def _with_ends_broadcast(m: Machine, operands: Sequence[Value]) -> Sequence[Value]:
    """A slice such as `y[:1]` has one element unless `y` is empty. Beside a longer array it is broadcast."""
    single = [isinstance(each, Strip) and m.integers.span(each.count)[1] <= 1 for each in operands]
    if not any(single) or all(
        one for one, each in zip(single, operands, strict=True) if isinstance(each, Strip)
    ):
        return operands
    m.ledger.assume("a slice of one element that is broadcast is empty only if the other array is")
    return [
        as_grid(m, replace(each, count=1)) if one else each
        for one, each in zip(single, operands, strict=True)
    ]


def lanes_of(m: Machine, operands: Sequence[Value]) -> Lanes:
    ndim = max(len(each.dims) for each in operands if is_view(each))
    axes = {
        each.axis + ndim - len(each.frame)
        for each in operands
        if isinstance(each, Strip) and each.axis is not None
    }
    if len(axes) != 1:
        m.refuse("an array with two axes of unknown length is not supported", KNOWN_LENGTH_HELP)
    axis, count = axes.pop(), None
    pools, places = [], []
    for each in _with_ends_broadcast(m, operands):
        own = axis - ndim + len(each.dims) if is_view(each) else -1
        if own >= 0 and (isinstance(each, Strip) or each.dims[own] != 1):
            strip = as_strip(m, each, own)
            count = strip.count if count is None else same_length(m, count, strip.count)
            pools.append(strip.frozen(m))
            places.append(strip.places())
        else:
            pools.append(list(each.cells(m)) if is_view(each) else [each])
            places.append(np.arange(len(pools[-1])).reshape(each.dims if is_view(each) else ()))
    places = list(really(m, np.broadcast_arrays, *places))
    columns = [[pool[place] for place in where.flat] for pool, where in zip(pools, places, strict=True)]
    return Lanes([list(row) for row in zip(*columns, strict=True)], places[0].shape, axis, count)


def _mapped_strips(m: Machine, operands: Sequence[Value], function: Function, dtype: DType) -> View:
    rows, frame, axis, count = lanes_of(m, operands)
    lanes = [combined(m, row, function, dtype, count) for row in rows]
    return settled(m, new_strip(m, lanes, frame, axis, count, dtype))


def combined(m: Machine, row: Sequence[Value], function: Function, dtype: DType, count: Value) -> Series:
    """The series of `function` on series and numbers."""

    def cell(index: Linear) -> Value:
        return stored(
            m, function(*(each.at(m, index) if isinstance(each, Series) else each for each in row)), dtype
        )

    sources = [each for each in row if isinstance(each, Series)]
    uniform = all(
        isinstance(each, Filled) and each.bag and not isinstance(each.value, Node) for each in sources
    )
    # A signal could be a fresh draw, or a rounding, that differs from cell to cell.
    if (
        uniform
        and m.ordered(Linear(1), m.integers.linear(count))
        and not isinstance(value := cell(Linear(0)), Node)
    ):
        return Filled(m, kind_for(m, dtype), value)
    return surveyed(m, dtype, cell, count)


class Selection(series.Formula):
    """The elements of `function(*operands)` where a mask of signals is true, in an order that is not kept.

    Knowing where they came from keeps `y[mask] = f(x[mask])` as tight as a branch.
    """

    def __init__(
        self, m: Machine, mask: View, operands: Sequence[Value], function: Function, dtype: DType
    ) -> None:
        kind = kind_for(m, dtype)

        def held(flag: Value, *cells: Value) -> Value:
            return m.branch(
                comparing.truth(m, flag),
                lambda: bags.bag_of(m, [stored(m, function(*cells), dtype)]),
                lambda: m.emit("bag", (), kind),
            )

        bag = bag_of_all(m, mapped(m, [mask, *operands], held, dtype))
        super().__init__(m, kind, lambda index: bags.pick(m, bag), bag)
        self.mask, self.key = mask, mask_key(m, mask)
        self.operands, self.function = operands, function


def mask_key(m: Machine, mask: View) -> Hashable:
    """Equal for masks that are the same on every run."""
    return (mask.dims, *(mask.cells(m) if isinstance(mask, Grid) else mask.frozen(m)))


def selection_in(m: Machine, view: View) -> Selection | None:
    if not (isinstance(view, Strip) and view.whole and view.frame == (1,)):
        return None
    tape = m.read(view.lanes[0].store)
    untouched = type(tape) is Tape and tape.written is None and isinstance(tape.origin, Selection)
    # A copy of its first few elements has the same origin, and another count.
    return (
        tape.origin if untouched and view.count is m.builder.recall(("selected", tape.origin.key)) else None
    )


def selected(m: Machine, view: View, mask: View) -> Strip:
    """`view[mask]`, for a mask of the same shape."""
    source = Selection(m, copied(m, mask), [copied(m, view)], lambda cell: cell, view.dtype)
    count = m.builder.recall(("selected", source.key))
    if count is None:
        size = size_of(m, mask)
        count = arithmetic.fresh(m, 0, math.inf if isinstance(size, Node) else size, INT, "a mask's count")
        m.builder.remember(("selected", source.key), count)
    return new_strip(m, [source], (1,), 0, count, view.dtype)


def _mapped_selections(m: Machine, operands: Sequence[Value], function: Function, dtype: DType) -> View:
    sources = [selection_in(m, each) if is_view(each) else None for each in operands]
    first, strip = next((source, each) for source, each in zip(sources, operands, strict=True) if source)

    def composed(*cells: Value) -> Value:
        rest = iter(cells)
        with m.ledger.muted():
            values = [
                stored(m, source.function(*(next(rest) for _ in source.operands)), each.dtype)
                if source
                else each
                for source, each in zip(sources, operands, strict=True)
            ]
        return function(*values)

    inner = [each for source in sources if source for each in source.operands]
    return new_strip(m, [Selection(m, first.mask, inner, composed, dtype)], (1,), 0, strip.count, dtype)
