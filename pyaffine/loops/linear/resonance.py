"""Closed forms for responses that repeat, and for a pair of complex poles: amplitude·r^k·cos(kω + φ)."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from pyaffine.loops.linear.margins import SAFE, TINY, to_float
from pyaffine.loops.linear.polynomials import Factor, Polynomial, series

_HARMONICS = 30_000
_LONGEST_CYCLE = 64


def cycle_range(numerator: Polynomial, denominator: Factor) -> tuple[float, float] | None:
    """The extremes of the running sum, if it comes back to where it was, as with values that swap."""
    if abs(denominator[-1]) != 1 or any(value.denominator != 1 for value in denominator):
        return None
    first, order = max(numerator) + 1, len(denominator)
    running = [Fraction(0), *accumulate(series(numerator, denominator, first + order + _LONGEST_CYCLE))]
    for later in range(first + 1, first + _LONGEST_CYCLE + 1):
        if running[later : later + order] == running[first : first + order]:  # these decide all that follow
            return to_float(min(running)) * SAFE, to_float(max(running)) * SAFE
    return None


def oscillates(denominator: Factor) -> bool:
    return len(denominator) == 3 and denominator[1] ** 2 < 4 * denominator[2]


def _amplitude(denominator: Factor, newest: Fraction, before: Fraction) -> float:
    """At the newest of two successive values. The energy below is multiplied by r² at every pass."""
    _, first, second = denominator
    energy = newest**2 + first * newest * before + second * before**2
    return math.sqrt(to_float(energy / (1 - first**2 / (4 * second))) + TINY) * SAFE


def _log_radius(denominator: Factor) -> float:
    """Rounded up."""
    value = math.log1p(max(to_float(denominator[2] - 1), -0.5)) / 2
    return value + 1e-14 * abs(value) + (TINY if denominator[2] != 1 else 0.0)


def _growth(denominator: Factor, horizon: int | None) -> float:
    """At least r^k, for every k before the horizon."""
    if denominator[2] <= 1:
        return 1.0
    exponent = math.inf if horizon is None else _log_radius(denominator) * horizon
    return math.exp(exponent) * SAFE if exponent < 700 else math.inf


def step_range(
    numerator: Polynomial, denominator: Factor, values: Sequence[Fraction], horizon: int | None
) -> tuple[float, float]:
    """The extremes of the running sum, which swings about the gain at zero frequency."""
    running = [Fraction(0), *accumulate(values)]
    centre = sum(numerator.values(), Fraction(0)) / sum(denominator)
    swing = _amplitude(denominator, running[-1] - centre, running[-2] - centre) * _growth(
        denominator, horizon
    )
    middle = to_float(centre)
    swing = swing * SAFE + (SAFE - 1) * abs(middle)
    if not swing < math.inf:
        return -math.inf, math.inf
    return min(to_float(min(running)) * SAFE, middle - swing), max(
        to_float(max(running)) * SAFE, middle + swing
    )


def signed_sums(
    denominator: Factor, values: Sequence[Fraction], horizon: int | None, lowest: float, highest: float
) -> tuple[float, float]:
    """By |cos x| ≤ 2/π + (4/π)·|Σ ±cos(2jx)/(4j² - 1)|, where each harmonic sums as a geometric series."""
    rate, growth = _log_radius(denominator), _growth(denominator, horizon)
    if growth == math.inf or (horizon is None and rate >= 0):
        return math.inf, math.inf
    if horizon is None:
        whole = -1 / math.expm1(rate)
    else:
        whole = math.expm1(rate * horizon) / math.expm1(rate) if rate else float(horizon)
    _, first, second = denominator
    angle = math.atan2(math.sqrt(to_float(4 * second - first**2)), -to_float(first))
    harmonics = np.arange(1.0, _HARMONICS + 1)
    # |1 - r·e^(2ijω)| ≥ 2·√r·|sin jω|, and the sine is lowered by more than its error.
    sines = np.maximum(np.abs(np.sin(harmonics * angle)) - 1e-14 * harmonics, TINY)
    each = np.minimum(whole, (1 + growth) / (2 * to_float(second) ** 0.25 * sines))
    ripple = float((each / (4 * harmonics**2 - 1)).sum()) + whole / (4 * _HARMONICS + 2)
    size = _amplitude(denominator, values[-1], values[-2]) * (2 * whole + 4 * ripple) / math.pi
    size = (size + to_float(sum(map(abs, values[:-1]), Fraction(0)))) * SAFE
    return (size + highest) / 2 * SAFE, (size - lowest) / 2 * SAFE
