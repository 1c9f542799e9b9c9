"""Enclosing a smooth function between two parallel lines, with the math library's errors counted in."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple, TypeAlias

from pyaffine.domain.interval import Interval
from pyaffine.domain.rounding import LARGEST, SMALLEST, TINY

# (slopes, rest): the result lies in Σ slope·argument + rest.
Line: TypeAlias = tuple[tuple[float, ...], Interval]

# The analyzer's own calls of the math library are trusted to this many units in the last place.
OWN_ULPS = 8
OWN_ERROR = OWN_ULPS * 2.0**-52
_DERIVATIVE_ERROR = 2.0**-40


class Curve(NamedTuple):
    """`turn(slope, near)` is about where the derivative equals `slope`, on the arc that holds `near`.

    Only tightness depends on it. `cuts(low, high)` has all points there where the bend changes sign.
    """

    value: Callable[[float], float]
    derivative: Callable[[float], float]
    turn: Callable[[float, float], float]
    cuts: Callable[[float, float], Sequence[float]] = lambda low, high: (0.0,)


def around(low: float, high: float) -> Interval:
    """Holds the true values, given the least and greatest that the math library returned."""
    low, high = min(low, LARGEST), max(high, -LARGEST)
    least = OWN_ULPS * SMALLEST
    return Interval(low - (abs(low) * OWN_ERROR + least), high + (abs(high) * OWN_ERROR + least))


def chord_line(curve: Curve, over: Interval) -> Line | None:
    """The chord's slope, and the rest. On one arc this is Chebyshev's best approximation."""
    low, high = over
    try:
        slope = (curve.value(high) - curve.value(low)) / (high - low)
    except (ArithmeticError, ValueError):
        return None
    rest = rest_of(curve, over, slope)
    return rest and ((slope,), rest)


def rest_of(curve: Curve, over: Interval, slope: float) -> Interval | None:
    """The range of value(x) - slope·x, or None if it cannot be computed in floats."""
    if not (over.is_finite and abs(slope) < inf):
        return None
    low, high = over
    ends = [low, *(cut for cut in curve.cuts(low, high) if low < cut < high), high]
    heights = []
    error = TINY
    try:
        for start, end in pairwise(ends):
            # Convex or concave, an arc lies between its ends and any one of its tangents.
            touch = _touch(curve, slope, start, end)
            derivative = curve.derivative(touch)
            for x in (start, end, touch):
                value = curve.value(x)
                heights.append(value - slope * x)
                error = max(error, 2 * OWN_ERROR * (abs(value) + abs(slope * x)))
            drift = (_DERIVATIVE_ERROR * (abs(derivative) + abs(slope)) + TINY) * (end - start)
            for x in (start, end):
                tangent = value - slope * touch + (derivative - slope) * (x - touch)
                heights += tangent - drift, tangent + drift
    except (ArithmeticError, ValueError):
        return None
    if not sum(map(abs, heights)) + error < inf:
        return None
    return Interval(min(heights) - error, max(heights) + error)


def _touch(curve: Curve, slope: float, start: float, end: float) -> float:
    middle = 0.5 * start + 0.5 * end
    try:
        guess = curve.turn(slope, middle)
    except (ArithmeticError, ValueError):
        guess = middle
    return min(max(start, guess), end)
