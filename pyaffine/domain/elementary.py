"""The elementary functions of one argument: one table, with their ranges and linearisations."""

import math
from collections.abc import Callable
from math import acos, acosh, asin, asinh, atan, copysign, cos, cosh, exp, inf, log, pi, sin, sinh, sqrt
from typing import NamedTuple

from pyaffine.domain.curves import Curve, Line, around, chord_line
from pyaffine.domain.interval import EVERYTHING, NON_NEGATIVE, Interval, absolute
from pyaffine.domain.rounding import product_excess

_LN2, _LN10, _BELL = log(2), log(10), 2 / sqrt(pi)
_UNIT = Interval(-1.0, 1.0)
# Out to here, a multiple of pi in floats is too near the true one for the difference to matter.
_FEW_TURNS = 1e6


class Function(NamedTuple):
    """Every math library keeps within `limits`, and on the right side of `anchor`, where it is exact."""

    curve: Curve
    domain: Interval = EVERYTHING
    limits: Interval = EVERYTHING
    anchor: tuple[float, float] = (0.0, 0.0)
    shape: str = "rising"  # Or "falling", "even" (rising with |x|), "wave", "poles".
    inverse: Callable[[float], float] | None = None


def _multiples(step: float, offset: float = 0.0) -> Callable[[float, float], list[float]]:
    def cuts(low: float, high: float) -> list[float]:
        return [(k + offset) * step for k in range(math.floor(low / step) - 1, math.ceil(high / step) + 1)]

    return cuts


def _sin_turn(slope: float, near: float) -> float:
    arc = math.floor(near / pi)
    return arc * pi + acos(-slope if arc % 2 else slope)


def _cos_turn(slope: float, near: float) -> float:
    arc = round(near / pi)
    return arc * pi + asin(slope if arc % 2 else -slope)


def _tan_turn(slope: float, near: float) -> float:
    centre = round(near / pi) * pi
    return centre + copysign(atan(sqrt(slope - 1)), near - centre)


def _arcsine_turn(slope: float, near: float) -> float:
    return copysign(sqrt(1 - slope**-2), near)


def _logarithm(value: Callable[[float], float], ln: float, inverse: Callable[[float], float]) -> Function:
    curve = Curve(value, lambda x: 1 / x / ln, lambda s, _: 1 / (s * ln))
    return Function(curve, NON_NEGATIVE, anchor=(1.0, 0.0), inverse=inverse)


FUNCTIONS: dict[str, Function] = {
    "sqrt": Function(
        Curve(sqrt, lambda x: 0.5 / sqrt(x), lambda s, _: 0.25 / (s * s)),
        NON_NEGATIVE,
        NON_NEGATIVE,
        inverse=lambda y: y * y,
    ),
    "cbrt": Function(
        Curve(math.cbrt, lambda x: math.cbrt(x) ** -2 / 3, lambda s, x: copysign(math.pow(3 * s, -1.5), x)),
        inverse=lambda y: y**3,
    ),
    "exp": Function(
        Curve(exp, exp, lambda s, _: log(s)), limits=NON_NEGATIVE, anchor=(0.0, 1.0), inverse=log
    ),
    "exp2": Function(
        Curve(math.exp2, lambda x: _LN2 * math.exp2(x), lambda s, _: math.log2(s / _LN2)),
        limits=NON_NEGATIVE,
        anchor=(0.0, 1.0),
        inverse=math.log2,
    ),
    "expm1": Function(
        Curve(math.expm1, exp, lambda s, _: log(s)), limits=Interval(-1.0, inf), inverse=math.log1p
    ),
    "log": _logarithm(log, 1.0, exp),
    "log2": _logarithm(math.log2, _LN2, math.exp2),
    "log10": _logarithm(math.log10, _LN10, lambda y: math.pow(10.0, y)),
    "log1p": Function(
        Curve(math.log1p, lambda x: 1 / (1 + x), lambda s, _: 1 / s - 1),
        Interval(-1.0, inf),
        inverse=math.expm1,
    ),
    "erf": Function(
        Curve(math.erf, lambda x: _BELL * exp(-x * x), lambda s, x: copysign(sqrt(log(_BELL / s)), x)),
        limits=_UNIT,
    ),
    "sin": Function(Curve(sin, cos, _sin_turn, _multiples(pi)), limits=_UNIT, shape="wave"),
    "cos": Function(
        Curve(cos, lambda x: -sin(x), _cos_turn, _multiples(pi, 0.5)),
        limits=_UNIT,
        anchor=(0.0, 1.0),
        shape="wave",
    ),
    "tan": Function(Curve(math.tan, lambda x: cos(x) ** -2, _tan_turn, _multiples(pi)), shape="poles"),
    "asin": Function(Curve(asin, lambda x: 1 / sqrt((1 - x) * (1 + x)), _arcsine_turn), _UNIT, inverse=sin),
    "acos": Function(
        Curve(acos, lambda x: -1 / sqrt((1 - x) * (1 + x)), _arcsine_turn),
        _UNIT,
        NON_NEGATIVE,
        (1.0, 0.0),
        "falling",
        cos,
    ),
    "atan": Function(
        Curve(atan, lambda x: 1 / (1 + x * x), lambda s, x: copysign(sqrt(1 / s - 1), x)), inverse=math.tan
    ),
    "sinh": Function(Curve(sinh, cosh, lambda s, x: copysign(acosh(s), x)), inverse=asinh),
    "cosh": Function(
        Curve(cosh, sinh, lambda s, _: asinh(s)), EVERYTHING, Interval(1.0, inf), (0.0, 1.0), "even", acosh
    ),
    "tanh": Function(
        Curve(
            math.tanh, lambda x: cosh(min(abs(x), 700)) ** -2, lambda s, x: copysign(acosh(sqrt(1 / s)), x)
        ),
        limits=_UNIT,
        inverse=math.atanh,
    ),
    "asinh": Function(
        Curve(asinh, lambda x: 1 / math.hypot(1, x), lambda s, x: copysign(sqrt(1 - s * s) / s, x)),
        inverse=sinh,
    ),
    "acosh": Function(
        Curve(acosh, lambda x: 1 / sqrt(x - 1) / sqrt(x + 1), lambda s, _: math.hypot(1, 1 / s)),
        Interval(1.0, inf),
        NON_NEGATIVE,
        (1.0, 0.0),
        inverse=cosh,
    ),
    "atanh": Function(
        Curve(math.atanh, lambda x: 1 / ((1 - x) * (1 + x)), lambda s, x: copysign(sqrt(1 - 1 / s), x)),
        _UNIT,
        inverse=math.tanh,
    ),
}


