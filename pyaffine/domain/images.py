"""The range of every operation: exactly, and then as a machine rounds it."""

from collections.abc import Callable, Sequence
from functools import partial
from math import ceil, floor, frexp, inf, trunc
from typing import TypeAlias

from pyaffine.domain import bits, elementary, integers, interval, powers, steps
from pyaffine.domain.formats import FloatFormat
from pyaffine.domain.interval import EVERYTHING, NON_NEGATIVE, Interval
from pyaffine.domain.rounding import ABOVE, add_down, add_up

Image: TypeAlias = Callable[..., Interval | None]

# How far the analyzed program's math library may be from the exact result. NumPy states up to 4.
LIBRARY_ULPS = 16

# These take any number, and give an int. In the integer format all others take ints.
TO_WHOLE: dict[str, Image] = {
    "floor": partial(steps.whole, floor),
    "ceil": partial(steps.whole, ceil),
    "trunc": partial(steps.whole, trunc),
    "round": partial(steps.whole, round),
    "sign": steps.sign,
}

_IN_ANY_FORMAT: dict[str, Image] = {
    "neg": interval.negate,
    "abs": interval.absolute,
    "min": interval.minimum,
    "max": interval.maximum,
    "convert": lambda a: a,
    "from_integer": lambda a: a,
    **TO_WHOLE,
}

INTEGER_IMAGES: dict[str, Image] = {
    **_IN_ANY_FORMAT,
    "add": integers.add,
    "sub": integers.subtract,
    "mul": integers.multiply,
    "square": integers.square,
    "floordiv": integers.floordiv,
    "mod": integers.mod,
    "fmod": integers.fmod,
    "pow": integers.power,
    "lshift": integers.lshift,
    "rshift": integers.rshift,
    "bitand": bits.bitand,
    "bitor": bits.bitor,
    "bitxor": bits.bitxor,
    "wrap": integers.wrap,
}

REAL_IMAGES: dict[str, Image] = {
    **_IN_ANY_FORMAT,
    "add": interval.add,
    "sub": interval.subtract,
    "mul": interval.multiply,
    "div": interval.divide,
    "square": interval.square,
    "floordiv": steps.floordiv,
    "mod": steps.mod,
    "fmod": steps.fmod,
    "copysign": steps.copysign,
    "pow": powers.power,
    "hypot": powers.length,
    "atan2": powers.angle,
    **{name: partial(elementary.image, name) for name in elementary.FUNCTIONS},
}

NEVER_ROUNDED = frozenset({"neg", "abs", "min", "max", "copysign", "fmod", *TO_WHOLE})

# The math library's operations, each with the range that its errors cannot leave.
FROM_LIBRARY: dict[str, Callable[..., Interval]] = {
    "pow": powers.power_guaranteed,
    "hypot": lambda a, b: NON_NEGATIVE,
    "atan2": powers.angle_guaranteed,
    **{name: partial(elementary.guaranteed, name) for name in elementary.FUNCTIONS if name != "sqrt"},
}


def operands(op: str, ranges: Sequence[Interval], integer: bool) -> Sequence[Interval] | None:
    """The ranges with ends of the type that the format computes in. None if one holds no such number."""
    if op in TO_WHOLE:
        return ranges
    if not integer:
        return [each.as_floats() for each in ranges]
    wholes = [whole for each in ranges if (whole := each.as_integers())]
    return wholes if len(wholes) == len(ranges) else None


def exact_image(op: str, ranges: Sequence[Interval], integer: bool) -> Interval | None:
    """The range in exact arithmetic, for ranges from `operands`."""
    image = (INTEGER_IMAGES if integer else REAL_IMAGES).get(op)
    if image is None:
        raise ValueError(f"there is no operation {op!r} on {'integers' if integer else 'floats'}")
    values = image(*ranges)
    return values if integer or values is None else values.as_floats()


def rounded(
    op: str, ranges: Sequence[Interval], exact: Interval, floats: FloatFormat
) -> tuple[Interval, float]:
    """A range that holds the exact result and the machine's, and the most that the two can differ by."""
    if op in NEVER_ROUNDED:
        return exact, 0.0
    if op in FROM_LIBRARY:
        values, error = with_margin(exact, floats, LIBRARY_ULPS)
        return values.meet(FROM_LIBRARY[op](*(each.as_floats() for each in ranges))) or values, error
    size = exact.magnitude
    if op == "floordiv":
        # Python divides a - fmod(a, b) by b and snaps to a whole number: right while those are far apart.
        return (exact, 0.0) if size * floats.epsilon <= 0.125 else with_margin(exact, floats, LIBRARY_ULPS)
    values = floats.outward(exact)
    if values.low == values.high:
        return values, 0.0
    if (underflow := _error_if_exact(op, ranges, exact, floats)) is not None:
        return values, underflow
    # An int may round twice, on its way through a float64.
    return values, floats.half_step(size) * (ABOVE if op in ("convert", "from_integer") else 1.0)


def with_margin(exact: Interval, floats: FloatFormat, ulps: int) -> tuple[Interval, float]:
    def margin(value: float) -> float:
        return ulps * (min(abs(value), floats.largest) * floats.epsilon + floats.smallest)

    low, high = exact
    values = floats.outward(Interval(add_down(low, -margin(low)), add_up(high, margin(high))))
    return values, margin(exact.magnitude) if values.is_finite else inf


def _error_if_exact(
    op: str, ranges: Sequence[Interval], exact: Interval, floats: FloatFormat
) -> float | None:
    """Zero, or at most an underflow, where the operation needs no rounding. Otherwise None."""
    a, b = ranges[0], ranges[-1]
    if op == "from_integer" or (op == "convert" and floats.precision == 53):
        return 0.0 if a.magnitude <= 2**floats.precision else None
    if op == "mod":
        return 0.0 if (a.low >= 0 and b.low >= 0) or (a.high <= 0 and b.high <= 0) else None
    if b.low != b.high:
        if a.low != a.high or op == "div":
            return None
        a, b = b, a
    if op in ("add", "sub"):
        exact_on_floats, shrinks = b.low == 0, False
    elif op in ("mul", "div") and 0 < abs(b.low) < 2**1023:
        exact_on_floats = abs(frexp(b.low)[0]) == 0.5 and float(b.low) == b.low
        shrinks = abs(b.low) < 1 if op == "mul" else abs(b.low) > 1
    else:
        return None
    may_overflow = op in ("mul", "div") and not shrinks and abs(b.low) != 1
    if not exact_on_floats or (may_overflow and exact.magnitude > floats.largest):
        return None
    if a.magnitude > 2**floats.precision and any(isinstance(end, int) for end in (*a, *b)):
        return None  # A large int rounds when it becomes a float.
    normal = floats.smallest / floats.epsilon
    return floats.half_step(0.0) if shrinks and exact.low < normal and exact.high > -normal else 0.0


def before_rounding(op: str, values: Interval, floats: FloatFormat) -> Interval:
    """A range that holds the exact result whenever the machine's is in `values`."""
    if op in NEVER_ROUNDED or values == EVERYTHING:
        return values
    if op == "floordiv" and values.magnitude * floats.epsilon <= 0.0625:
        return values
    ulps = 2 * LIBRARY_ULPS if op in FROM_LIBRARY or op == "floordiv" else 1
    low, high = min(values.low, floats.largest), max(values.high, -floats.largest)
    return Interval(
        add_down(low, -ulps * (abs(low) * floats.epsilon + floats.smallest)),
        add_up(high, ulps * (abs(high) * floats.epsilon + floats.smallest)),
    )
