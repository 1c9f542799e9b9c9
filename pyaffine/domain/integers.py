"""Python's integer arithmetic on intervals. Ends are exact ints or infinite, never rounded."""

from math import inf

from pyaffine.domain.interval import Interval, absolute, hull_of, negate

# Past this size a result widens to infinity, so that repeated squaring stays cheap.
MOST_BITS = 8192
HUGE = 1 << MOST_BITS

_POSITIVE = Interval(1, inf)
_NEGATIVE = Interval(-inf, -1)
_NATURAL = Interval(0, inf)


def _capped(low: float, high: float) -> Interval:
    """An end past HUGE is cut back to it on the inner side, and is infinite on the outer."""
    if low >= -HUGE and high <= HUGE:
        return Interval(low, high)
    return Interval(-inf if low < -HUGE else min(low, HUGE), inf if high > HUGE else max(high, -HUGE))


def _sum(a: float, b: float, undefined: float) -> float:
    # Python would convert the int to add it to an infinity, and may overflow.
    if isinstance(a, int):
        return a + b if isinstance(b, int) else b
    return a if isinstance(b, int) or a == b else undefined


def _product(a: float, b: float) -> float:
    if isinstance(a, int) and isinstance(b, int):
        return a * b
    return 0 if not a or not b else inf if (a > 0) == (b > 0) else -inf


def add(a: Interval, b: Interval) -> Interval:
    return Interval(_sum(a.low, b.low, -inf), _sum(a.high, b.high, inf))


def subtract(a: Interval, b: Interval) -> Interval:
    return Interval(_sum(a.low, -b.high, -inf), _sum(a.high, -b.low, inf))


def multiply(x: Interval, y: Interval) -> Interval:
    (a, b), (c, d) = x, y
    corners = _product(a, c), _product(a, d), _product(b, c), _product(b, d)
    return _capped(min(corners), max(corners))


def square(a: Interval) -> Interval:
    return multiply(absolute(a), absolute(a))


def _floor_quotient(a: float, b: float) -> float:
    """For b >= 1."""
    if not isinstance(a, int):
        return a
    return a // b if isinstance(b, int) else -1 if a < 0 else 0


def floordiv(a: Interval, b: Interval) -> Interval | None:
    def by_positive(a: Interval, b: Interval) -> Interval:
        low = _floor_quotient(a.low, b.high if a.low >= 0 else b.low)
        return Interval(low, _floor_quotient(a.high, b.low if a.high >= 0 else b.high))

    above, below = b.meet(_POSITIVE), b.meet(_NEGATIVE)
    return hull_of(above and by_positive(a, above), below and by_positive(negate(a), negate(below)))


def mod(a: Interval, b: Interval) -> Interval | None:
    def by_positive(a: Interval, b: Interval) -> Interval | None:
        period = Interval(0, b.high - 1)
        quotient = floordiv(a, b)
        if quotient and quotient.is_point:
            return subtract(a, multiply(quotient, b)).meet(period)
        return Interval(0, min(period.high, a.high)) if a.low >= 0 else period

    above, below = b.meet(_POSITIVE), b.meet(_NEGATIVE)
    mirrored = below and by_positive(negate(a), negate(below))
    return hull_of(above and by_positive(a, above), mirrored and negate(mirrored))


def fmod(a: Interval, b: Interval) -> Interval | None:
    above, below = a.meet(_NATURAL), a.meet(_NEGATIVE)
    mirrored = below and mod(negate(below), absolute(b))
    return hull_of(above and mod(above, absolute(b)), mirrored and negate(mirrored))


def wrap(a: Interval, low: Interval, high: Interval) -> Interval | None:
    if not (low.is_point and high.is_point):
        return Interval(low.low, high.high) if low.low <= high.high else None
    period = add(subtract(high, low), Interval(1, 1)).meet(_POSITIVE)
    inside = period and mod(subtract(a, low), period)
    return inside and add(inside, low)


def _power(base: float, exponent: float) -> float:
    """For base, exponent >= 0. Past HUGE, some number that is past it too."""
    if not exponent or base <= 1:
        return base if exponent else 1
    if not isinstance(base, int) or not isinstance(exponent, int):
        return inf
    return HUGE + 1 if (base.bit_length() - 1) * exponent > MOST_BITS else int(base**exponent)


def power(a: Interval, b: Interval) -> Interval | None:
    exponents = b.meet(_NATURAL)
    if exponents is None:
        return None
    first, last = exponents

    def of_sizes(sizes: Interval, parity: int) -> Interval | None:
        least = first + (first + parity) % 2 if first < inf else inf
        most = last - (last + parity) % 2 if last < inf else inf
        if least > most:
            return None
        corners = [_power(size, exponent) for size in sizes for exponent in (least, most)]
        return _capped(min(corners), max(corners))

    above, below = a.meet(_NATURAL), a.meet(_NEGATIVE)
    odd_below = below and of_sizes(negate(below), 1)
    return hull_of(of_sizes(absolute(a), 0), above and of_sizes(above, 1), odd_below and negate(odd_below))


def power_of_two(exponents: Interval) -> Interval | None:
    """The factor of a shift, whose count must not be negative."""
    counts = exponents.meet(_NATURAL)
    return counts and _capped(_power(2, counts.low), _power(2, counts.high))


def lshift(a: Interval, b: Interval) -> Interval | None:
    factor = power_of_two(b)
    return factor and multiply(a, factor)


def rshift(a: Interval, b: Interval) -> Interval | None:
    divisor = power_of_two(b)
    return divisor and floordiv(a, divisor)