def image(name: str, a: Interval) -> Interval | None:
    """The exact function's range on the part of `a` in its domain."""
    function = FUNCTIONS[name]
    inside = a.meet(function.domain)
    if inside is None:
        return None
    if name == "sqrt":
        return Interval(_root(inside.low, -inf), _root(inside.high, inf))
    if function.shape == "wave":
        values = _wave(function.curve, inside)
    elif function.shape == "poles" and not _between_poles(inside):
        return EVERYTHING
    else:
        low, high = absolute(inside) if function.shape == "even" else inside
        first, last = _limit(function, low), _limit(function, high)
        if low == high and abs(first) == inf and abs(low) < inf and low in function.domain:
            return None  # Only a pole, as in log(0).
        values = around(min(first, last), max(first, last))
    return values.meet(guaranteed(name, inside))


def guaranteed(name: str, a: Interval) -> Interval:
    """A range that even an inexact math library keeps to."""
    function = FUNCTIONS[name]
    x, y = function.anchor
    if a.low == x == a.high:
        return Interval(y, y)
    low, high = function.limits
    if function.shape == "rising" or (name in ("sin", "tan") and a.magnitude <= 1.5):
        return Interval(y if a.low >= x else low, y if a.high <= x else high)
    return function.limits


def line(name: str, a: Interval) -> Line | None:
    function = FUNCTIONS[name]
    inside = a.meet(function.domain)
    if inside is None:
        return None
    if function.shape in ("wave", "poles") and (inside.magnitude > _FEW_TURNS or inside.width > 2 * pi):
        return None
    if function.shape == "poles" and not _between_poles(inside):
        return None
    return chord_line(function.curve, inside)


def _limit(function: Function, x: float) -> float:
    """The value, or the infinity that the function tends to at a pole or past the floats."""
    try:
        return function.curve.value(x)
    except (OverflowError, ValueError):
        return inf if x > function.anchor[0] else -inf


def _root(x: float, side: float) -> float:
    root = sqrt(x)
    excess = product_excess(root, root, x) if 0 < x < inf else 0
    return math.nextafter(root, side) if (excess > 0 if side < 0 else excess < 0) else root


def _between_poles(a: Interval) -> bool:
    # Poles are pi apart, and the cosine changes its sign at each.
    return a.is_finite and a.high - a.low <= pi * (1 - 1e-15) and (cos(a.low) > 0) == (cos(a.high) > 0)


def _wave(curve: Curve, a: Interval) -> Interval:
    """A crest or trough lies where the derivative changes sign: at most once in a stretch shorter than pi."""
    low, high = a
    width = high - low
    if not width < 2 * pi or (width > 3 and a.magnitude > 1e14):
        return _UNIT
    points = (low, high) if width <= 3 else (low, low + width / 3, high - width / 3, high)
    values = [curve.value(low), curve.value(high)]
    slopes = [curve.derivative(point) for point in points]
    for index in range(len(points) - 1):
        before, after = slopes[index], slopes[index + 1]
        if before >= 0 >= after and before != after:
            values.append(1.0)
        elif before <= 0 <= after and before != after:
            values.append(-1.0)
    return around(min(values), max(values))
