"""Linearisations of every operation in exact arithmetic: result ∈ Σ slope·argument + rest.

Each takes the result's range and then the arguments' ranges. It gives None when it has nothing
better than that range.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import copysign, inf, sqrt
from typing import TypeAlias

from pyaffine.domain import bits, elementary, integers, powers, steps
from pyaffine.domain.curves import Curve, Line, rest_of
from pyaffine.domain.interval import (
    ZERO,
    Interval,
    add,
    centre_and_radius,
    divide,
    multiply,
    negate,
    square,
    subtract,
    times,
)

Linearisation: TypeAlias = Callable[..., Line | None]

_ONE = Interval(1.0, 1.0)
_DOWN, _UP = Interval(-1.0, 0.0), Interval(0.0, 1.0)


def exact_line(op: str, values: Interval, ranges: Sequence[Interval], integer: bool) -> Line:
    """For ranges from `images.operands`. The rest has float ends."""
    found = (INTEGER_LINES if integer else REAL_LINES)[op](values, *ranges)
    if found is not None:
        slopes, rest = found[0], found[1].as_floats()
        # A line that misses by more than the whole range does more harm than good.
        if rest.width <= values.width:
            return slopes, rest
    return (0.0,) * len(ranges), values.as_floats()


def _point(value: float) -> Interval:
    return Interval(value, value)


def _fixed(slopes: tuple[float, ...], rest: Interval = ZERO) -> Linearisation:
    return lambda *_: (slopes, rest)


def _scaled(a: Interval, factor: Interval) -> tuple[float, Interval]:
    """Slope and rest for a constant factor that need not be a float."""
    slope = factor.middle
    return slope, multiply(a.as_floats(), subtract(factor.as_floats(), _point(slope)))


def _mul(values: Interval, a: Interval, b: Interval) -> Line | None:
    if b.is_point or a.is_point:
        slope, rest = _scaled(a, b) if b.is_point else _scaled(b, a)
        return (slope, 0.0) if b.is_point else (0.0, slope), rest
    if not (a.is_finite and b.is_finite):
        return None
    (x, x_radius), (y, y_radius) = centre_and_radius(a), centre_and_radius(b)
    return (y, x), subtract(times(Interval(-x_radius, x_radius), y_radius), times(_point(x), y))


def _square(values: Interval, a: Interval) -> Line | None:
    centre, radius = centre_and_radius(a)
    if not abs(2 * centre) + radius < inf:
        return None
    return (2 * centre,), subtract(square(Interval(0.0, radius)), square(_point(centre)))


def _power(values: Interval, a: Interval, b: Interval) -> Line | None:
    if b.low == b.high == 2:
        found = _square(values, a)
        return found and ((found[0][0], 0.0), found[1])
    return powers.power_line(values, a, b)


def _div(values: Interval, a: Interval, b: Interval) -> Line | None:
    if b.contains(0):
        return None
    reciprocal = divide(_ONE, b.as_floats())
    if reciprocal and b.is_point:
        slope, rest = _scaled(a, reciprocal)
        return (slope, 0.0), rest
    a, b = a.as_floats(), b.as_floats()
    if not (reciprocal and reciprocal.is_finite and a.is_finite):
        return None
    by_a, by_b = 0.0 if a.is_point else reciprocal.middle, -a.middle / b.low / b.high

    def rest_at(x: float) -> Interval | None:
        curve = Curve(lambda y: x / y, lambda y: -x / y / y, lambda s, y: copysign(sqrt(abs(x / s)), y))
        rest = rest_of(curve, b, by_b)
        return rest and subtract(rest, times(_point(x), by_a))

    # The rest is linear in the dividend, so its extremes are at the dividend's ends.
    first, last = rest_at(a.low), rest_at(a.high)
    return first and last and ((by_a, by_b), first.hull(last))


def ramp(a: Interval) -> tuple[float, Interval]:
    """Slope and rest of max(a, 0)."""
    if a.low >= 0 or a.high <= 0:
        return float(a.low >= 0), ZERO
    low, high = a.as_floats()
    if not high - low < inf:
        return (1.0, Interval(0.0, -low)) if low > -inf else (0.0, Interval(0.0, high))
    # Rounded so that 1 - slope and 2·slope - 1 are exact.
    slope = 1.0 - (1.0 - high / (high - low))
    return slope, Interval(0.0, max(times(_point(-low), slope).high, times(_point(high), 1.0 - slope).high))


def _abs(values: Interval, a: Interval) -> Line:
    slope, rest = ramp(a)
    return (2 * slope - 1,), times(rest, 2.0)


def choice_line(op: str, gap: Interval) -> Line:
    """For "min" or "max" of a and b, given the range of a - b."""
    slope, rest = ramp(gap)
    return ((slope, 1.0 - slope), rest) if op == "max" else ((1.0 - slope, slope), negate(rest))


def _copysign(values: Interval, a: Interval, b: Interval) -> Line | None:
    if b.contains(0):
        return None
    (slope,), rest = _abs(values, a)
    return ((slope, 0.0), rest) if b.low > 0 else ((-slope, 0.0), negate(rest))


def _trunc(values: Interval, a: Interval) -> Line:
    return (1.0,), _DOWN if a.low >= 0 else _UP if a.high <= 0 else _DOWN.hull(_UP)


def _floordiv(values: Interval, a: Interval, b: Interval) -> Line | None:
    found = _div(values, a, b)
    return found and (found[0], add(found[1], _DOWN))


def _integer_floordiv(values: Interval, a: Interval, b: Interval) -> Line | None:
    found = _div(values, a, b)
    # The remainder is at most |b| - 1, so the quotient loses at most 1 - 1/|b|.
    step = divide(_ONE, _point(b.magnitude).as_floats())
    return found and step and (found[0], add(found[1], Interval(subtract(step, _ONE).low, 0.0)))


def _shift(line: Linearisation, values: Interval, a: Interval, b: Interval) -> Line | None:
    factor = integers.power_of_two(b)
    found: Line | None = line(values, a, factor) if factor and factor.is_point else None
    return found and ((found[0][0], 0.0), found[1])


def _remainder(
    quotient_of: Callable[[Interval, Interval], Interval | None], values: Interval, a: Interval, b: Interval
) -> Line | None:
    """Within one period a remainder is a - quotient·b."""
    quotient = quotient_of(a, b)
    if quotient is None or not quotient.is_point or not quotient.is_finite:
        return None
    if b.is_point:
        return (1.0, 0.0), multiply(negate(quotient).as_floats(), b.as_floats())
    slope, rest = _scaled(b, negate(quotient))
    return (1.0, slope), rest


def _integer_fmod(values: Interval, a: Interval, b: Interval) -> Line | None:
    return _remainder(steps.truncated_quotient, values, a.as_floats(), b.as_floats())


def _wrap(values: Interval, a: Interval, low: Interval, high: Interval) -> Line | None:
    if not (low.is_point and high.is_point and a.is_finite and values.is_finite):
        return None
    offset = int(values.low) - int(a.low)
    period = integers.subtract(high, low).low + 1
    in_one_period = a.width < period and integers.add(a, _point(offset)) == values
    in_one_period = in_one_period and offset % period == 0
    return ((1.0, 0.0, 0.0), _point(offset)) if in_one_period else None


def _integer_power(values: Interval, a: Interval, b: Interval) -> Line | None:
    exponents = b.meet(Interval(0, inf))
    if exponents is None or not (exponents.is_point or a.low > 0):
        return None
    # The line is over the reals, whose range on a positive base has the same corners.
    return _power(values.as_floats(), a.as_floats(), exponents.as_floats())


def _bitwise(op: str, values: Interval, a: Interval, b: Interval) -> Line:
    """A bit operation is ± one argument, plus bits that often are constant or few: a mask, a flag."""

    def along_first(a: Interval, b: Interval) -> list[tuple[float, Interval]]:
        if op == "bitand":
            return [(1.0, negate(bits.bitand(a, bits.invert(b))))]
        if op == "bitor":
            return [(1.0, bits.bitand(b, bits.invert(a)))]
        both, only = bits.bitand(a, b), bits.bitand(a, bits.invert(b))
        return [
            (1.0, integers.subtract(b, integers.add(both, both))),
            (-1.0, integers.add(b, integers.add(only, only))),
        ]

    found: list[Line] = [((0.0, 0.0), values)]
    if not a.is_point:
        found += [((slope, 0.0), rest) for slope, rest in along_first(a, b)]
    if not b.is_point:
        found += [((0.0, slope), rest) for slope, rest in along_first(b, a)]
    return min(found, key=lambda line: line[1].width)


def _elementary(name: str, values: Interval, a: Interval) -> Line | None:
    return elementary.line(name, a)


_IN_ANY_FORMAT: dict[str, Linearisation] = {
    "add": _fixed((1.0, 1.0)),
    "sub": _fixed((1.0, -1.0)),
    "neg": _fixed((-1.0,)),
    "convert": _fixed((1.0,)),
    "from_integer": _fixed((1.0,)),
    "mul": _mul,
    "square": _square,
    "abs": _abs,
    "sign": lambda *_: None,
    "floor": _fixed((1.0,), _DOWN),
    "ceil": _fixed((1.0,), _UP),
    "round": _fixed((1.0,), Interval(-0.5, 0.5)),
    "trunc": _trunc,
}

INTEGER_LINES: dict[str, Linearisation] = {
    **_IN_ANY_FORMAT,
    "min": lambda _, a, b: choice_line("min", integers.subtract(a, b)),
    "max": lambda _, a, b: choice_line("max", integers.subtract(a, b)),
    "floordiv": _integer_floordiv,
    "mod": partial(_remainder, integers.floordiv),
    "fmod": _integer_fmod,
    "pow": _integer_power,
    "lshift": partial(_shift, _mul),
    "rshift": partial(_shift, _integer_floordiv),
    "wrap": _wrap,
    **{op: partial(_bitwise, op) for op in ("bitand", "bitor", "bitxor")},
}

REAL_LINES: dict[str, Linearisation] = {
    **_IN_ANY_FORMAT,
    "min": lambda _, a, b: choice_line("min", subtract(a, b)),
    "max": lambda _, a, b: choice_line("max", subtract(a, b)),
    "div": _div,
    "floordiv": _floordiv,
    "mod": partial(_remainder, steps.floordiv),
    "fmod": partial(_remainder, steps.truncated_quotient),
    "copysign": _copysign,
    "pow": _power,
    "hypot": powers.length_line,
    "atan2": powers.angle_line,
    **{name: partial(_elementary, name) for name in elementary.FUNCTIONS},
}
