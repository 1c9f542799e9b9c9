"""Conversions between numbers, rounding, and the methods of `int` and `float`."""

import importlib
import math
from collections.abc import Callable

from pyaffine.circuit.kinds import BOOL, FLOAT, INT
from pyaffine.circuit.nodes import Node
from pyaffine.library.builtin.typed import BUILTINS, native
from pyaffine.library.registry import Builtin, folded, methods
from pyaffine.semantics import arithmetic, casts, comparing, exceptions, limits, operators
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.kinds import VAGUE, is_number, typed
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import UNSET, Thing, Value, label_of

EXACT_POWERS_OF_TEN = 22
LONGEST_WORD = 128
number = methods("number")


def real(m: Machine, value: Value, conversion: str = "float") -> Value:
    """A real number, from whatever converts itself to one."""
    if isinstance(value, Thing):
        return m.split(value.unary(m, conversion), lambda each: real(m, each, conversion))
    if not is_number(value):
        exceptions.throw(m, TypeError, f"a real number is needed, not {label_of(value)}")
    return value


def fixed_integer(m: Machine, value: Value, what: str) -> int:
    whole = operators.index(m, value)
    if type(whole) is not int:
        m.refuse(f"{what} depends on a signal", "give it a fixed value, with --set or a default")
    return whole


@native(float)
def to_float(m: Machine, value: Value = 0.0, /) -> Value:
    if isinstance(value, (str, bytes)):
        return operators.fold(m, float, value)
    return m.split(real(m, value), lambda each: casts.cast(m, each, FLOAT))


@native(int)
def _int(m: Machine, value: Value = 0, /, base: Value = UNSET) -> Value:
    if base is not UNSET or isinstance(value, (str, bytes)):
        return folded(m, "int", int, (value,) if base is UNSET else (value, base), {})
    return m.split(real(m, value, "int"), lambda each: casts.to_integer(m, "trunc", each))


@native(bool)
def _bool(m: Machine, value: Value = False, /) -> Value:
    return casts.as_kind(m, operators.truth(m, value), BOOL)


@native(complex)
def _complex(m: Machine, real: Value = 0, imag: Value = UNSET) -> Value:
    return importlib.import_module("pyaffine.library.complexes").construct(m, real, imag)


BUILTINS.function("abs")(lambda m, value, /: operators.unary(m, "abs", value))


@BUILTINS.function("round")
def _round(m: Machine, number: Value, ndigits: Value = None) -> Value:
    if isinstance(number, Instance):
        return operators.call(m, number.attribute(m, "__round__"), () if ndigits is None else (ndigits,))
    if not is_number(number):
        m.refuse(f"`round` of {label_of(number)} is not supported", "round each real number, or use np.round")
    if ndigits is None:
        return casts.to_integer(m, "round", number)
    digits, kind = fixed_integer(m, ndigits, "the number of digits"), arithmetic.number_kind(number)
    if not isinstance(number, Node) and digits > -limits.MOST_INTEGER_BITS // 4:
        return operators.fold(m, round, number, digits)
    if kind.format == "integer" and digits >= 0:
        return arithmetic.unary(m, "+", number)
    if abs(digits) > EXACT_POWERS_OF_TEN or (kind.format == "integer" and kind.numpy):
        m.refuse(f"rounding this {kind.name} to {digits} digits is not supported", "scale it, then round")
    if kind in VAGUE and digits < 0:
        m.need_exact_kinds()
    if kind.format == "integer":
        return _to_multiple(m, number, 10**-digits)
    # NumPy does just this. Python scales exactly, which the bound of each step also covers.
    there, back = "*/" if digits >= 0 else "/*"
    scale = 10 ** abs(digits)
    whole = m.emit("round", (arithmetic.binary(m, there, number, scale),), kind)
    return casts.as_kind(m, arithmetic.binary(m, back, whole, scale), kind)


