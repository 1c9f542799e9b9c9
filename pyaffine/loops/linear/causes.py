"""Words for why a signal has no bound."""

from collections.abc import Sequence
from fractions import Fraction

from pyaffine.loops.linear.recursion import Recursion

NO_INPUT_BOUND = "an input with no bound"
TOO_LARGE = "values beyond the range of floats"
INTEGRATOR = "an integrator"
UNDAMPED = "an undamped resonance (a pole on the unit circle)"
DRIFT = "rounding drift in a loop that never forgets its errors"
ROUNDING_GAIN = "rounding errors that the loop may amplify faster than they decay"
SPREAD_GAIN = "coefficients that vary too much to prove the loop stable"
TOO_MANY_STATES = "a loop with too many coupled states to solve"
UNPROVED = "a loop that could not be proved stable"

_ON_THE_CIRCLE = 1e-12


def of_recursion(recursion: Recursion) -> str:
    """For a loop whose responses were not shown to decay."""
    radius = recursion.radius
    at_one = sum(recursion.rows[0].values(), Fraction(0)) if recursion.size == 1 else None
    if radius is None:
        if at_one is not None and at_one >= 1:
            return INTEGRATOR if at_one == 1 else f"an unstable loop of gain {_beside_one(float(at_one))}"
        return UNPROVED
    if at_one == 1 and radius < 1.001:  # a repeated pole is estimated poorly
        return INTEGRATOR
    if radius > 1 + _ON_THE_CIRCLE:
        return f"an unstable pole of radius {_beside_one(radius)}"
    if radius > 1 - _ON_THE_CIRCLE:
        return UNDAMPED
    return f"a pole of radius {_beside_one(radius)}, too slow or too ill-conditioned to prove stable"


def of_factors(factors: Sequence[Sequence[Fraction]]) -> str:
    """Names the worst pole of an exact denominator."""
    return of_recursion(max(map(Recursion.of, factors), key=lambda recursion: recursion.radius or 0.0))


def _beside_one(value: float) -> str:
    """With enough digits to tell it from 1."""
    for digits in range(5, 17):
        if float(text := f"{value:.{digits}g}") != 1:
            return text
    return repr(value)
