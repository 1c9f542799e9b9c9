"""A second-order low-pass at 1 kHz, designed from its cutoff and Q."""

import math
from typing import Annotated

from pyaffine import Range

RATE = 48_000


class LowPass:
    """Transposed direct form II. Its gain is at most 1 for any sine, yet some inputs drive it past 1."""

    def __init__(self, cutoff: float = 1000.0, q: float = 0.7071):
        angle = 2 * math.pi * cutoff / RATE
        alpha = math.sin(angle) / (2 * q)
        self.b1 = (1 - math.cos(angle)) / (1 + alpha)
        self.b0 = self.b2 = self.b1 / 2
        self.a1 = -2 * math.cos(angle) / (1 + alpha)
        self.a2 = (1 - alpha) / (1 + alpha)
        self.s1 = self.s2 = 0.0

    def process(self, x: Annotated[float, Range(-1, 1)]) -> Annotated[float, Range(-1.25, 1.25)]:
        y = self.b0 * x + self.s1
        self.s1 = self.b1 * x - self.a1 * y + self.s2
        self.s2 = self.b2 * x - self.a2 * y
        return y
