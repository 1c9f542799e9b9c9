"""Functions that copy elements into a new order, or join arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays import indexing
from pyaffine.library.arrays.array import published
from pyaffine.library.arrays.entering import NUMPY, function
from pyaffine.library.arrays.mapping import is_view
from pyaffine.library.arrays.operands import (
    as_dtype,
    axis_of,
    converted,
    dims_of,
    fixed,
    plains,
    really,
    same_length,
    stored,
    view_of,
)
from pyaffine.library.arrays.shaping import flattened, transposed
from pyaffine.library.arrays.stores import Store, bag_in
from pyaffine.library.arrays.ufuncs import apply, into, operand_of, promoted
from pyaffine.library.arrays.views import (
    KNOWN_LENGTH_HELP,
    Grid,
    Lane,
    Strip,
    View,
    as_grid,
    as_strip,
    copied,
    is_short,
    new_grid,
    new_strip,
    settled,
    size_of,
)
from pyaffine.semantics import (
    arithmetic,
    bags,
    comparing,
    exceptions,
    iteration,
    operators,
    sequences,
    series,
    subscripts,
)
from pyaffine.semantics.kinds import is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.tapes import Series
from pyaffine.semantics.values import Thing, Value


def rearranged(m: Machine, views: Sequence[View], real: Callable[..., Any]) -> View:
    """Runs the real function on the elements' numbers. Those start at 1, so that a zero it adds stays one."""
    dtype = np.result_type(*(view.dtype for view in views))
    pool, numbers = [stored(m, 0, dtype)], []
    for grid in (as_grid(m, converted(m, view, dtype)) for view in views):
        numbered = np.empty_like(grid.index)
        numbered[...] = np.arange(len(pool), len(pool) + numbered.size).reshape(grid.dims)
        numbers.append(numbered)
        pool += grid.cells(m)
    result = np.asarray(really(m, real, *numbers))
    return new_grid(m, [pool[place] for place in result.ravel().tolist()], result.shape, dtype, result)


def shuffled(m: Machine, view: Strip, count: Value, *extra: Value) -> Strip:
    """Each lane's elements, and some more, in an order that is not kept track of."""

    def lane(source: Series) -> Series:
        bag = bags.bag_of(m, [bag_in(m, source), *extra])
        return series.Formula(m, bag.kind, lambda index: bags.pick(m, bag), bag)

    return new_strip(m, list(map(lane, view.frozen(m))), view.frame, view.axis, count, view.dtype)


def joined(m: Machine, views: Sequence[View], axis: Value) -> View:
    """`concatenate`."""
    if not views:
        exceptions.throw(m, ValueError, "there is no array to join")
    if all(map(is_short, views)):
        sequences.check_size(m, sum(size_of(m, view) for view in views))
        return rearranged(m, views, lambda *parts: np.concatenate(parts, fixed(m, axis, "the axis")))
    views = [flattened(m, view) for view in views] if axis is None else views
    dtype, ndim = np.result_type(*(view.dtype for view in views)), len(views[0].dims)
    axis = axis_of(m, axis or 0, ndim)
    long = next(view.axis for view in views if isinstance(view, Strip) and not is_short(view))
    if long is None or any(len(view.dims) != ndim for view in views):
        exceptions.throw(m, ValueError, "arrays that are joined must have the same number of axes")
    first, *rest = strips = [as_strip(m, converted(m, view, dtype), long) for view in views]
    if axis != long:
        offsets = np.cumsum([0, *(len(strip.lanes) for strip in strips)])
        places = really(
            m,
            np.concatenate,
            [strip.places() + offset for strip, offset in zip(strips, offsets, strict=False)],
            axis,
        )
        count, pool = first.count, [lane for strip in strips for lane in strip.frozen(m)]
        for strip in rest:
            count = same_length(m, count, strip.count)
        return new_strip(m, [pool[place] for place in places.flat], places.shape, long, count, dtype)
    if any(strip.frame != first.frame for strip in rest):
        exceptions.throw(m, ValueError, "arrays that are joined must agree on their other axes")
    if first.whole and first.frame == (1,) and m.trials and all(is_short(strip, 16) for strip in rest):
        return _extended(m, first, [cell for strip in rest for cell in strip.cells(m)])
    first, *rest = [strip for strip in strips if isinstance(strip.count, Node) or strip.count]
    count, lanes = first.count, first.frozen(m)
    for strip in rest:
        lanes = [
            series.joined(m, ours, count, theirs) for ours, theirs in zip(lanes, strip.frozen(m), strict=True)
        ]
        count = arithmetic.binary(m, "+", count, strip.count)
    return new_strip(m, lanes, first.frame, long, count, dtype)


