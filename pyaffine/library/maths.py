"""`math`, and the elementary functions that NumPy's models share with it."""

import math
import sys
from collections.abc import Callable

import numpy as np

from pyaffine.circuit.kinds import BOOL, FLOAT, Kind
from pyaffine.circuit.nodes import ELEMENTARY, Guard, Input, Node
from pyaffine.library.builtin.numbers import real, to_float
from pyaffine.library.registry import table
from pyaffine.semantics import arithmetic, casts, comparing, exceptions, operators
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.kinds import operand, typed
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import UNSET, Value

MATH = table("math")
# For each function with a domain: the comparisons that its argument must pass, and their meaning.
_DOMAINS: dict[str, tuple[tuple[tuple[str, int], ...], str]] = {
    "sqrt": (((">=", 0),), "is not negative"),
    **dict.fromkeys(("log", "log2", "log10"), (((">", 0),), "is positive")),
    "log1p": (((">", -1),), "is above -1"),
    **dict.fromkeys(("asin", "acos"), (((">=", -1), ("<=", 1)), "is in [-1, 1]")),
    "acosh": (((">=", 1),), "is at least 1"),
    "atanh": (((">", -1), ("<", 1)), "is strictly between -1 and 1"),
}
_GROWING = ("exp", "exp2", "expm1", "sinh", "cosh")
_REAL_POWER = "the power is a real number"


def _sentence(name: str) -> str:
    return f"the argument of {name} {_DOMAINS[name][1] if name in _DOMAINS else 'is finite'}"


def _inside(m: Machine, name: str, value: Value) -> Guard:
    holds: Guard = True
    for op, end in _DOMAINS[name][0]:
        holds = m.both(holds, comparing.test(m, op, value, end))
    return holds


def _computed(m: Machine, name: str, args: tuple[Value, ...], kind: Kind, raises: bool) -> Value:
    """The real function on constants. A failure is the same check that a signal would get."""
    check, sentence = ("division", arithmetic.NONZERO) if name == "fmod" else ("domain", _sentence(name))
    if raises or name == "erf":
        try:
            return typed(getattr(math, name)(*args), kind)
        except ValueError:
            exceptions.fail(m, check, _REAL_POWER if name == "pow" else sentence, ValueError)  # type: ignore[arg-type]
        except OverflowError:
            exceptions.fail(m, "overflow", casts.fits_sentence(kind), OverflowError)
    with np.errstate(all="ignore"):
        result = getattr(np, f"arc{name[1:]}" if name[0] == "a" else name)(*args)
    if not math.isfinite(result) and not any(map(math.isnan, args)):
        if math.isnan(result) or (name in _DOMAINS and not _inside(m, name, args[0])):
            m.ledger.check(check, False, sentence)  # type: ignore[arg-type]
        elif all(map(math.isfinite, args)):
            m.ledger.check("overflow", False, casts.fits_sentence(kind))
    return result


def elementary(m: Machine, name: str, value: Value, kind: Kind, raises: bool) -> Value:
    """One of the circuit's `ELEMENTARY`. Outside its domain `math` raises, and NumPy goes on."""
    if raises and type(value) is int and name.startswith("log"):  # of any size
        return _computed(m, name, (value,), kind, raises)
    x = casts.cast(m, value, kind)
    if not isinstance(x, Node):
        return _computed(m, name, (x,), kind, raises)
    if name in _DOMAINS:
        exceptions.demand(m, "domain", _inside(m, name, x), _sentence(name), ValueError if raises else None)
    result = m.emit(name, (x,), kind)
    if raises and name in _GROWING:
        exceptions.may_overflow(m, result)
    return result


def binary_function(m: Machine, name: str, a: Value, b: Value, kind: Kind, raises: bool) -> Value:
    """`atan2`, `hypot`, `copysign` or `fmod`."""
    x, y = casts.cast(m, a, kind), casts.cast(m, b, kind)
    if not (isinstance(x, Node) or isinstance(y, Node)):
        return _computed(m, name, (x, y), kind, raises)
    if name == "fmod" and (nonzero := comparing.test(m, "!=", y, 0)) is not True:
        exceptions.demand(m, "division", nonzero, arithmetic.NONZERO, ValueError if raises else None)
    if name == "copysign" and not isinstance(y, Node):  # nodes are shared by value, and 0.0 == -0.0
        size = arithmetic.unary(m, "abs", x)
        return size if math.copysign(1, y) > 0 else arithmetic.unary(m, "-", size)
    return m.emit(name, (operand(m, x), operand(m, y)), kind)


