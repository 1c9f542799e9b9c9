"""Spreads, norms and order statistics. Most lie in the hull of their elements."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays import assigning, indexing, summation
from pyaffine.library.arrays.array import Array
from pyaffine.library.arrays.entering import NUMPY, function
from pyaffine.library.arrays.joining import shuffled
from pyaffine.library.arrays.mapping import mapped
from pyaffine.library.arrays.operands import FLOAT64, axis_of, converted, fixed, stacked, view_of
from pyaffine.library.arrays.reducing import axes_of, lines, reduced
from pyaffine.library.arrays.reductions import greatest, insist_on_elements, least, mean, total
from pyaffine.library.arrays.scalars import extreme, roughly
from pyaffine.library.arrays.shaping import flattened
from pyaffine.library.arrays.ufuncs import apply
from pyaffine.library.arrays.views import KNOWN_LENGTH_HELP, Grid, Strip, View, kind_for, new_grid, settled
from pyaffine.library.registry import table
from pyaffine.semantics import arithmetic, bags, exceptions, operators
from pyaffine.semantics.arithmetic import binary
from pyaffine.semantics.comparing import test
from pyaffine.semantics.kinds import typed
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

LINALG = table("numpy.linalg")
LONGEST_SORTED = 5  # elements that are sorted exactly


def _floating(m: Machine, a: Value) -> View:
    view = view_of(m, a)
    return view if view.dtype.kind in "fc" else converted(m, view, FLOAT64)


def in_order(m: Machine, cells: list[Value]) -> list[Value]:
    if len(cells) > LONGEST_SORTED:
        bag = bags.bag_of(m, cells)
        return [bags.pick(m, bag) for _ in cells]
    cells = list(cells)
    for last in range(1, len(cells)):
        for place in range(last, 0, -1):
            pair = cells[place - 1], cells[place]
            cells[place - 1 : place + 1] = extreme(m, "min", *pair), extreme(m, "max", *pair)
    return cells


def _any_member(m: Machine, bag: Node, count: Value) -> Value:
    insist_on_elements(m, count)
    return bags.pick(m, bag)


@function("median", real=np.median)
def median(m: Machine, a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
    view = _floating(m, a)

    def short(cells: list[Value]) -> Value:
        if not 0 < len(cells) <= LONGEST_SORTED:
            return _any_member(m, bags.bag_of(m, cells), len(cells))
        ordered, middle = in_order(m, cells), len(cells) // 2
        return (
            ordered[middle]
            if len(cells) % 2
            else binary(m, "/", binary(m, "+", *ordered[middle - 1 : middle + 1]), 2)
        )

    def long(bag: Node, count: Value) -> Value:
        exceptions.demand(m, "division", test(m, ">", count, 0), arithmetic.NONZERO, None)  # or it is NaN
        return bags.pick(m, bag)

    axes, keep = axes_of(m, axis, len(view.dims)), fixed(m, keepdims, "`keepdims`")
    return reduced(m, view, axes, keep, view.dtype, short, long)


def _quantile(top: int) -> Callable[..., Value]:
    def model(m: Machine, a: Value, q: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
        view, shares = view_of(m, a), np.asarray(fixed(m, q, "`q`"))
        exceptions.insist(m, bool(shares.ndim < 2 and ((shares >= 0) & (shares <= top)).all()), ValueError)
        if view.dtype != FLOAT64 and not (view.dtype.kind in "iu" and view.dtype.itemsize == 8):
            m.refuse(f"a quantile of {view.dtype} signals is not supported", "convert them to float64")
        view, axes, keep = (
            _floating(m, view),
            axes_of(m, axis, len(view.dims)),
            fixed(m, keepdims, "`keepdims`"),
        )

        def one() -> Value:
            # NumPy interpolates from the nearer element, so rounding cannot pass the other.
            return reduced(
                m,
                view,
                axes,
                keep,
                FLOAT64,
                lambda cells: _any_member(m, bags.bag_of(m, cells), len(cells)),
                lambda bag, count: _any_member(m, bag, count),
            )

        return stacked(m, [view_of(m, one()) for _ in shares]) if shares.ndim and shares.size else one()

    return model


function("percentile", real=np.percentile)(_quantile(100))
function("quantile", real=np.quantile)(_quantile(1))


@function("sort", real=np.sort)
def _sort(m: Machine, a: Value, axis: Value = -1) -> View:
    view = settled(m, flattened(m, view_of(m, a)) if axis is None else view_of(m, a))
    along = axis_of(m, axis or 0, len(view.dims))
    if isinstance(view, Strip):
        return (
            shuffled(m, view, view.count)
            if view.axis == along
            else m.refuse("this needs an array of known length", KNOWN_LENGTH_HELP)
        )
    cells = list(view.cells(m))
    for row in lines(view.dims, [along]).tolist():
        for place, cell in zip(row, in_order(m, [cells[place] for place in row]), strict=True):
            cells[place] = cell
    return new_grid(m, cells, view.dims, view.dtype, view.index)


@function("", "sort")
def _sort_in_place(m: Machine, a: Array, axis: Value = -1) -> None:
    assigning.assign(m, a.view(m), operators.call(m, NUMPY.entries["sort"], (a, operators.index(m, axis))))


@function("var", "var", real=np.var)
def _variance(m: Machine, a: Value, axis: Value = None, *, ddof: Value = 0, keepdims: Value = False) -> Value:
    view, lost = _floating(m, a), fixed(m, operators.index(m, ddof), "`ddof`")
    kind = kind_for(m, view.dtype)
    if kind.format == "float16" or lost < 0:
        m.refuse("this variance is supported on constants only", "convert the array to float32 or float64")

    def long(bag: Node, count: Value) -> Value:
        exceptions.demand(m, "division", test(m, ">", count, lost), arithmetic.NONZERO, None)
        # It is at most the square of half the range (Popoviciu), plus that of the mean's rounding error.
        half = binary(m, "/", binary(m, "-", bags.pick(m, bag), bags.pick(m, bag)), 2)
        member = bags.pick(m, bag)
        roundings = summation.depth(m, kind, count, len(view.dims) == 1) + 8
        slip = binary(m, "*", member, binary(m, "-", roughly(m, typed(1, kind), roundings), 1))
        value = roughly(m, binary(m, "+", binary(m, "*", half, half), binary(m, "*", slip, slip)), roundings)
        return binary(m, "*", value, lost + 1 if isinstance(count, Node) else count / max(count - lost, 1))

    axes, keep = axes_of(m, axis, len(view.dims)), fixed(m, keepdims, "`keepdims`")
    return reduced(
        m, view, axes, keep, view.dtype, lambda cells: long(bags.bag_of(m, cells), len(cells)), long
    )


@function("std", "std", real=np.std)
def _deviation(
    m: Machine, a: Value, axis: Value = None, *, ddof: Value = 0, keepdims: Value = False
) -> Value:
    return apply(m, "sqrt", _variance(m, a, axis, ddof=ddof, keepdims=keepdims))


# No signal is NaN, so on signals these are the plain functions.
for _name, _model in {"nansum": total, "nanmean": mean, "nanmin": least, "nanmax": greatest}.items():
    function(_name, real=getattr(np, _name))(_model)


@function("average", real=np.average)
def _average(
    m: Machine, a: Value, axis: Value = None, weights: Value = None, *, keepdims: Value = False
) -> Value:
    if weights is None:
        return mean(m, a, axis, keepdims=keepdims)
    view, shares = view_of(m, a), view_of(m, weights)
    dtype = np.result_type(view.dtype, shares.dtype, *([] if view.dtype.kind == "f" else [FLOAT64]))
    if len(shares.dims) != len(view.dims):
        along = axis_of(m, axis, len(view.dims))
        shares = indexing.read(
            m, shares, tuple(slice(None) if k == along else None for k in range(len(view.dims)))
        )
    weighted = total(m, apply(m, "multiply", view, shares, dtype=dtype), axis, keepdims=keepdims)
    return apply(m, "divide", weighted, total(m, converted(m, shares, dtype), axis, keepdims=keepdims))


@function("norm", into=LINALG, real=np.linalg.norm)
def _norm(m: Machine, x: Value, ord: Value = None, axis: Value = None, keepdims: Value = False) -> Value:
    view, order = _floating(m, x), fixed(m, ord, "`ord`")
    is_vector = len(axes_of(m, axis, len(view.dims))) == 1
    sizes = apply(m, "absolute", view) if view.dtype.kind == "c" or order in (1, np.inf, -np.inf) else view
    if order is None or order == (2 if is_vector else "fro"):
        squares = mapped(
            m, [view_of(m, sizes)], lambda cell: roughly(m, binary(m, "*", cell, cell), 4), sizes.dtype
        )
        return apply(m, "sqrt", total(m, squares, axis, keepdims=keepdims))
    if not is_vector or order not in (1, np.inf, -np.inf):
        m.refuse("this norm is supported on constants only", "use the 1, 2 or infinity norm of a vector")
    return {1: total, np.inf: greatest, -np.inf: least}[order](m, sizes, axis, keepdims=keepdims)


@function("inv", into=LINALG, real=np.linalg.inv)
def _inverse(m: Machine, a: Value) -> Value:
    view = _floating(m, a)
    if view.dims != (1, 1):
        m.refuse("the inverse of a matrix of signals is not supported", "write out its formula")
    return mapped(m, [view], lambda cell: roughly(m, binary(m, "/", 1, cell), 2), view.dtype)


@function("trace", "trace", real=np.trace)
def _trace(m: Machine, a: Value) -> Value:
    view = view_of(m, a)
    if not isinstance(view, Grid) or len(view.dims) != 2:
        m.refuse("`trace` needs a matrix of known shape")
    return total(m, view.viewed(view.index.diagonal()))
