"""What each ufunc does to numbers. Its operands already have the types of NumPy's own loop."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pyaffine.circuit.kinds import INT, NUMPY_KINDS
from pyaffine.circuit.nodes import ELEMENTARY, Guard, Node
from pyaffine.library import maths
from pyaffine.semantics import arithmetic, casts, comparing, merging
from pyaffine.semantics.arithmetic import binary, number_kind
from pyaffine.semantics.casts import as_kind
from pyaffine.semantics.comparing import test, truth
from pyaffine.semantics.kinds import NUMPY_BOOL, operand, typed
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

Scalar = Callable[..., Value]
COMPARISONS = {
    **{"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="},
    **{"equal": "==", "not_equal": "!="},
}


def _operator(op: str) -> Scalar:
    return lambda m, a, b: binary(m, op, a, b)


def _comparison(op: str) -> Scalar:
    return lambda m, a, b: flag(m, test(m, op, a, b))


def _elementary(name: str) -> Scalar:
    return lambda m, x: maths.elementary(m, name, x, number_kind(x), False)


def _of_two(name: str) -> Scalar:
    return lambda m, a, b: maths.binary_function(m, name, a, b, number_kind(a), False)


def _exact(op: str, real: np.ufunc) -> Scalar:
    def model(m: Machine, x: Value) -> Value:
        kind = number_kind(x)
        if not isinstance(x, Node):
            return real(x)
        return x if kind.format == "integer" and op != "sign" else m.emit(op, (x,), kind)

    return model


def _scaling(factor: float) -> Scalar:
    # NumPy works the constant out in the array's own format, which may round it differently.
    return lambda m, x: binary(m, "*", x, roughly(m, typed(factor, number_kind(x)), 2))


def flag(m: Machine, holds: Guard) -> Value:
    return as_kind(m, holds, NUMPY_BOOL)


def extreme(m: Machine, op: str, a: Value, b: Value) -> Value:
    """`minimum` or `maximum`."""
    if not (isinstance(a, Node) or isinstance(b, Node)):
        return np.minimum(a, b) if op == "min" else np.maximum(a, b)
    kind = number_kind(a)
    if kind is NUMPY_BOOL:
        return binary(m, "&" if op == "min" else "|", a, b)
    if any(
        not isinstance(each, Node) and each == (math.inf if op == "min" else -math.inf) for each in (a, b)
    ):
        return a if isinstance(a, Node) else b
    return a if a is b else m.emit(op, (operand(m, a), operand(m, b)), kind)


def roughly(m: Machine, value: Value, roundings: int) -> Value:
    """`value`, off by up to that many roundings in its own format. It stays linear, and keeps its sign."""
    kind = number_kind(value)
    if (
        m.settings.arithmetic != "machine"
        or m.oracle is not None
        or kind.format == "integer"
        or not roundings
    ):
        return value
    unit = float(np.finfo(kind.format).eps) / 2
    # One more rounding, and four of float64, cover the rounding of these ends themselves.
    growth = (roundings + 1) * unit * (1 + 2 * unit) + 2.0**-51
    low, high = math.exp(-growth), math.exp(growth) if growth < 700 else math.inf
    if isinstance(value, Node):
        return m.emit("mul", (value, arithmetic.fresh(m, low, high, kind, "rounding")), kind)
    if not math.isfinite(value):
        return value
    ends = sorted((float(value) * low, float(value) * high)) if value else (0.0, 0.0)
    return arithmetic.fresh(m, ends[0], ends[1], kind, "rounding")


def up_to(m: Machine, last: Value) -> Value:
    """Any integer from 0 to `last`."""
    place = arithmetic.fresh(m, 0, min(max(m.integers.span(last)[1], 0), 2**62), INT, "approximation")
    if not isinstance(last, Node):
        return place
    inside = m.emit("min", (place, last), INT)
    m.assume(comparing.test(m, "<=", inside, last))
    return inside


def position_in(m: Machine, length: Value) -> Value:
    return casts.as_kind(m, up_to(m, arithmetic.binary(m, "-", length, 1)), NUMPY_KINDS["int64"])


def _reciprocal(m: Machine, x: Value) -> Value:
    kind = number_kind(x)
    if kind.format != "integer":
        return binary(m, "/", typed(1, kind), x)
    return casts.cast(m, binary(m, "/", 1.0, x), kind)


def _fmod(m: Machine, a: Value, b: Value) -> Value:
    kind = number_kind(a)
    if kind.format != "integer":
        return maths.binary_function(m, "fmod", a, b, kind, False)
    if not isinstance(b, Node) and b == 0:
        return binary(m, "%", a, b)
    x, y = as_kind(m, a, INT), as_kind(m, b, INT)
    size = binary(m, "%", arithmetic.unary(m, "abs", x), arithmetic.unary(m, "abs", y))
    return as_kind(m, merging.select(m, test(m, "<", x, 0), arithmetic.unary(m, "-", size), size, INT), kind)


def _heaviside(m: Machine, x: Value, at_zero: Value) -> Value:
    kind = number_kind(x)
    rest = merging.select(m, test(m, ">", x, 0), typed(1, kind), at_zero, kind)
    return merging.select(m, test(m, "<", x, 0), typed(0, kind), rest, kind)


def _beyond(m: Machine, x: Value) -> Value:
    """`isnan` or `isinf`. Only a signal that has left the floats can be either."""
    beyond = m.negation(maths.is_finite(m, x))
    return flag(m, beyond and m.both(beyond, truth(m, m.emit("either", (0, 1), NUMPY_BOOL))))


def _signbit(m: Machine, x: Value) -> Value:
    one = typed(1, number_kind(x))
    return flag(m, test(m, "<", maths.binary_function(m, "copysign", one, x, number_kind(x), False), 0))


def _ldexp(m: Machine, x: Value, exponent: Value) -> Value:
    kind = number_kind(x)

    def scaled(power: int) -> Value:
        if not np.finfo(kind.format).minexp < power < np.finfo(kind.format).maxexp:
            m.refuse("`ldexp` of a signal needs a power that its format holds")
        return binary(m, "*", x, typed(2.0**power, kind))

    return comparing.cases(m, as_kind(m, exponent, INT), scaled, "this exponent")


def _special(real: np.ufunc, model: Scalar) -> Scalar:
    return lambda m, *args: model(m, *args) if any(isinstance(each, Node) for each in args) else real(*args)


SCALARS: dict[str, Scalar] = {
    **{ufunc.__name__: _operator(op) for op, (_, _, ufunc) in arithmetic.OPERATORS.items()},
    **{name: _comparison(op) for name, op in COMPARISONS.items()},
    **{
        f"arc{name[1:]}" if name[0] == "a" else name: _elementary(name)
        for name in ELEMENTARY
        if name != "erf"
    },
    "arctan2": _of_two("atan2"),
    "hypot": _of_two("hypot"),
    "copysign": _of_two("copysign"),
    "fmod": _fmod,
    "float_power": _operator("**"),
    "negative": lambda m, x: arithmetic.unary(m, "-", x),
    "invert": lambda m, x: arithmetic.unary(m, "~", x),
    **dict.fromkeys(("positive", "conjugate"), lambda m, x: x),
    **dict.fromkeys(("absolute", "fabs"), lambda m, x: arithmetic.unary(m, "abs", x)),
    "square": lambda m, x: binary(m, "*", x, x),
    "reciprocal": _reciprocal,
    **{name: _exact(name, getattr(np, name)) for name in ("floor", "ceil", "trunc", "sign")},
    "rint": _exact("round", np.rint),
    "minimum": lambda m, a, b: extreme(m, "min", a, b),
    "maximum": lambda m, a, b: extreme(m, "max", a, b),
    "fmin": _special(np.fmin, lambda m, a, b: extreme(m, "min", a, b)),
    "fmax": _special(np.fmax, lambda m, a, b: extreme(m, "max", a, b)),
    **{name: _special(np.radians, _scaling(math.pi / 180)) for name in ("radians", "deg2rad")},
    **{name: _special(np.degrees, _scaling(180 / math.pi)) for name in ("degrees", "rad2deg")},
    "heaviside": _special(np.heaviside, _heaviside),
    "ldexp": _special(np.ldexp, _ldexp),
    "signbit": _signbit,
    "isfinite": lambda m, x: flag(m, maths.is_finite(m, x)),
    "isnan": _special(np.isnan, _beyond),
    "isinf": _special(np.isinf, _beyond),
    "logical_and": lambda m, a, b: flag(m, m.both(truth(m, a), truth(m, b))),
    "logical_or": lambda m, a, b: flag(m, m.any_of(truth(m, a), truth(m, b))),
    "logical_xor": lambda m, a, b: binary(m, "^", flag(m, truth(m, a)), flag(m, truth(m, b))),
    "logical_not": lambda m, x: flag(m, m.negation(truth(m, x))),
}
