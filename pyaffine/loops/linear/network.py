"""The linear solver's input: a signal-flow graph whose signals are computed in order at every pass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

Coefficient = float | int | Fraction


@dataclass(frozen=True, slots=True)
class Start:
    """centre + Σ terms[s]·ε_s ± slack. Each symbol is in [-1, 1], shared, and fixed for the run."""

    centre: float
    terms: Mapping[int, float] = field(default_factory=dict)
    slack: float = 0.0


@dataclass(frozen=True, slots=True)
class Sum:
    """Σ coefficient·signal over earlier signals, plus a noise that is chosen anew at every pass.

    The noise is any value in [low, high] (an end may be infinite), plus at most
    `rounding`·|the rest of this sum|, plus at most Σ spread·|signal| over `spreads`.
    An input is a sum with no terms; a constant is one with low == high.
    """

    terms: Sequence[tuple[int, Coefficient]] = ()
    low: float = 0.0
    high: float = 0.0
    rounding: float = 0.0
    spreads: Sequence[tuple[int, float]] = ()  # for coefficients that are only known to a range
    source: str = "rounding"  # what [low, high] is owed to


@dataclass(frozen=True, slots=True)
class Fixed:
    """One unknown value, the same at every pass."""

    value: Start


@dataclass(frozen=True, slots=True)
class Delay:
    """`history[t]` at pass t while it lasts, then what signal `source` was `len(history)` passes ago."""

    source: int
    history: Sequence[Start | float]


Signal = Sum | Fixed | Delay
