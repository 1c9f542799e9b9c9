"""Low-pass smoothers for sensors and control signals."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Annotated

from pyaffine import Range, Unsigned

Sample = Annotated[float, Range(-1, 1)]
AdcCode = Annotated[int, Unsigned(12)]


def smooth(xs: Iterable[Sample]) -> Iterator[Annotated[float, Range(-1.1, 1.1)]]:
    """A one-pole low-pass. Its impulse response sums to 1, so it never exceeds its input."""
    y = 0.0
    for x in xs:
        y = 0.9 * y + 0.1 * x
        yield y


def moving_average(codes: Iterable[AdcCode]) -> Iterator[AdcCode]:
    """The mean of the last 16 readings. The running sum needs 16 bits, however long it runs."""
    window = deque([0] * 16)
    total: Annotated[int, Unsigned(16)] = 0
    for code in codes:
        total += code - window.popleft()
        window.append(code)
        yield total >> 4
