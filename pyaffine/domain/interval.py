"""Closed intervals, and their arithmetic over the reals. An end moves outward only when it is inexact."""

from __future__ import annotations

from math import ceil, floor, inf
from typing import NamedTuple

from pyaffine.domain.rounding import (
    LARGEST,
    add_down,
    add_up,
    div_down,
    div_up,
    float_down,
    float_up,
    mul_down,
    mul_up,
)


class Interval(NamedTuple):
    """All numbers from `low` to `high`. An end is an int of any size or a float, and may be infinite."""

    low: float
    high: float

    def hull(self, other: Interval) -> Interval:
        """The least interval that holds both."""
        (a, b), (c, d) = self, other
        return Interval(a if a <= c else c, b if b >= d else d)

    def meet(self, other: Interval) -> Interval | None:
        """What both hold, or None if that is nothing."""
        (a, b), (c, d) = self, other
        low, high = a if a >= c else c, b if b <= d else d
        return Interval(low, high) if low <= high else None

    def contains(self, other: Interval | float) -> bool:
        """Whether this number, or all of this interval, is inside."""
        if isinstance(other, tuple):
            return self.low <= other.low and other.high <= self.high
        return self.low <= other <= self.high

    @property
    def magnitude(self) -> float:
        """The greatest absolute value."""
        low, high = self
        return high if high >= -low else -low

    @property
    def width(self) -> float:
        """Exact between ints, otherwise rounded up."""
        low, high = self
        if low == high:
            return 0
        if isinstance(low, int) and isinstance(high, int):
            return high - low
        return add_up(float_up(high), -float_down(low))

    @property
    def middle(self) -> float:
        """A finite float near the centre. With one infinite end it is the other end, with two it is 0."""
        low, high = self.as_floats()
        if low == -inf or high == inf:
            return low if abs(low) < inf else high if abs(high) < inf else 0.0
        middle = 0.5 * (low + high)
        return middle if -LARGEST <= middle <= LARGEST else 0.5 * low + 0.5 * high

    @property
    def is_point(self) -> bool:
        return self.low == self.high

    @property
    def is_finite(self) -> bool:
        return -inf < self.low and self.high < inf

    def as_floats(self) -> Interval:
        """The least interval with float ends that holds this one."""
        low, high = self
        if type(low) is float and type(high) is float:
            return self
        return Interval(float_down(low), float_up(high))

    def as_integers(self) -> Interval | None:
        """The whole numbers inside, with int ends where finite, or None if there are none."""
        low, high = self
        if type(low) is int and type(high) is int:
            return self
        low = ceil(low) if -inf < low < inf else low
        high = floor(high) if -inf < high < inf else high
        return Interval(low, high) if low <= high else None

    def __str__(self) -> str:
        return f"[{self.low!r}, {self.high!r}]"


EVERYTHING = Interval(-inf, inf)
NON_NEGATIVE = Interval(0.0, inf)
NON_POSITIVE = Interval(-inf, 0.0)
ZERO = Interval(0.0, 0.0)

hull = Interval.hull
meet = Interval.meet
contains = Interval.contains


def hull_of(*parts: Interval | None) -> Interval | None:
    """The hull of those parts that are not empty."""
    whole = None
    for part in parts:
        if part is not None:
            whole = part if whole is None else whole.hull(part)
    return whole


# Exact on ints and floats alike. Subtracting from 0 keeps -0.0 out of the ends.


def negate(a: Interval) -> Interval:
    return Interval(0 - a.high, 0 - a.low)


def absolute(a: Interval) -> Interval:
    low, high = a
    if low >= 0:
        return a
    if high <= 0:
        return negate(a)
    return Interval(0 if isinstance(low, int) or isinstance(high, int) else 0.0, max(-low, high))


def minimum(a: Interval, b: Interval) -> Interval:
    return Interval(min(a.low, b.low), min(a.high, b.high))


def maximum(a: Interval, b: Interval) -> Interval:
    return Interval(max(a.low, b.low), max(a.high, b.high))


# The rest takes float ends: see `Interval.as_floats`, and `integers` for exact ints.


def add(a: Interval, b: Interval) -> Interval:
    return Interval(add_down(a[0], b[0]), add_up(a[1], b[1]))


def subtract(a: Interval, b: Interval) -> Interval:
    return Interval(add_down(a[0], -b[1]), add_up(a[1], -b[0]))


def multiply(x: Interval, y: Interval) -> Interval:
    return Interval(*product_ends(*x, *y))


def product_ends(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The ends of [a, b] * [c, d]. The signs say which corners they lie at."""
    if a >= 0.0:
        return mul_down(a if c >= 0.0 else b, c), mul_up(b if d >= 0.0 else a, d)
    if b <= 0.0:
        return mul_down(a if d >= 0.0 else b, d), mul_up(b if c >= 0.0 else a, c)
    if c >= 0.0:
        return mul_down(a, d), mul_up(b, d)
    if d <= 0.0:
        return mul_down(b, c), mul_up(a, c)
    return min(mul_down(a, d), mul_down(b, c)), max(mul_up(a, c), mul_up(b, d))


def times(a: Interval, factor: float) -> Interval:
    low, high = a if factor >= 0 else (a.high, a.low)
    return Interval(mul_down(low, factor), mul_up(high, factor))


def square(a: Interval) -> Interval:
    low, high = absolute(a)
    return Interval(mul_down(low, low), mul_up(high, high))


def divide(x: Interval, y: Interval) -> Interval | None:
    """The quotients by every divisor but zero, or None if there is no other."""
    (a, b), (c, d) = x, y
    if c < 0.0:
        if d > 0.0:
            return EVERYTHING if a or b else ZERO
        a, b, c, d = -b, -a, -d, -c
    elif not d:
        return None
    return Interval(div_down(a, d if a >= 0.0 else c), div_up(b, c if b >= 0.0 else d))


def centre_and_radius(a: Interval) -> tuple[float, float]:
    """Floats such that centre ± radius holds the interval, whose ends may be ints."""
    low, high = a.as_floats()
    centre = 0.5 * low + 0.5 * high
    if centre - centre:
        return 0.0, inf
    return centre, max(add_up(high, -centre), add_up(centre, -low))
