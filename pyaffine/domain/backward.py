"""Running operations backwards: what a result's range says about the arguments.

Each inverse takes the range of the exact result and the arguments' ranges, and gives a range for each
argument that it can say something about. None in place of a range means that no value fits.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import erf, inf, pi
from typing import TypeAlias

from pyaffine.domain import elementary, integers, powers
from pyaffine.domain.curves import around
from pyaffine.domain.formats import FORMATS
from pyaffine.domain.images import before_rounding, operands
from pyaffine.domain.interval import (
    EVERYTHING,
    NON_NEGATIVE,
    NON_POSITIVE,
    Interval,
    absolute,
    add,
    divide,
    hull_of,
    multiply,
    negate,
    square,
    subtract,
)

Needs: TypeAlias = tuple[Interval | None, ...]
Inverse: TypeAlias = Callable[..., Needs]

_ONE = Interval(1.0, 1.0)
# The ranges of functions whose inverses are periodic. As a float, pi is a little on the inside.
_PRINCIPAL = {"asin": (-pi / 2, pi / 2), "atan": (-pi / 2, pi / 2), "acos": (0.0, pi)}


def backward(
    op: str, result: Interval, args: Sequence[Interval], format: str, machine: bool
) -> tuple[Interval, ...] | None:
    """The arguments' ranges, less values that cannot give a result in `result`. None if none can."""
    integer = format == "integer"
    inverse = (INTEGER_INVERSES if integer else REAL_INVERSES).get(op)
    if inverse is None or any(each.is_point and not each.is_finite for each in args):
        return tuple(args)
    inputs = operands(op, args, integer)
    exact = result.as_integers() if integer else result.as_floats()
    if inputs is None or exact is None:
        return None
    if machine and not integer:
        exact = before_rounding(op, exact, FORMATS[format])
    narrowed = list(args)
    for index, need in enumerate(inverse(exact, *inputs)):
        left = need and inputs[index].meet(need)
        left = left and (left.as_integers() if integer and inputs is not args else left)
        left = left and args[index].meet(left)
        if left is None:
            return None
        narrowed[index] = left
    return tuple(narrowed)


def _with_size(a: Interval, sizes: Interval | None) -> Interval | None:
    """The part of `a` whose absolute value is in `sizes`."""
    sizes = sizes and sizes.meet(NON_NEGATIVE)
    return sizes and hull_of(a.meet(sizes), a.meet(negate(sizes)))


def _factor(result: Interval, a: Interval, b: Interval) -> Interval | None:
    """The part of `a` whose product with some of `b` is in `result`."""
    if result.contains(0) and b.contains(0):
        return a
    result, b = result.as_floats(), b.as_floats()
    halves = (half and divide(result, half) for half in (b.meet(NON_NEGATIVE), b.meet(NON_POSITIVE)))
    return hull_of(*(half and a.meet(half) for half in halves))


def _integer_factor(result: Interval, a: Interval, b: Interval) -> Interval | None:
    if not b.is_point or not b.low:
        return _factor(result, a, b)
    floors, negated_ceilings = integers.floordiv(result, b), integers.floordiv(negate(result), b)
    return floors and negated_ceilings and Interval(-negated_ceilings.high, floors.high)


def _div(result: Interval, a: Interval, b: Interval) -> Needs:
    if result.contains(0) and not b.is_finite:
        return ()  # Anything over infinity is 0.
    # An infinite quotient may come from a divisor as near zero as one likes.
    return multiply(result, b) if result.is_finite else a, _factor(a, b, result)


def _min(result: Interval, a: Interval, b: Interval) -> Needs:
    at_least = Interval(result.low, inf)
    return result if b.low > result.high else at_least, result if a.low > result.high else at_least


def _max(result: Interval, a: Interval, b: Interval) -> Needs:
    return tuple(need and negate(need) for need in _min(negate(result), negate(a), negate(b)))


def _whole(op: str, result: Interval, a: Interval) -> Needs:
    wholes = result.as_integers()
    if wholes is None:
        return (None,)
    low, high = wholes
    if op == "round":
        return (add(wholes.as_floats(), Interval(-0.5, 0.5)),)
    below = op == "ceil" or (op == "trunc" and low <= 0)
    above = op == "floor" or (op == "trunc" and high >= 0)
    return (Interval(low - below, high + above).as_floats(),)


def _sign(result: Interval, a: Interval) -> Needs:
    return (Interval(-inf if result.low <= -1 else 0.0, inf if result.high >= 1 else 0.0),)


def _floordiv(result: Interval, a: Interval, b: Interval) -> Needs:
    (quotient,) = _whole("floor", result, a)
    return (None,) if quotient is None else _div(quotient, a, b)


def _integer_floordiv(result: Interval, a: Interval, b: Interval | None) -> Needs:
    if b is None:
        return (None,)
    remainder = Interval(min(b.low + 1, 0), max(b.high - 1, 0))
    return (integers.add(integers.multiply(result, b), remainder),)


def _lshift(result: Interval, a: Interval, b: Interval) -> Needs:
    factor = integers.power_of_two(b)
    return (factor and _integer_factor(result, a, factor),)


