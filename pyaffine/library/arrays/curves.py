"""Curves that a signal is sent through: polynomials, tables and `sinc`."""

from __future__ import annotations

import numpy as np

from pyaffine.library.arrays.entering import function, on_constants
from pyaffine.library.arrays.operands import (
    FLOAT64,
    plains,
    same_length,
    stored,
    view_of,
)
from pyaffine.library.arrays.pointwise import elementwise
from pyaffine.library.arrays.summation import is_zero
from pyaffine.library.arrays.ufuncs import apply
from pyaffine.library.arrays.views import (
    KINDS,
    as_grid,
    bag_of_all,
    is_short,
    kind_for,
)
from pyaffine.semantics import arithmetic, bags, exceptions
from pyaffine.semantics.arithmetic import binary
from pyaffine.semantics.comparing import test
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

MOST_SEGMENTS = 32  # of a curve that `interp` follows exactly


@function("polyval")
def _polyval(m: Machine, p: Value, x: Value) -> Value:
    coefficients, points = as_grid(m, view_of(m, p)), view_of(m, x)
    if len(coefficients.dims) != 1:
        m.refuse("`polyval` needs a vector of coefficients")
    if plains(m, [coefficients, points]) is not None:
        return on_constants(m, np.polyval, (coefficients, points), {})
    cells = list(coefficients.cells(m))

    def horner(point: Value) -> Value:
        value = stored(m, 0, points.dtype)
        for coefficient in cells:
            value = apply(
                m, "add", value if is_zero(value) else apply(m, "multiply", value, point), coefficient
            )
        return value

    return elementwise(m, [points], horner, np.result_type(points.dtype, coefficients.dtype))


@function("sinc")
def _sinc(m: Machine, x: Value) -> Value:
    if (result := on_constants(m, np.sinc, [x], {})) is not NotImplemented:
        return result
    view = view_of(m, x)
    dtype = view.dtype if view.dtype.kind == "f" else FLOAT64
    # Its least value is -0.21723; the margins are far more than any format's rounding.
    return elementwise(
        m,
        [view],
        lambda cell: arithmetic.fresh(
            m, -0.22, 1 + 64 * float(np.finfo(dtype).eps), kind_for(m, dtype), "approximation"
        ),
        dtype,
    )


@function("interp")
def _interp(m: Machine, x: Value, xp: Value, fp: Value, left: Value = None, right: Value = None) -> Value:
    if (result := on_constants(m, np.interp, (x, xp, fp, left, right), {})) is not NotImplemented:
        return result
    points, knots, values = (view_of(m, each, FLOAT64) for each in (x, xp, fp))
    if len(knots.dims) != 1 or len(values.dims) != 1:
        exceptions.throw(m, ValueError, "`xp` and `fp` must be vectors")
    exceptions.insist(m, test(m, ">", same_length(m, knots.dims[0], values.dims[0]), 0), ValueError)
    outside = [None if end is None else stored(m, end, FLOAT64) for end in (left, right)]
    places = plains(m, [knots])
    cheap = is_short(values) and (not points.dims or plains(m, [values]) is not None)
    if cheap and places and len(places[0]) <= MOST_SEGMENTS + 1 and (np.diff(places[0]) > 0).all():
        heights = list(values.cells(m))
        return elementwise(
            m, [points], lambda cell: _on_curve(m, cell, list(places[0]), heights, outside), FLOAT64
        )
    if not places or not (np.diff(places[0]) >= 0).all():
        m.ledger.assume("the `xp` of `interp` is in increasing order")
    bag, beyond = bag_of_all(m, values), [end for end in outside if end is not None]

    def between(cell: Value) -> Value:
        # A point on the line between two of the values, off by a few roundings of their difference.
        width = binary(m, "-", bags.pick(m, bag), bags.pick(m, bag))
        slip = binary(m, "*", width, arithmetic.fresh(m, -(2.0**-49), 2.0**-49, KINDS[FLOAT64], "rounding"))
        value = (
            binary(m, "+", bags.pick(m, bag), slip)
            if m.settings.arithmetic == "machine"
            else bags.pick(m, bag)
        )
        return bags.pick(m, bags.bag_of(m, [value, *beyond])) if beyond else value

    return elementwise(m, [points], between, FLOAT64)


def _on_curve(m: Machine, x: Value, knots: list[Value], heights: list[Value], outside: list[Value]) -> Value:
    def piece(low: int, high: int) -> Value:
        if high - low > 1:
            middle = (low + high) // 2
            return m.branch(
                test(m, "<", x, knots[middle]), lambda: piece(low, middle), lambda: piece(middle, high)
            )
        slope = binary(m, "/", binary(m, "-", heights[high], heights[low]), knots[high] - knots[low])
        return binary(m, "+", binary(m, "*", slope, binary(m, "-", x, knots[low])), heights[low])

    def at_the_top() -> Value:
        above = outside[1] is not None and test(m, ">", x, knots[-1])
        return m.branch(above, lambda: outside[1], lambda: heights[-1])

    return m.branch(
        test(m, "<", x, knots[0]),
        lambda: heights[0] if outside[0] is None else outside[0],
        lambda: m.branch(
            len(knots) > 1 and test(m, "<", x, knots[-1]), lambda: piece(0, len(knots) - 1), at_the_top
        ),
    )
