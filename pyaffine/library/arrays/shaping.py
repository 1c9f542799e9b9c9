"""Functions that give another view of the same memory, and questions about an array's shape."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays import assigning, indexing
from pyaffine.library.arrays.array import published
from pyaffine.library.arrays.entering import NDARRAY, function
from pyaffine.library.arrays.operands import axis_of, dims_of, filled, fixed, is_complex, really, view_of
from pyaffine.library.arrays.reducing import axes_of
from pyaffine.library.arrays.views import (
    KNOWN_LENGTH_HELP,
    Grid,
    Lane,
    Plain,
    Strip,
    View,
    as_grid,
    bag_of_all,
    copied,
    is_short,
    new_strip,
    size_of,
    stores_in,
)
from pyaffine.library.registry import table
from pyaffine.semantics import arithmetic, bags, comparing, exceptions, sequences, series
from pyaffine.semantics.kinds import is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Unknown, Value

MOST_LANES = 1024
table("numpy.lib")


def reindexed(m: Machine, grid: Grid, change: Callable[[Plain], Plain]) -> View:
    """A view where NumPy gives one, and otherwise a copy."""
    index = really(m, change, grid.index)
    if np.may_share_memory(index, grid.index):
        return grid.viewed(index)
    return copied(m, Grid(grid.store, index, grid.dtype))


def as_if_viewed(m: Machine, source: View, result: View) -> View:
    """A copy that stands for a view. Any later write to either is refused."""
    for store in (*stores_in(source), *stores_in(result)):
        store.seal(m)
    return result


def _turned(m: Machine, view: View, change: Callable[[Plain], Plain]) -> View:
    """For a change that moves axes, or adds and drops axes of length one."""
    if isinstance(view, Grid):
        return reindexed(m, view, change)
    if view.axis is None:
        return view.rearranged(really(m, change, view.places()), None)
    # The long axis stands in as two elements at one place, so its stride gives it away.
    marked = np.broadcast_to(
        view.places(), [2 if k == view.axis else size for k, size in enumerate(view.frame)]
    )
    result = really(m, change, marked)
    axis = next(k for k, size in enumerate(result.shape) if size == 2 and not result.strides[k])
    return view.rearranged(result.take([0], axis), axis)


def _turning(name: str) -> Callable[..., Value]:
    def model(m: Machine, a: Value, *args: Value, **kwargs: Value) -> Value:
        plain, named = (
            fixed(m, args, "an axis"),
            {key: fixed(m, value, "an axis") for key, value in kwargs.items()},
        )
        view = view_of(m, a)
        if name == "squeeze" and isinstance(view, Strip) and view.axis is not None:
            if type(view.count) is int and view.count == 1:
                view = replace(view, axis=None)
            elif not m.ordered(Linear(2), m.integers.linear(view.count)) and not any(
                (*args, *kwargs.values())
            ):
                m.ledger.assume("an array of unknown length that is squeezed has more than one element")
        return _turned(m, view, lambda index: getattr(np, name)(index, *plain, **named))

    return model


function("transpose permute_dims")(_turning("transpose"))
function("swapaxes", "swapaxes")(_turning("swapaxes"))
function("squeeze", "squeeze")(_turning("squeeze"))
function("moveaxis")(_turning("moveaxis"))
function("expand_dims")(_turning("expand_dims"))
function("atleast_1d")(lambda m, a, /: _turned(m, view_of(m, a), np.atleast_1d))
function("atleast_2d")(lambda m, a, /: _turned(m, view_of(m, a), np.atleast_2d))
transposed = _turning("transpose")
function("", "transpose")(lambda m, a, /, *axes: transposed(m, a, *(axes if len(axes) < 2 else (axes,))))
NDARRAY.property("T")(lambda m, a: published(transposed(m, a)))


@function("flip")
def flipped(m: Machine, a: Value, /, axis: Value = None) -> Value:
    view = view_of(m, a)
    axes = axes_of(m, axis, len(view.dims))
    return indexing.read(
        m, view, tuple(slice(None, None, -1 if k in axes else None) for k in range(len(view.dims)))
    )


function("flipud")(lambda m, a, /: flipped(m, a, 0))
function("fliplr")(lambda m, a, /: flipped(m, a, 1))


def flattened(m: Machine, view: View) -> View:
    """For reading only: it may be a view or a copy."""
    if is_short(view):
        return reindexed(m, as_grid(m, view), np.ravel)
    assert isinstance(view, Strip)
    if len(view.lanes) == 1:
        return replace(view, frame=(1,), axis=0)
    bag = bag_of_all(m, view)
    mixed = series.Formula(m, bag.kind, lambda index: bags.pick(m, bag), bag)
    return new_strip(m, [mixed], (1,), 0, size_of(m, view), view.dtype)


def _order(m: Machine, view: View, order: Value) -> Any:
    if order != "C" and not isinstance(view, Grid):
        m.refuse("only C order is supported on an array of unknown length")
    return fixed(m, order, "the order")


@function("reshape")
def reshaped(m: Machine, a: Value, /, shape: Value, order: Value = "C") -> View:
    view, dims = view_of(m, a), dims_of(m, shape)
    order = _order(m, view, order)
    known = not any(isinstance(size, Node) for size in dims)
    if isinstance(view, Grid) and known:
        return reindexed(m, view, lambda index: index.reshape(dims, order=order))
    if isinstance(view, Grid):
        m.refuse("this shape depends on a signal")
    if len(view.lanes) > 1 or view.axis is None:
        if is_short(view):
            return as_if_viewed(m, view, reshaped(m, as_grid(m, view), dims))
        if len(dims) == len(view.dims) and all(
            new is old or new == old or (new == -1 and k == view.axis)
            for k, (new, old) in enumerate(zip(dims, view.dims, strict=True))
        ):
            return view
        return as_if_viewed(m, view, reshaped(m, flattened(m, view), dims))
    return _folded(m, view, dims)


def _folded(m: Machine, view: Strip, dims: tuple[Value, ...]) -> Strip:
    """One lane, dealt out into several."""
    open_axes = [axis for axis, size in enumerate(dims) if isinstance(size, Node) or size < 0]
    axis = open_axes[0] if open_axes else int(np.argmax(dims)) if dims else 0
    frame = tuple(1 if k == axis else size for k, size in enumerate(dims))
    if len(open_axes) > 1 or not dims or not 0 < math.prod(frame) <= MOST_LANES:
        m.refuse("this shape is not supported for an array of unknown length", KNOWN_LENGTH_HELP)
    lanes, inner = math.prod(frame), math.prod(frame[axis:])
    if lanes == 1 and not (type(dims[axis]) is int and dims[axis] >= 0) and dims[axis] in (-1, view.count):
        return replace(view, frame=frame, axis=axis)
    count = (
        dims[axis]
        if isinstance(dims[axis], Node) or dims[axis] >= 0
        else arithmetic.binary(m, "//", view.count, lanes)
    )
    exceptions.insist(
        m, comparing.test(m, "==", arithmetic.binary(m, "*", count, lanes), view.count), ValueError
    )
    [lane], starts = view.lanes, []
    for place in range(lanes):
        offset = arithmetic.binary(
            m, "+", arithmetic.binary(m, "*", count, place // inner * inner), place % inner
        )
        starts.append(Lane(lane.store, view.position(m, lane, offset)))
    return Strip(tuple(starts), frame, axis, count, view.dtype, view.step * inner)


function("", "reshape")(
    lambda m, a, /, *shape, order="C": reshaped(m, a, shape[0] if len(shape) == 1 else shape, order)
)


@function("ravel", "ravel")
def _ravel(m: Machine, a: Value, order: Value = "C") -> View:
    view = view_of(m, a)
    order = _order(m, view, order)
    if isinstance(view, Grid):
        return reindexed(m, view, lambda index: index.ravel(order))
    if view.contiguous:
        return flattened(m, view) if not is_short(view) else reshaped(m, view, -1)
    return as_if_viewed(m, view, copied(m, flattened(m, view)))


@function("", "flatten")
def _flatten(m: Machine, a: Value, order: Value = "C") -> View:
    view = view_of(m, a)
    order = _order(m, view, order)
    return (
        reindexed(m, view, lambda index: index.flatten(order))
        if isinstance(view, Grid)
        else copied(m, flattened(m, view))
    )


@function("broadcast_to")
def _broadcast_to(m: Machine, array: Value, shape: Value) -> View:
    view, dims = view_of(m, array), dims_of(m, shape)
    if isinstance(view, Grid) and not any(isinstance(size, Node) for size in dims):
        sequences.check_size(m, math.prod(dims))
        return view.viewed(really(m, np.broadcast_to, view.index, dims))
    result = filled(m, dims, None, view.dtype)
    assigning.assign(m, result, view)
    return as_if_viewed(m, view, result)


@function("sliding_window_view", into=table("numpy.lib.stride_tricks"))
def _windows(m: Machine, x: Value, window_shape: Value, axis: Value = None) -> View:
    view, sizes = view_of(m, x), fixed(m, dims_of(m, window_shape), "the window")
    if isinstance(view, Grid):
        real = np.lib.stride_tricks.sliding_window_view
        index = really(m, real, view.index, sizes, fixed(m, axis, "the axis"))
        sequences.check_size(m, index.size)
        return view.viewed(index)
    if view.frame != (1,) or len(sizes) != 1 or not 0 < sizes[0] <= MOST_LANES or axis not in (None, 0, -1):
        m.refuse("these windows are not supported on an array of unknown length", KNOWN_LENGTH_HELP)
    exceptions.insist(m, comparing.test(m, ">=", view.count, sizes[0]), ValueError)
    [lane], count = view.lanes, arithmetic.binary(m, "-", view.count, sizes[0] - 1)
    lanes = tuple(Lane(lane.store, view.position(m, lane, offset)) for offset in range(sizes[0]))
    return Strip(lanes, (1, sizes[0]), 0, count, view.dtype, view.step)


def _dims(m: Machine, a: Value) -> tuple[Value, ...]:
    return () if is_number(a) or is_complex(a) else view_of(m, a).dims


@function("isscalar")
def _is_scalar(m: Machine, element: Value) -> bool:
    if isinstance(element, Unknown):
        element.cannot(m, "")
    return is_number(element) or is_complex(element) or isinstance(element, (str, bytes))


NDARRAY.property("shape")(function("shape")(_dims))
NDARRAY.property("ndim")(function("ndim")(lambda m, a: len(_dims(m, a))))
NDARRAY.property("size")(lambda m, a: size_of(m, a.view(m)))
function("size")(
    lambda m, a, axis=None: (
        (size_of(m, view_of(m, a)) if _dims(m, a) else 1)
        if axis is None
        else _dims(m, a)[axis_of(m, axis, len(_dims(m, a)))]
    )
)
NDARRAY.property("dtype")(lambda m, a: a.dtype)
NDARRAY.property("itemsize")(lambda m, a: a.dtype.itemsize)
NDARRAY.property("nbytes")(lambda m, a: arithmetic.binary(m, "*", size_of(m, a.view(m)), a.dtype.itemsize))
NDARRAY.method("__len__")(lambda m, a: a.length(m))