def _unary(name: str) -> Callable[..., Value]:
    return lambda m, x, /: elementary(m, name, real(m, x), FLOAT, True)


def _binary(name: str) -> Callable[..., Value]:
    return lambda m, x, y, /: binary_function(m, name, real(m, x), real(m, y), FLOAT, True)


def _rounding(name: str) -> Callable[..., Value]:
    def model(m: Machine, x: Value, /) -> Value:
        if isinstance(x, Instance) and (own := x.special(m, f"__{name}__")) is not UNSET:
            return operators.call(m, own, ())
        return casts.to_integer(m, name, real(m, x))

    return model


for _name in ELEMENTARY:
    MATH.function(_name)(_unary(_name))
for _name in ("atan2", "copysign", "fmod"):
    MATH.function(_name)(_binary(_name))
for _name in ("floor", "ceil", "trunc"):
    MATH.function(_name)(_rounding(_name))
for _name in ("pi", "e", "tau", "inf", "nan"):
    MATH.add(_name, getattr(math, _name))
MATH.function("fabs")(lambda m, x, /: arithmetic.unary(m, "abs", to_float(m, real(m, x))))
MATH.function("degrees")(lambda m, x, /: arithmetic.binary(m, "*", to_float(m, real(m, x)), 180 / math.pi))
MATH.function("radians")(lambda m, x, /: arithmetic.binary(m, "*", to_float(m, real(m, x)), math.pi / 180))


@MATH.function("log")
def _log(m: Machine, x: Value, base: Value = UNSET, /) -> Value:
    logs = [elementary(m, "log", real(m, each), FLOAT, True) for each in (x, base) if each is not UNSET]
    return logs[0] if base is UNSET else arithmetic.binary(m, "/", *logs)


@MATH.function("pow")
def _pow(m: Machine, base: Value, exponent: Value, /) -> Value:
    x, y = to_float(m, real(m, base)), to_float(m, real(m, exponent))
    if not (isinstance(x, Node) or isinstance(y, Node)):
        return _computed(m, "pow", (x, y), FLOAT, True)
    signed = operators.is_integer(exponent) or comparing.test(m, ">=", x, 0)
    if signed is not True:
        whole = (
            comparing.test(m, "==", m.emit("floor", (y,), FLOAT), y) if isinstance(y, Node) else y % 1 == 0
        )
        signed = m.any_of(whole, signed)
    holds = m.both(signed, m.any_of(comparing.test(m, ">=", y, 0), comparing.test(m, "!=", x, 0)))
    if holds is not True:
        exceptions.demand(m, "domain", holds, _REAL_POWER, ValueError)
    result = m.emit("pow", (operand(m, x), operand(m, y)), FLOAT)
    exceptions.may_overflow(m, result)
    return result


@MATH.function("hypot")
def hypot(m: Machine, /, *coordinates: Value) -> Value:
    values = [to_float(m, real(m, each)) for each in coordinates]
    signals = [value for value in values if isinstance(value, Node)]
    if not signals:
        return _computed(m, "hypot", tuple(values), FLOAT, True)
    # Each step's bound holds the exact length, with a margin that covers one more rounding.
    length = signals[0] if len(values) > 1 else arithmetic.unary(m, "abs", signals[0])
    values.remove(signals[0])
    for value in values:
        length = binary_function(m, "hypot", length, value, FLOAT, True)
    return length


def is_finite(m: Machine, value: Value) -> Guard:
    if not isinstance(value, Node):
        return type(value) is int or math.isfinite(value)
    if value.kind.format == "integer" or (isinstance(value, Input) and value.high - value.low < math.inf):
        return True
    return comparing.test(m, "<=", arithmetic.unary(m, "abs", to_float(m, value)), sys.float_info.max)


def _special(m: Machine, name: str, x: Value) -> Value:
    """`isnan` or `isinf`. Only a signal that has left the floats can be either."""
    value = real(m, x)
    if not isinstance(value, Node):
        return operators.fold(m, getattr(math, name), value)
    beyond = m.negation(is_finite(m, value))
    return beyond and m.both(beyond, m.emit("either", (0, 1), BOOL))  # type: ignore[arg-type]


MATH.function("isfinite")(lambda m, x, /: casts.as_kind(m, is_finite(m, real(m, x)), BOOL))
MATH.function("isnan")(lambda m, x, /: _special(m, "isnan", x))
MATH.function("isinf")(lambda m, x, /: _special(m, "isinf", x))
