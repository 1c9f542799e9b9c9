"""A Q15 low-pass FIR as a microcontroller runs it: 16-bit samples, a 32-bit accumulator."""

from collections.abc import Iterable, Iterator
from typing import Annotated

from pyaffine import Signed

Int16 = Annotated[int, Signed(16)]
Int32 = Annotated[int, Signed(32)]

TAPS = (-412, 0, 7612, 15000, 7612, 0, -412)


def fir(xs: Iterable[Int16]) -> Iterator[Int16]:
    history = [0] * len(TAPS)
    for x in xs:
        history = [x, *history[:-1]]
        acc: Int32 = 1 << 14  # half a unit, so that the shift rounds to nearest
        for tap, sample in zip(TAPS, history, strict=True):
            acc += tap * sample
        yield acc >> 15
