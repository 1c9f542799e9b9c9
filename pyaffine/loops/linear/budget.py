"""Counts work and memory, and says how long a response may grow."""

from dataclasses import dataclass

_WORK = 6_000_000
_LONGEST = 3 << 20
_SHORTEST = 1 << 12
_LAST_RESORT = 32
_SPARE_SAMPLES = 2_000_000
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

    @property
    def is_short_of_memory(self) -> bool:
        """Whether samples that only a later question could need should be freed."""
        return self.held > _SPARE_SAMPLES

    def room(self) -> int:
        """How many more samples may be made."""
        return max(_SAMPLES * self.effort - self.held, _SAMPLES // 16)

    def limit(self, wanted: int) -> int:
        """The most samples in one response."""
        if self.held > 1.2 * _SAMPLES * self.effort:
            return _LAST_RESORT
        return _SHORTEST if self.spent else max(_SHORTEST, min(_LONGEST * self.effort, wanted))

    def longest(self, copies: int) -> int:
        """The same, if that many are about to be made."""
        return self.limit(self.room() // copies)

    def steps(self, lag: int, stride: int) -> int | None:
        """How many of the passes lag, lag + stride, ... come before the horizon."""
        return None if self.horizon is None else max(0, -((lag - self.horizon) // (stride or 1)))