def _extended(m: Machine, vector: Strip, cells: Sequence[Value]) -> Strip:
    """As a list grows, so that `out = np.append(out, y)` keeps its shape from pass to pass."""
    store = Store(m, m.read(vector.lanes[0].store).copy())
    for cell in cells:
        store.append(m, cell)
    return Strip((Lane(store),), (1,), 0, store.length(m), vector.dtype, whole=True)


def _views(m: Machine, arrays: Value, dtype: Value = None) -> list[View]:
    return [
        view_of(m, each, None if dtype is None else as_dtype(m, dtype))
        for each in iteration.to_cells(m, arrays)
    ]


def _at_least(m: Machine, view: View, ndim: int) -> View:
    missing = ndim - len(view.dims)
    return indexing.read(m, view, (None,) * missing) if missing > 0 else view


@function("concatenate concat")
def _concatenate(
    m: Machine, arrays: Value, /, axis: Value = 0, out: Value = None, *, dtype: Value = None
) -> Value:
    return into(m, out, joined(m, _views(m, arrays, dtype), axis))


@function("append")
def _append(m: Machine, arr: Value, values: Value, axis: Value = None) -> View:
    dtype = (
        promoted(m, [view_of(m, arr), values])
        if is_number(values) and view_of(m, arr).dtype == np.float64
        else None
    )
    return joined(m, [view_of(m, arr), view_of(m, values, dtype)], axis)


@function("hstack")
def _hstack(m: Machine, tup: Value, *, dtype: Value = None) -> View:
    views = [_at_least(m, view, 1) for view in _views(m, tup, dtype)]
    return joined(m, views, int(bool(views) and len(views[0].dims) > 1))


function("vstack")(
    lambda m, tup, *, dtype=None: joined(m, [_at_least(m, view, 2) for view in _views(m, tup, dtype)], 0)
)


@function("column_stack")
def _column_stack(m: Machine, tup: Value) -> View:
    return joined(
        m,
        [view if len(view.dims) > 1 else transposed(m, _at_least(m, view, 2)) for view in _views(m, tup)],
        1,
    )


@function("stack")
def _stack(m: Machine, arrays: Value, axis: Value = 0, *, dtype: Value = None) -> View:
    views = _views(m, arrays, dtype)
    place = axis_of(m, axis, len(views[0].dims) + 1) if views else 0
    return joined(m, [indexing.read(m, view, (*[slice(None)] * place, None)) for view in views], place)


class Joiner(Thing):
    """`numpy.r_`."""

    label = "numpy.r_"

    def item(self, m: Machine, key: Value) -> Value:
        parts = key if type(key) is tuple else (key,)
        if any(isinstance(part, (slice, str)) for part in parts):
            m.refuse("slices and options in `np.r_` are not supported", "use np.arange and np.concatenate")
        dtype = promoted(m, [operand_of(m, part) for part in parts])
        return published(joined(m, [_at_least(m, view_of(m, part, dtype), 1) for part in parts], 0))


NUMPY.add("r_", Joiner())


@function("roll")
def _roll(m: Machine, a: Value, shift: Value, axis: Value = None) -> Value:
    view, axis = settled(m, view_of(m, a)), fixed(m, axis, "the axis")
    if (constants := plains(m, [shift])) is not None and isinstance(view, Grid):
        return rearranged(m, [view], lambda numbers: np.roll(numbers, constants[0], axis))
    if len(view.dims) > 1 and (axis is None or type(axis) is not int):
        m.refuse("this roll is supported on arrays of known length, by constants", "name one axis")
    along, steps = axis_of(m, axis or 0, len(view.dims)), operators.index(m, shift)
    if isinstance(view, Grid):
        if view.dims[along] < 16:
            turn = arithmetic.binary(m, "%", steps, max(view.dims[along], 1))
            return comparing.cases(m, turn, lambda k: published(_roll(m, view, k, axis)), "this shift")
        return shuffled(m, as_strip(m, view, along), view.dims[along])
    if along != view.axis:
        return copied(
            m, view.rearranged(np.roll(view.places(), fixed(m, steps, "this shift"), along), view.axis)
        )
    if type(steps) is not int or steps <= 0:
        return copied(m, view) if type(steps) is int and not steps else shuffled(m, view, view.count)
    wrapped = shuffled(m, view, steps).frozen(m)
    lanes = [series.joined(m, head, steps, lane) for head, lane in zip(wrapped, view.frozen(m), strict=True)]
    return new_strip(m, lanes, view.frame, along, view.count, view.dtype)


