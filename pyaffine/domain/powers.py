"""The math library's functions of two arguments, on reals: pow, hypot and atan2."""

import math
from math import atan2, copysign, hypot, inf, log, pi

from pyaffine.domain import elementary
from pyaffine.domain.curves import OWN_ERROR, Curve, Line, around, chord_line
from pyaffine.domain.interval import (
    EVERYTHING,
    NON_NEGATIVE,
    NON_POSITIVE,
    Interval,
    absolute,
    add,
    centre_and_radius,
    divide,
    hull_of,
    multiply,
    negate,
    square,
    subtract,
    times,
)
from pyaffine.domain.rounding import TINY

_ONE = Interval(1.0, 1.0)
# Up to this exponent, repeated multiplication is as tight as the library, and exact where it can be.
_FEW_FACTORS = 16


def power(a: Interval, b: Interval) -> Interval | None:
    above, below = a.meet(NON_NEGATIVE), a.meet(NON_POSITIVE) if a.low < 0 else None
    parts = [above and _power_of_sizes(above, b)]
    # Only a negative infinity has powers that are not whole, and they are positive.
    if a.low == -inf:
        parts.append(_power_of_sizes(Interval(inf, inf), b))
    exponents = b.as_integers()
    if below and exponents and (sizes := _power_of_sizes(negate(below), exponents.as_floats())):
        odd = exponents.low % 2 == 1
        parts += [negate(sizes) if odd else sizes] if exponents.is_point else [sizes, negate(sizes)]
    values = hull_of(*parts)
    return values and values.meet(power_guaranteed(a, b))


def power_guaranteed(a: Interval, b: Interval) -> Interval:
    """Any math library gets a power's sign right, and its side of 1."""
    if b.low == b.high == 0:
        return _ONE
    least, most = absolute(a)
    at_most_one = (most <= 1 and b.low >= 0) or (least >= 1 and b.high <= 0)
    at_least_one = (least >= 1 and b.low >= 0) or (most <= 1 and b.high <= 0)
    sizes = Interval(1.0 if at_least_one else 0.0, 1.0 if at_most_one else inf)
    # A negative power of zero is outside the domain, so the sign of zero does not matter.
    if a.low >= 0 or (b.is_point and b.low % 2 != 1):
        return sizes
    return negate(sizes) if b.is_point and a.high <= 0 else sizes.hull(negate(sizes))


def _power_of_sizes(a: Interval, b: Interval) -> Interval | None:
    """For a >= 0. The power is monotone in each argument, so its extremes are at corners."""
    if a.high == 0 and b.high < 0:
        return None
    if b.is_point and abs(b.low) <= _FEW_FACTORS and b.low % 1 == 0:
        product = _ONE
        for _ in range(int(abs(b.low))):
            product = multiply(product, a)
        # A reciprocal is tight only if the product kept clear of overflow and underflow.
        if b.low >= 0 or (product.low > TINY and product.high < inf):
            return product if b.low >= 0 else divide(_ONE, product)
    corners = [_power_or_limit(x, y) for x in a for y in b]
    return around(min(corners), max(corners)).meet(NON_NEGATIVE)


def _power_or_limit(x: float, y: float) -> float:
    try:
        return math.pow(x, y)
    except (OverflowError, ValueError):
        return inf


def power_line(values: Interval, a: Interval, b: Interval) -> Line | None:
    if not (values.is_finite and a.is_finite and b.magnitude < 2.0**53):
        return None
    if b.is_point:
        return _fixed_exponent_line(a, b.low)
    if a.low <= 0:
        return None
    if a.is_point:
        base, ln = a.low, log(a.low)
        curve = Curve(lambda y: base**y, lambda y: ln * base**y, lambda s, _: log(s / ln) / ln)
        found = chord_line(curve, b)
        return found and ((0.0, found[0][0]), found[1])
    by_base = multiply(b, divide(values, a) or EVERYTHING)
    by_exponent = multiply(values, elementary.image("log", a) or EVERYTHING)
    return _mean_value_line(_power_or_limit(a.middle, b.middle), (a, by_base), (b, by_exponent))


def _fixed_exponent_line(a: Interval, p: float) -> Line | None:
    if p == 1:
        return (1.0, 0.0), Interval(0.0, 0.0)
    inside = a if p % 1 == 0 else a.meet(NON_NEGATIVE)
    if inside is None or (p <= 0 and inside.contains(0)):
        return None
    curve = Curve(
        lambda x: math.pow(x, p),
        lambda x: p * math.pow(x, p - 1),
        lambda s, near: copysign(math.pow(abs(s / p), 1 / (p - 1)), near),
    )
    found = chord_line(curve, inside)
    return found and ((found[0][0], 0.0), found[1])


def length(a: Interval, b: Interval) -> Interval | None:
    a, b = absolute(a), absolute(b)
    return around(hypot(a.low, b.low), hypot(a.high, b.high)).meet(NON_NEGATIVE)


def length_line(values: Interval, a: Interval, b: Interval) -> Line | None:
    """The length is convex: above its projection on any unit vector, and furthest above at a corner."""
    middle = hypot(a.middle, b.middle)
    if not (values.high < 1 / TINY and middle > TINY):
        return None
    along, across = a.middle / middle, b.middle / middle
    most = max(hypot(x, y) - along * x - across * y for x in a for y in b)
    error = 4 * OWN_ERROR * values.high + TINY
    return (along, across), Interval(-error, most + error)


def _crosses_cut(y: Interval, x: Interval) -> bool:
    # A zero may have either sign: atan2(-0.0, -0.0) is -pi.
    return y.contains(0) and x.low <= 0


def angle(y: Interval, x: Interval) -> Interval | None:
    if _crosses_cut(y, x):
        return around(-pi, pi)
    corners = [atan2(rise, run) for rise in y for run in x]
    return around(min(corners), max(corners)).meet(angle_guaranteed(y, x))


def angle_guaranteed(y: Interval, x: Interval) -> Interval:
    if _crosses_cut(y, x):
        return EVERYTHING
    return Interval(0.0 if y.low >= 0 else -inf, 0.0 if y.high <= 0 else inf)


def angle_line(values: Interval, y: Interval, x: Interval) -> Line | None:
    if _crosses_cut(y, x) or not (y.is_finite and x.is_finite):
        return None
    squared = add(square(x), square(y))
    by_y, by_x = divide(x, squared) or EVERYTHING, divide(negate(y), squared) or EVERYTHING
    return _mean_value_line(atan2(y.middle, x.middle), (y, by_y), (x, by_x))


def _mean_value_line(at_middle: float, *axes: tuple[Interval, Interval]) -> Line | None:
    """From the value at the middle, and each argument's range with that of its partial derivative."""
    slopes, rest = [], around(at_middle, at_middle)
    for over, derivative in axes:
        slope, doubt = centre_and_radius(derivative)
        middle = Interval(over.middle, over.middle)
        rest = add(
            subtract(rest, times(middle, slope)), multiply(Interval(-doubt, doubt), subtract(over, middle))
        )
        slopes.append(slope)
    return (tuple(slopes), rest) if rest.is_finite else None
