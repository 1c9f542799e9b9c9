"""Counts work and memory, and says how long a response may grow."""

from dataclasses import dataclass

_WORK = 6_000_000
_LONGEST = 1 << 22
_SHORTEST = 1 << 12
_SAMPLES = 14_000_000  # alive at once, at 8 bytes each


@dataclass(slots=True)
class Budget:
    horizon: int | None
    effort: int
    work: float = 0.0  # in units of about a microsecond
    held: int = 0  # samples in the forms that are kept

    @property
    def spent(self) -> bool:
        return self.work > _WORK * self.effort

    def longest(self, copies: int = 1) -> int:
        """The most samples in one response, if that many are about to be made."""
        if self.spent:
            return _SHORTEST
        room = max(_SAMPLES - self.held, _SAMPLES // 16) // copies
        return max(_SHORTEST, min(_LONGEST, room) * self.effort)

    def steps(self, lag: int, stride: int) -> int | None:
        """How many of the passes lag, lag + stride, ... come before the horizon."""
        return None if self.horizon is None else max(0, -((lag - self.horizon) // (stride or 1)))
