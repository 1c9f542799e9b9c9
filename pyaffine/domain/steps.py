"""The ranges of functions that jump: roundings to whole numbers, remainders and signs, on reals."""

from collections.abc import Callable
from math import floor, inf, trunc

from pyaffine.domain.interval import (
    NON_NEGATIVE,
    NON_POSITIVE,
    Interval,
    absolute,
    divide,
    hull_of,
    multiply,
    negate,
    subtract,
)


def whole(rounder: Callable[[float], int], a: Interval) -> Interval:
    """The range of a monotone rounding to whole numbers, as ints."""
    low, high = a
    return Interval(rounder(low) if abs(low) < inf else low, rounder(high) if abs(high) < inf else high)


def sign(a: Interval) -> Interval:
    return Interval((a.low > 0) - (a.low < 0), (a.high > 0) - (a.high < 0))


def copysign(a: Interval, b: Interval) -> Interval:
    sizes = absolute(a)
    # A zero may be -0.0, so it decides nothing.
    return sizes if b.low > 0 else negate(sizes) if b.high < 0 else sizes.hull(negate(sizes))


def floordiv(a: Interval, b: Interval) -> Interval | None:
    quotient = divide(a, b)
    if quotient is None:
        return None
    low, high = whole(floor, quotient).as_floats()
    if low == 0 and (a.low < 0 < b.high or b.low < 0 < a.high):
        low = -1.0  # -1 // inf
    return Interval(low, high)


def truncated_quotient(a: Interval, b: Interval) -> Interval | None:
    quotient = divide(a, b)
    return quotient and whole(trunc, quotient).as_floats()


def mod(a: Interval, b: Interval) -> Interval | None:
    """Closed at the divisor: -1e-20 % 1.0 rounds to 1.0."""

    def by_positive(a: Interval, b: Interval) -> Interval | None:
        quotient = floordiv(a, b)
        if quotient is None:
            return None
        period = Interval(0.0, min(a.high, b.high) if a.low >= 0 else b.high)
        if a.low >= 0 and a.high < b.low:
            return a
        return subtract(a, multiply(quotient, b)).meet(period) if quotient.is_point else period

    above, below = b.meet(NON_NEGATIVE), b.meet(NON_POSITIVE)
    mirrored = below and by_positive(negate(a), negate(below))
    return hull_of(above and by_positive(a, above), mirrored and negate(mirrored))


def fmod(a: Interval, b: Interval) -> Interval | None:
    above, below = a.meet(NON_NEGATIVE), a.meet(NON_POSITIVE)
    mirrored = below and mod(negate(below), absolute(b))
    return hull_of(above and mod(above, absolute(b)), mirrored and negate(mirrored))
