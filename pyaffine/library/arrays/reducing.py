"""Reduces or scans an array along axes, given what happens to one line of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays.mapping import combined
from pyaffine.library.arrays.operands import axis_of, stored
from pyaffine.library.arrays.stores import bag_in
from pyaffine.library.arrays.views import (
    KNOWN_LENGTH_HELP,
    DType,
    Grid,
    Plain,
    Strip,
    View,
    as_strip,
    is_short,
    kind_for,
    new_grid,
    new_strip,
    scalar_or,
    settled,
)
from pyaffine.semantics import arithmetic, bags, exceptions, series
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.tapes import Series
from pyaffine.semantics.values import Value

MOST_TERMS = 8192  # elements of a long array of known length that are taken one by one
MOST_SCANNED = 20_000  # operations of a scan that is unrolled
State = tuple[Value, ...]
Step = Callable[[Value, State], tuple[Value, State]]


def axes_of(m: Machine, axis: Value, ndim: int) -> tuple[int, ...]:
    if axis is None:
        return tuple(range(ndim))
    axes = tuple(axis_of(m, each, ndim) for each in (axis if type(axis) is tuple else (axis,)))
    if len(set(axes)) < len(axes):
        exceptions.throw(m, ValueError, "an axis is named twice")
    return axes


def lines(shape: Sequence[int], axes: Sequence[int]) -> Plain:
    """Positions in C order: a row for each line along `axes`."""
    along = math.prod(shape[axis] for axis in axes)
    others = math.prod(size for axis, size in enumerate(shape) if axis not in axes)
    positions = np.arange(along * others).reshape(shape)
    return np.moveaxis(positions, axes, range(-len(axes), 0)).reshape(others, along)


def reduced(
    m: Machine,
    view: View,
    axes: Sequence[int],
    keepdims: bool,
    dtype: DType,
    short: Callable[[list[Value]], Value],
    long: Callable[[Node, Value], Value] | None,
) -> Value:
    """`short` takes the elements of a line; `long`, their bag and their number."""
    view = settled(m, view, MOST_TERMS)
    frame = view.dims if isinstance(view, Grid) else view.frame
    shape = [1 if axis in axes else size for axis, size in enumerate(frame) if keepdims or axis not in axes]
    rows = lines(frame, axes).tolist()
    if isinstance(view, Grid):
        cells = view.cells(m)
        m.spend(len(cells) // 2)
        results = [stored(m, short([cells[place] for place in row]), dtype) for row in rows]
        return scalar_or(m, new_grid(m, results, shape, dtype))
    sources = view.frozen(m)
    assert view.axis is not None
    if view.axis not in axes:
        lanes = [
            combined(
                m, [sources[place] for place in row], lambda *cells: short(list(cells)), dtype, view.count
            )
            for row in rows
        ]
        axis = view.axis - (0 if keepdims else sum(each < view.axis for each in axes))
        return new_strip(m, lanes, shape, axis, view.count, dtype)
    if long is None:
        m.refuse("this needs an array of known length", KNOWN_LENGTH_HELP)
    results = []
    for row in rows:
        count = view.count if len(row) == 1 else arithmetic.binary(m, "*", view.count, len(row))
        results.append(
            stored(m, long(bags.bag_of(m, [bag_in(m, sources[place]) for place in row]), count), dtype)
        )
    return scalar_or(m, new_grid(m, results, shape, dtype))


def line_count(view: View, axis: int) -> int:
    """How many lines a scan along `axis` has; 1 for an axis of unknown length."""
    frame = view.dims if isinstance(view, Grid) or is_short(view) else view.frame
    return math.prod(size for k, size in enumerate(frame) if k != axis)


def scanned(
    m: Machine, view: View, axis: int, step: Step, starts: Sequence[State], cost: int = 1
) -> tuple[View, list[State]]:
    """Runs `step(element, state)` along each line. Gives its outputs, and each line's last state."""
    dtype, finals = view.dtype, []
    length = view.dims[axis]
    if isinstance(view, Strip) and view.axis != axis and not is_short(view):
        return _scanned_across(m, view, axis, step, starts), []
    if not is_short(view) or (
        length > 64 and length * cost * len(starts) > MOST_SCANNED and m.oracle is None
    ):
        strip, lanes = as_strip(m, view, axis), []
        for source, start in zip(strip.frozen(m), starts, strict=True):

            def advance(index: Linear, state: State, source: Series = source) -> tuple[Value, State]:
                return step(source.at(m, index), state)

            lanes.append(series.Recurrence(m, kind_for(m, dtype), advance, start))
            finals.append(series.survey(m, lanes[-1], length))
        return new_strip(m, lanes, strip.frame, axis, length, dtype), finals
    cells = list(view.cells(m))
    m.spend(len(cells) * cost // 4)
    for row, state in zip(lines(view.dims, [axis]).tolist(), starts, strict=True):
        for place in row:
            cells[place], state = step(cells[place], state)
        finals.append(state)
    return new_grid(m, cells, view.dims, dtype), finals


def _scanned_across(m: Machine, view: Strip, axis: int, step: Step, starts: Sequence[State]) -> Strip:
    """Along a short axis, anew at each position of the long one."""
    sources = view.frozen(m)
    lanes = list(sources)
    for row, start in zip(lines(view.frame, [axis]).tolist(), starts, strict=True):

        def last(*cells: Value, state: State = start) -> Value:
            for cell in cells:
                value, state = step(cell, state)
            return value

        for done, place in enumerate(row, 1):
            lanes[place] = combined(m, [sources[each] for each in row[:done]], last, view.dtype, view.count)
    return new_strip(m, lanes, view.frame, view.axis, view.count, view.dtype)
