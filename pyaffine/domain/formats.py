"""The floating-point formats: how far rounding moves a number, and rounding an interval outward."""

from math import ceil, floor, frexp, inf, ldexp, ulp
from typing import NamedTuple

from pyaffine.domain.interval import Interval
from pyaffine.domain.rounding import LARGEST, SMALLEST


class FloatFormat(NamedTuple):
    precision: int  # Bits of significand.
    smallest: float  # The least positive number, and the spacing of the subnormal ones.
    largest: float

    @property
    def epsilon(self) -> float:
        """One unit in the last place is at most this share of a normal number."""
        return 2.0 ** (1 - self.precision)

    def half_step(self, magnitude: float) -> float:
        """The most that rounding moves a number of at most this magnitude."""
        if magnitude > self.largest:
            return inf
        # Just under a power of two the steps are half as long, and the power itself does not move.
        step = ulp(magnitude * _JUST_UNDER_ONE) * 2.0 ** (52 - self.precision)
        return max(step, self.smallest / 2, SMALLEST)

    def round_down(self, number: float) -> float:
        if number > self.largest:
            return inf if number == inf else self.largest
        if number < -self.largest:
            return -inf
        step = max(ldexp(1.0, frexp(number)[1] - self.precision), self.smallest)
        return floor(number / step) * step

    def round_up(self, number: float) -> float:
        if number < -self.largest:
            return -inf if number == -inf else -self.largest
        if number > self.largest:
            return inf
        step = max(ldexp(1.0, frexp(number)[1] - self.precision), self.smallest)
        return ceil(number / step) * step

    def outward(self, interval: Interval) -> Interval:
        """Rounding is monotone, so this holds each number of the interval both before and after it."""
        if self.precision == 53:
            return interval
        return Interval(self.round_down(interval.low), self.round_up(interval.high))


_JUST_UNDER_ONE = 1 - 2.0**-53

FLOAT64 = FloatFormat(53, SMALLEST, LARGEST)
FORMATS = {
    "float16": FloatFormat(11, 2.0**-24, 65504.0),
    "float32": FloatFormat(24, 2.0**-149, (2 - 2.0**-23) * 2.0**127),
    "float64": FLOAT64,
}


def rounding_error(format: str) -> tuple[float, float]:
    """(relative, absolute): short of overflow, rounding moves x by at most relative·|x| + absolute."""
    if format == "integer":
        return 0.0, 0.0
    floats = FORMATS[format]
    return floats.epsilon / 2, max(floats.smallest / 2, SMALLEST)
