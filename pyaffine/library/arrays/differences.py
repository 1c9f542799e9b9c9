"""Functions that are slices, joins and arithmetic put together: `diff`, `pad`, `split` and the like."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from pyaffine.library.arrays import indexing
from pyaffine.library.arrays.array import published
from pyaffine.library.arrays.entering import function
from pyaffine.library.arrays.joining import joined, rearranged, shuffled
from pyaffine.library.arrays.operands import (
    FLOAT64,
    axis_of,
    converted,
    filled,
    fixed,
    really,
    view_of,
)
from pyaffine.library.arrays.reductions import total
from pyaffine.library.arrays.shaping import flattened
from pyaffine.library.arrays.ufuncs import apply
from pyaffine.library.arrays.views import Strip, View, copied, is_short
from pyaffine.semantics import arithmetic, comparing, exceptions, operators, sequences
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

COPYING_MODES = ("constant", "edge", "reflect", "symmetric", "wrap")


def part(
    m: Machine, view: View, axis: int, start: Value = None, stop: Value = None, step: Value = None
) -> View:
    return indexing.read(m, view, (*[slice(None)] * axis, slice(start, stop, step)))  # type: ignore[no-any-return]


def _edge(m: Machine, view: View, axis: int, value: Value) -> View:
    """What is put before or after an array: a scalar fills one place along the axis."""
    edge = view_of(m, value)
    dims = [1 if k == axis else size for k, size in enumerate(view.dims)]
    return edge if edge.dims else filled(m, dims, edge.cells(m)[0], edge.dtype)


@function("diff")
def diff(
    m: Machine, a: Value, n: Value = 1, axis: Value = -1, prepend: Value = None, append: Value = None
) -> Value:
    view, order = view_of(m, a), fixed(m, operators.index(m, n), "the order")
    exceptions.insist(m, order >= 0, ValueError)
    if not order:
        return a
    along = axis_of(m, axis, len(view.dims))
    if prepend is not None or append is not None:
        before, after = ([] if each is None else [_edge(m, view, along, each)] for each in (prepend, append))
        view = joined(m, [*before, view, *after], along)
    for _ in range(order):
        m.spend(10)
        view = apply(
            m,
            "not_equal" if view.dtype == bool else "subtract",
            part(m, view, along, 1),
            part(m, view, along, None, -1),
        )
    return view


@function("ediff1d")
def _ediff1d(m: Machine, ary: Value, to_end: Value = None, to_begin: Value = None) -> View:
    view = flattened(m, view_of(m, ary))
    before, after = (
        [] if each is None else [flattened(m, view_of(m, each, view.dtype))] for each in (to_begin, to_end)
    )
    return joined(m, [*before, diff(m, view), *after], 0)


@function("gradient", real=np.gradient)
def _gradient(m: Machine, f: Value, spacing: Value = 1.0, /, *, axis: Value = None) -> View:
    view = view_of(m, f)
    if (axis is None and len(view.dims) != 1) or view_of(m, spacing).dims or view.dtype == bool:
        m.refuse("`gradient` of signals is supported along one axis, with an even spacing")
    view, along = (
        view if view.dtype.kind == "f" else converted(m, view, FLOAT64),
        axis_of(m, axis or 0, len(view.dims)),
    )
    exceptions.insist(m, comparing.test(m, ">=", view.dims[along], 2), ValueError)

    def slope(later: View, earlier: View, width: Value) -> View:
        return converted(m, apply(m, "divide", apply(m, "subtract", later, earlier), width), view.dtype)

    first = slope(part(m, view, along, 1, 2), part(m, view, along, 0, 1), spacing)
    inner = slope(
        part(m, view, along, 2), part(m, view, along, None, -2), operators.binary(m, "*", 2.0, spacing)
    )
    return joined(
        m, [first, inner, slope(part(m, view, along, -1), part(m, view, along, -2, -1), spacing)], along
    )


@function("trapezoid")
def _trapezoid(m: Machine, y: Value, x: Value = None, dx: Value = 1.0, axis: Value = -1) -> Value:
    view = view_of(m, y)
    along = axis_of(m, axis, len(view.dims))
    if x is not None and len(view_of(m, x).dims) != len(view.dims):
        m.refuse("`trapezoid` needs `x` to have as many axes as `y`")
    heights = apply(m, "add", part(m, view, along, 1), part(m, view, along, None, -1))
    areas = apply(m, "multiply", dx if x is None else diff(m, x, 1, along), heights)
    return total(m, apply(m, "divide", areas, 2.0), along)


@function("pad")
def pad(
    m: Machine, array: Value, pad_width: Value, mode: Value = "constant", *, constant_values: Value = 0
) -> View:
    view, mode = view_of(m, array), fixed(m, mode, "the mode")
    if mode not in COPYING_MODES:
        m.refuse(f"padding with mode={mode!r} is not supported", f"use one of {', '.join(COPYING_MODES)}")
    widths, values = (
        _pairs(m, view_of(m, *each), len(view.dims)) for each in ((pad_width,), (constant_values, view.dtype))
    )
    view = view if view.dims and widths else copied(m, view)
    for axis, (sizes, ends) in enumerate(zip(widths, values, strict=True)):
        sizes = [operators.index(m, size) for size in sizes]
        if mode == "constant":
            before, after = (
                filled(m, [size if k == axis else each for k, each in enumerate(view.dims)], end, view.dtype)
                for size, end in zip(sizes, ends, strict=True)
            )
            view = joined(m, [before, view, after], axis)
        else:
            view = _padded_with_copies(m, view, axis, sizes, mode)
    return view


def _pairs(m: Machine, view: View, ndim: int) -> list[list[Value]]:
    cells = view.cells(m)
    places = really(m, np.broadcast_to, np.arange(len(cells)).reshape(view.dims), (ndim, 2))
    return [[cells[place] for place in row] for row in places.tolist()]


def _padded_with_copies(m: Machine, view: View, axis: int, sizes: list[Value], mode: Any) -> View:
    if isinstance(view, Strip) and not is_short(view) and view.axis == axis:
        for size in sizes:
            exceptions.insist(m, comparing.test(m, ">=", size, 0), ValueError)
        before, after = (shuffled(m, view, size) for size in sizes)
        return joined(m, [before, view, after], axis)
    widths = [fixed(m, tuple(sizes), "the padding") if k == axis else (0, 0) for k in range(len(view.dims))]
    if isinstance(view, Strip) and not is_short(view):
        sequences.check_size(m, 200 * sum(widths[axis]))
        return copied(m, view.rearranged(really(m, np.pad, view.places(), widths, mode), view.axis))
    sequences.check_size(m, math.prod(size + sum(pair) for size, pair in zip(view.dims, widths, strict=True)))
    return rearranged(m, [view], lambda numbers: np.pad(numbers, widths, mode))


def _splitting(evenly: bool) -> Any:
    def model(m: Machine, ary: Value, indices_or_sections: Value, axis: Value = 0) -> Value:
        view, cuts = view_of(m, ary), fixed(m, indices_or_sections, "where to split")
        along = axis_of(m, axis, len(view.dims))
        if not np.ndim(cuts):
            sections = int(cuts)
            exceptions.insist(m, sections > 0, ValueError)
            m.spend(sections)
            size, extra = (arithmetic.binary(m, op, view.dims[along], sections) for op in ("//", "%"))
            if evenly:
                exceptions.insist(m, comparing.test(m, "==", extra, 0), ValueError)
            cuts = [
                arithmetic.binary(
                    m,
                    "+",
                    arithmetic.binary(m, "*", size, k),
                    0 if evenly else comparing.extreme(m, "min", extra, k),
                )
                for k in range(1, sections)
            ]
        ends = itertools.pairwise([None, *cuts, None])
        return sequences.List(m, [published(part(m, view, along, start, stop)) for start, stop in ends])

    return model


function("split")(_splitting(True))
function("array_split")(_splitting(False))
