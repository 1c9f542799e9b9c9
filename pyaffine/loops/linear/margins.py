"""Margins for the solver's own rounding, and the small-gain step that closes every circular bound."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyaffine.loops.linear.network import Coefficient

Array: TypeAlias = NDArray[np.float64]

UNIT = 2.0**-53 * (1 + 2.0**-20)  # n roundings err by at most n·UNIT, for n up to 2**30
SAFE = 1 + 2.0**-30  # covers 2**22 roundings in a sum of products that are not negative
TINY = 1e-305  # covers 2**50 underflows


def to_float(value: Coefficient) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def settle(gains: Array, base: Array) -> Array | None:
    """A bound on every finite r ≥ 0 with r ≤ gains·r + base, or None. Nothing here is negative.

    A positive x with gains·x + base < x proves that the spectral radius of `gains` is below 1,
    so (I - gains)⁻¹ exists and is monotone, and r ≤ x.
    """
    if not (np.isfinite(gains).all() and np.isfinite(base).all()):
        return None
    size = len(base)
    for margin in (4 * (size + 2) * UNIT, 1e-10, 1e-6):
        try:
            guess: Array = np.linalg.solve(
                np.eye(size) - gains * (1 + margin), base * (1 + margin) + 4 * TINY
            ).astype(np.float64)
        except np.linalg.LinAlgError:
            return None
        # Elimination is inaccurate in entries far below the largest. Plain steps restore those.
        guess = np.abs(guess)
        for _ in range(size + 2):
            image = gains @ guess + base
            if (image * (1 + (size + 3) * UNIT) + TINY < guess).all():
                return guess if np.isfinite(guess).all() else None
            guess = image * (1 + margin) + 4 * TINY
    return None