def _to_multiple(m: Machine, whole: Value, unit: int) -> Value:
    """The nearest multiple of an even unit, with halves to even."""
    odd = arithmetic.binary(m, "&", arithmetic.binary(m, "//", whole, unit), 1)
    nudged = arithmetic.binary(m, "+", arithmetic.binary(m, "+", whole, unit // 2 - 1), odd)
    return arithmetic.binary(m, "*", arithmetic.binary(m, "//", nudged, unit), unit)


@BUILTINS.function("divmod")
def _divmod(m: Machine, a: Value, b: Value, /) -> Value:
    if isinstance(a, Instance) or isinstance(b, Instance):
        m.refuse("`divmod` of an object is not supported", "use `//` and `%`")
    return operators.binary(m, "//", a, b), operators.binary(m, "%", a, b)


@BUILTINS.function("pow")
def _pow(m: Machine, base: Value, exp: Value, mod: Value = None) -> Value:
    if mod is None:
        return operators.binary(m, "**", base, exp)
    if all(type(each) is int for each in (base, exp, mod)):
        m.spend(exp.bit_length() * (mod.bit_length() // 256) ** 2)
        return operators.fold(m, pow, base, exp, mod)
    if fixed_integer(m, exp, "this exponent") < 0:
        m.refuse("a modular inverse of a signal is not supported")
    power = arithmetic.binary(m, "**", operators.index(m, base), operators.index(m, exp))
    return arithmetic.binary(m, "%", power, operators.index(m, mod))


def _itself(m: Machine, value: Value) -> Value:
    return casts.as_kind(m, value, INT) if arithmetic.number_kind(value) is BOOL else value


number.property("real")(_itself)
number.method("conjugate")(_itself)
number.property("imag")(lambda m, value: typed(0, arithmetic.number_kind(_itself(m, value))))
number.method("__abs__")(lambda m, value: arithmetic.unary(m, "abs", value))
number.method("__float__")(to_float)


@number.method("is_integer")
def _is_integer(m: Machine, value: Value) -> Value:
    if operators.is_integer(value):
        return True
    if not isinstance(value, Node):
        return float(value).is_integer()
    whole = comparing.test(m, "==", m.emit("floor", (value,), value.kind), value)
    finite = comparing.test(m, "<", arithmetic.unary(m, "abs", value), math.inf)
    return casts.as_kind(m, m.both(whole, finite), BOOL)


def _size(m: Machine, value: Value, name: str) -> tuple[Value, int | None]:
    """An integer's magnitude, and the most bits that it can have, if that is known here."""
    if not operators.is_integer(value) and arithmetic.number_kind(value) not in VAGUE:
        exceptions.throw(m, AttributeError, f"a float has no `{name}`")
    size = arithmetic.unary(m, "abs", operators.index(m, value))
    most = m.integers.span(size)[1]
    return size, int(most).bit_length() if most < 2**LONGEST_WORD else None


@number.method("bit_length")
def _bit_length(m: Machine, value: Value) -> Value:
    size, bits = _size(m, value, "bit_length")
    if not isinstance(size, Node):
        return size.bit_length()

    def search(low: int, high: int) -> Value:
        if low == high:
            return low
        middle = (low + high) // 2
        fits = comparing.test(m, "<", size, 1 << middle)
        return m.branch(fits, lambda: search(low, middle), lambda: search(middle + 1, high))

    if bits is not None:
        return search(0, bits)
    return m.branch(
        comparing.test(m, "<", size, 1 << LONGEST_WORD),
        lambda: search(0, LONGEST_WORD),
        lambda: arithmetic.fresh(m, LONGEST_WORD + 1, math.inf, INT, "approximation"),
    )


@number.method("bit_count")
def _bit_count(m: Machine, value: Value) -> Value:
    size, bits = _size(m, value, "bit_count")
    if not isinstance(size, Node):
        return size.bit_count()
    most = _bit_length(m, size) if bits is None else bits
    return comparing.extreme(m, "min", most, arithmetic.fresh(m, 0, math.inf, INT, "approximation"))


def _constant_method(name: str) -> Callable[..., Value]:
    return lambda m, value: folded(m, name, lambda plain: getattr(plain, name)(), (value,), {})


for _name in ("hex", "as_integer_ratio"):
    number.method(_name)(_constant_method(_name))
BUILTINS.entries["float"].attributes["fromhex"] = Builtin(
    "float.fromhex", lambda m, text, /: folded(m, "float.fromhex", float.fromhex, (text,), {})
)
