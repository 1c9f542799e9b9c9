"""One low-pass biquad, from floats to a Q15 version that is proved not to overflow."""

from collections.abc import Iterable, Iterator
from typing import Annotated

from pyaffine import Range, Signed

Int16 = Annotated[int, Signed(16)]
Int32 = Annotated[int, Signed(32)]

B = (0.0039161, 0.0078322, 0.0039161)  # Butterworth, 1 kHz at 48 kHz
A = (-1.8153396, 0.8310041)
B_Q14 = [round(b * 2**14) for b in B]
A_Q14 = [round(a * 2**14) for a in A]


def in_floats(xs: Iterable[Annotated[float, Range(-1, 1)]]) -> Iterator[float]:
    x1 = x2 = y1 = y2 = 0.0
    for x in xs:
        y = B[0] * x + B[1] * x1 + B[2] * x2 - A[0] * y1 - A[1] * y2
        x2, x1, y2, y1 = x1, x, y1, y
        yield y


def in_q15(xs: Iterable[Int16]) -> Iterator[Int16]:
    x1 = x2 = y1 = y2 = 0
    for sample in xs:
        x = (sample * 29491) >> 15  # 0.9 in Q15: room for the overshoot
        acc: Int32 = B_Q14[0] * x + B_Q14[1] * x1 + B_Q14[2] * x2 + (1 << 13)
        acc -= A_Q14[0] * y1 + A_Q14[1] * y2
        y: Int16 = acc >> 14
        x2, x1, y2, y1 = x1, x, y1, y
        yield y