def _remainder(op: str, result: Interval, a: Interval, *others: Interval) -> Needs:
    """Within one period a remainder is its argument, shifted."""
    period = others[0] if op == "mod" else integers.add(integers.subtract(*others[::-1]), Interval(1, 1))
    start = Interval(0, 0) if op == "mod" else others[0]
    quotient = integers.floordiv(integers.subtract(a, start), period)
    if quotient is None or not quotient.is_point:
        return ()
    return (integers.add(result, integers.multiply(quotient, period)),)


def _square(result: Interval, a: Interval) -> Needs:
    return (_with_size(a, elementary.image("sqrt", result.as_floats())),)


def _power(result: Interval, a: Interval, b: Interval) -> Needs:
    if not b.is_point or not 0 < abs(b.low) < 2**53:
        return ()
    result, inverse = result.as_floats(), divide(_ONE, b.as_floats()) or EVERYTHING

    def roots(values: Interval) -> Interval | None:
        sizes = values.meet(NON_NEGATIVE)
        if sizes and sizes.high == 0 and b.low < 0:
            return Interval(inf, inf)
        return sizes and powers.power(sizes, inverse)

    if b.low % 2 == 1:
        below = roots(negate(result))
        return (hull_of(roots(result), below and negate(below)),)
    return (_with_size(a, roots(result)) if b.low % 2 == 0 or a.low == -inf else roots(result),)


def _hypot(result: Interval, a: Interval, b: Interval) -> Needs:
    squared = square(result)
    return tuple(
        _with_size(own, elementary.image("sqrt", subtract(squared, square(other))))
        for own, other in ((a, b), (b, a))
    )


def _elementary(name: str, result: Interval, a: Interval) -> Needs:
    function = elementary.FUNCTIONS[name]
    values = result.meet(function.limits)
    if values is None or function.inverse is None:
        return (values and function.domain,)
    inverse = function.inverse
    first, last = _PRINCIPAL.get(name, (-inf, inf))

    def back(y: float) -> float:
        """Infinite, with the sign of its side, at and past the ends of the function's range."""
        try:
            if first < y < last:
                return inverse(y)
        except (OverflowError, ValueError):
            pass
        outward = inf if y > function.anchor[1] else -inf
        return -outward if function.shape == "falling" else outward

    ends = back(values.low), back(values.high)
    need = around(min(ends), max(ends))
    if name in _PRINCIPAL:
        # An end that is out of range says only that the argument is about at the end of the domain.
        edge = 1e15 if name == "atan" else 1 - 1e-15
        need = Interval(min(need.low, edge), max(need.high, -edge))
    return (_with_size(a, need) if function.shape == "even" else need.meet(function.domain),)


def _erf(result: Interval, a: Interval) -> Needs:
    """The math library has no inverse, so bisect, moving only to points that are surely outside."""

    def lower_end(value: float) -> float:
        outside, inside = -inf, 8.0
        for _ in range(64):
            middle = (max(outside, -8.0) + inside) / 2
            if around(erf(middle), erf(middle)).high < value:
                outside = middle
            else:
                inside = middle
        return outside

    values = result.meet(elementary.FUNCTIONS["erf"].limits)
    return (values and Interval(lower_end(values.low), -lower_end(-values.high)),)


_IN_ANY_FORMAT: dict[str, Inverse] = {
    "neg": lambda result, a: (negate(result),),
    "abs": lambda result, a: (_with_size(a, result),),
    "convert": lambda result, a: (result,),
    "from_integer": lambda result, a: (result,),
    "min": _min,
    "max": _max,
    "sign": _sign,
    "square": _square,
    "pow": _power,
    **{op: partial(_whole, op) for op in ("floor", "ceil", "trunc", "round")},
}

INTEGER_INVERSES: dict[str, Inverse] = {
    **_IN_ANY_FORMAT,
    "add": lambda result, a, b: (integers.subtract(result, b), integers.subtract(result, a)),
    "sub": lambda result, a, b: (integers.add(result, b), integers.subtract(a, result)),
    "mul": lambda result, a, b: (_integer_factor(result, a, b), _integer_factor(result, b, a)),
    "floordiv": _integer_floordiv,
    "rshift": lambda result, a, b: _integer_floordiv(result, a, integers.power_of_two(b)),
    "lshift": _lshift,
    "mod": partial(_remainder, "mod"),
    "wrap": partial(_remainder, "wrap"),
}

REAL_INVERSES: dict[str, Inverse] = {
    **_IN_ANY_FORMAT,
    "add": lambda result, a, b: (subtract(result, b), subtract(result, a)),
    "sub": lambda result, a, b: (add(result, b), subtract(a, result)),
    "mul": lambda result, a, b: (_factor(result, a, b), _factor(result, b, a)),
    "div": _div,
    "floordiv": _floordiv,
    "copysign": lambda result, a, b: (_with_size(a, absolute(result)),),
    "hypot": _hypot,
    **{name: partial(_elementary, name) for name in elementary.FUNCTIONS},
    "erf": _erf,
}