@function("insert")
def _insert(m: Machine, arr: Value, obj: Value, values: Value, axis: Value = None) -> View:
    view, place = view_of(m, arr), fixed(m, obj, "the position")
    extra = view_of(m, values, view.dtype)
    if is_short(view):
        return rearranged(
            m, [view, extra], lambda old, new: np.insert(old, place, new, fixed(m, axis, "the axis"))
        )
    if len(view.dims) > 1 or type(place) is not int:
        m.refuse("this needs an array of known length", KNOWN_LENGTH_HELP)
    before, after = (indexing.read(m, view, part) for part in (slice(place), slice(place, None)))
    return joined(
        m, [_at_least(m, extra, 1), view] if place == 0 else [before, _at_least(m, extra, 1), after], 0
    )


@function("delete")
def _delete(m: Machine, arr: Value, obj: Value, axis: Value = None) -> View:
    view, place = view_of(m, arr), fixed(m, obj, "the position")
    if not is_short(view) and len(view.dims) == 1 and type(place) is int and place in (0, -1):
        subscripts.checked_index(m, place, view.dims[0])
        return copied(m, indexing.read(m, view, slice(-1) if place else slice(1, None)))
    return rearranged(m, [view], lambda numbers: np.delete(numbers, place, fixed(m, axis, "the axis")))


@function("repeat", "repeat")
def _repeat(m: Machine, a: Value, repeats: Value, axis: Value = None) -> View:
    view = view_of(m, a)
    view = flattened(m, view) if axis is None else view
    along = axis_of(m, axis or 0, len(view.dims))
    if isinstance(repeats, Node) or (isinstance(view, Strip) and view.axis == along and not is_short(view)):
        strip = as_strip(m, view, along)
        return shuffled(m, strip, arithmetic.binary(m, "*", strip.count, operators.index(m, repeats)))
    times = fixed(m, repeats, "the number of repeats")
    sequences.check_size(m, int(np.max(times, initial=0)) * (size_of(m, view) if is_short(view) else 200))
    if isinstance(view, Strip) and not is_short(view):
        return copied(m, view.rearranged(really(m, np.repeat, view.places(), times, along), view.axis))
    return rearranged(m, [view], lambda numbers: np.repeat(numbers, times, along))


@function("tile")
def _tile(m: Machine, A: Value, reps: Value) -> View:
    times = dims_of(m, reps)
    view = _at_least(m, view_of(m, A), len(times))
    times = (1,) * (len(view.dims) - len(times)) + times
    open_axes = {k for k, each in enumerate(times) if isinstance(each, Node)}
    if not open_axes and is_short(view):
        sequences.check_size(m, math.prod(times) * max(size_of(m, view), 1))
        return rearranged(m, [view], lambda numbers: np.tile(numbers, times))
    axis = view.axis if isinstance(view, Strip) and not is_short(view) else min(open_axes)
    if axis is None or open_axes - {axis}:
        m.refuse("an array with two axes of unknown length is not supported", KNOWN_LENGTH_HELP)
    strip, others = as_strip(m, view, axis), [1 if k == axis else each for k, each in enumerate(times)]
    sequences.check_size(m, 200 * math.prod(others))
    strip = strip.rearranged(really(m, np.tile, strip.places(), others), axis)
    return (
        copied(m, strip)
        if times[axis] == 1
        else shuffled(m, strip, arithmetic.binary(m, "*", strip.count, times[axis]))
    )


@function("take", "take")
def _take(m: Machine, a: Value, indices: Value, axis: Value = None, *, mode: Value = "raise") -> Value:
    view = flattened(m, view_of(m, a)) if axis is None else view_of(m, a)
    along = axis_of(m, axis or 0, len(view.dims))
    if mode == "wrap":
        indices = apply(m, "remainder", indices, view.dims[along])
    elif mode == "clip":
        indices = apply(
            m, "minimum", apply(m, "maximum", indices, 0), arithmetic.binary(m, "-", view.dims[along], 1)
        )
    elif mode != "raise":
        exceptions.throw(m, ValueError, "the mode must be 'raise', 'wrap' or 'clip'")
    result = indexing.read(m, view, (*[slice(None)] * along, indices))
    return copied(m, result) if is_view(result) else result


def _square_part(name: str) -> Callable[..., Value]:
    def model(m: Machine, v: Value, /, k: Value = 0) -> View:
        view, offset = as_grid(m, view_of(m, v)), fixed(m, operators.index(m, k), "`k`")
        if len(view.dims) == 1:
            sequences.check_size(m, (view.dims[0] + abs(offset)) ** 2)
        if name == "diag" and len(view.dims) == 2:
            return view.viewed(np.diag(view.index, offset))
        return rearranged(m, [view], lambda numbers: getattr(np, name)(numbers, offset))

    return model


for _name in ("diag", "tril", "triu"):
    function(_name)(_square_part(_name))
