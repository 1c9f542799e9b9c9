"""Complex numbers, as pairs of real ones, and `cmath`. Each formula is the one that CPython or NumPy runs."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from pyaffine.circuit.kinds import BOOL, FLOAT, NUMPY_KINDS, Kind
from pyaffine.circuit.nodes import Guard, Node
from pyaffine.library import maths
from pyaffine.library.builtin.numbers import real as real_number
from pyaffine.library.builtin.numbers import to_float
from pyaffine.library.registry import folded, methods, table
from pyaffine.semantics import arithmetic, casts, comparing, exceptions, operators
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.kinds import ANY_FLOAT, FLOAT64, is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import UNSET, Composite, Value

LARGEST_MULTIPLIED_POWER = 99
CMATH = table("cmath")


class Complex(Composite):
    """Its parts are floats: NumPy's for one of NumPy's complex types. A variable's bound covers both."""

    label = "complex"
    types = ("complex",)
    twin = 0j

    def __init__(self, real: Value, imag: Value) -> None:
        self.real, self.imag = real, imag

    def shape(self) -> Hashable:
        return None

    def parts(self) -> tuple[Value, ...]:
        return (self.real, self.imag)

    def with_parts(self, parts: tuple[Value, ...]) -> Composite:
        return Complex(*parts)

    def members(self, m: Machine) -> Iterable[Value]:
        return self.parts()

    @property
    def kind(self) -> Kind:
        kinds = [arithmetic.number_kind(part) for part in self.parts()]
        return next((kind for kind in kinds if kind.numpy or kind is ANY_FLOAT), FLOAT)

    @property
    def is_constant(self) -> bool:
        return not (isinstance(self.real, Node) or isinstance(self.imag, Node))

    def constant(self, m: Machine) -> Any:
        value = complex(*operators.constant(m, self.parts()))
        return (
            value
            if not self.kind.numpy
            else np.complex128(value)
            if self.kind is FLOAT64
            else np.complex64(value)
        )

    def truth(self, m: Machine) -> Guard:
        return m.any_of(comparing.truth(m, self.real), comparing.truth(m, self.imag))

    def unary(self, m: Machine, op: str) -> Value:
        if op == "abs":
            return maths.binary_function(m, "hypot", self.real, self.imag, *_rules(self.kind))
        if op not in ("+", "-"):
            m.refuse("a real number is needed, and this one is complex", "take its `.real`, or its `abs`")
        return Complex(*(arithmetic.unary(m, op, part) for part in self.parts()))

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if not (isinstance(other, Complex) or is_number(other)):
            return NotImplemented
        if op not in ("+", "-", "*", "/", "**", "==", "!="):
            exceptions.throw(m, TypeError, f"no `{op}` for complex numbers")
        a, b = (other, self) if reflected else (self, other)
        if self.is_constant and (
            other.is_constant if isinstance(other, Complex) else not isinstance(other, Node)
        ):
            return _fold(m, op, operators.constant(m, a), operators.constant(m, b))
        if op == "**":
            return _power(m, a, b)
        kind = _common_kind(m, a, b)
        x, y = _widened(m, a, kind), _widened(m, b, kind)
        if op in ("==", "!="):
            same = m.both(comparing.test(m, "==", x.real, y.real), comparing.test(m, "==", x.imag, y.imag))
            return casts.as_kind(m, same if op == "==" else m.negation(same), BOOL)
        if op in ("+", "-"):
            return Complex(arithmetic.binary(m, op, x.real, y.real), arithmetic.binary(m, op, x.imag, y.imag))
        return _product(m, x, y) if op == "*" else _quotient(m, x, y)


def adopt(m: Machine, constant: Any) -> Complex:
    return Complex(constant.real, constant.imag)


def _rules(kind: Kind) -> tuple[Kind, bool]:
    return kind, not kind.numpy


def _fold(m: Machine, op: str, a: Any, b: Any) -> Value:
    function = comparing.COMPARISONS.get(op) or arithmetic.OPERATORS[op][1]
    try:
        result = function(a, b)
    except ZeroDivisionError:
        exceptions.fail(m, "division", arithmetic.NONZERO, ZeroDivisionError)
    except OverflowError:
        exceptions.fail(m, "overflow", casts.fits_sentence(FLOAT), OverflowError)
    if op == "/" and b == 0:
        m.ledger.check("division", False, arithmetic.NONZERO)
    return m.library.adopt(m, result)


def _common_kind(m: Machine, *values: Value) -> Kind:
    kinds = [value.kind if isinstance(value, Complex) else arithmetic.number_kind(value) for value in values]
    strong = [kind for kind in kinds if kind.numpy]
    if not strong:
        return ANY_FLOAT if ANY_FLOAT in kinds else FLOAT
    kind = NUMPY_KINDS[np.result_type(np.float32, *(each.name for each in strong)).name]
    if all(each.format == "integer" for each in strong):
        kind = FLOAT64
    return m.need_exact_kinds() if ANY_FLOAT in kinds and kind is not FLOAT64 else kind


def _widened(m: Machine, value: Value, kind: Kind = FLOAT) -> Complex:
    parts = value.parts() if isinstance(value, Complex) else (value, 0.0)
    return Complex(*(casts.cast(m, part, kind) for part in parts))


def _times(m: Machine, a: Value, b: Value) -> Value:
    """A product that leaves no node for a part that is not there."""
    zero = next((each for each in (a, b) if not isinstance(each, Node) and each == 0), None)
    return arithmetic.binary(m, "*", a, b) if zero is None else zero


def _product(m: Machine, x: Complex, y: Complex) -> Complex:
    return Complex(
        arithmetic.binary(m, "-", _times(m, x.real, y.real), _times(m, x.imag, y.imag)),
        arithmetic.binary(m, "+", _times(m, x.real, y.imag), _times(m, x.imag, y.real)),
    )


def _quotient(m: Machine, x: Complex, y: Complex) -> Value:
    """Smith's method."""
    if x.kind is ANY_FLOAT or y.kind is ANY_FLOAT:
        m.need_exact_kinds()
    numpy = y.kind.numpy
    if (nonzero := y.truth(m)) is not True:
        exceptions.demand(m, "division", nonzero, arithmetic.NONZERO, None if numpy else ZeroDivisionError)

    def divided(a: Value, b: Value, large: Value, small: Value, sign: str) -> Complex:
        flat = not isinstance(small, Node) and small == 0
        ratio = small if flat else arithmetic.binary(m, "/", small, large)
        below = arithmetic.binary(m, "+", large, _times(m, small, ratio))
        above = (
            arithmetic.binary(m, "+", a, _times(m, b, ratio)),
            arithmetic.unary(m, sign, arithmetic.binary(m, "-", b, _times(m, a, ratio))),
        )
        if numpy:
            return Complex(*(_times(m, part, arithmetic.binary(m, "/", 1, below)) for part in above))
        return Complex(*(arithmetic.binary(m, "/", part, below) for part in above))

    sizes = [arithmetic.unary(m, "abs", part) for part in y.parts()]
    with m.ledger.muted():  # the check above speaks for these divisions
        return m.branch(
            (not isinstance(y.imag, Node) and y.imag == 0) or comparing.test(m, ">=", *sizes),
            lambda: divided(x.real, x.imag, y.real, y.imag, "+"),
            lambda: divided(x.imag, x.real, y.imag, y.real, "-"),
        )


def _power(m: Machine, base: Value, exponent: Value) -> Value:
    kind = _common_kind(m, base, exponent)
    x, y = _widened(m, base, kind), _widened(m, exponent, kind)
    if y.is_constant and y.imag == 0 and y.real % 1 == 0 and abs(y.real) <= LARGEST_MULTIPLIED_POWER:
        result = one = _widened(m, 1.0, kind)
        for place, bit in enumerate(reversed(f"{abs(int(y.real)):b}")):
            x = _product(m, x, x) if place else x
            result = result if bit == "0" else x if result is one else _product(m, result, x)
        return result if y.real >= 0 else _quotient(m, one, result)
    if not x.is_constant or x.imag != 0 or x.real <= 0 or kind is not FLOAT:
        m.refuse("this complex power is not supported", "use cmath.exp, or a small whole exponent")
    length = arithmetic.binary(m, "**", x.real, y.real)
    return _rect(m, length, _times(m, y.imag, math.log(x.real)))


def _rect(m: Machine, length: Value, angle: Value, kind: Kind = FLOAT) -> Complex:
    return Complex(
        *(_times(m, length, maths.elementary(m, name, angle, *_rules(kind))) for name in ("cos", "sin"))
    )


def exponential(m: Machine, z: Complex) -> Complex:
    return _rect(m, maths.elementary(m, "exp", z.real, *_rules(z.kind)), z.imag, z.kind)


def phase(m: Machine, z: Complex) -> Value:
    return maths.binary_function(m, "atan2", z.imag, z.real, *_rules(z.kind))


def _argument(m: Machine, value: Value) -> Complex:
    if isinstance(value, Instance) and (own := value.special(m, "__complex__")) is not UNSET:
        value = operators.call(m, own, ())
    return _widened(m, value if isinstance(value, Complex) else real_number(m, value))


def construct(m: Machine, real: Value, imag: Value) -> Value:
    """`complex(real, imag)`."""
    if isinstance(real, str):
        return folded(m, "complex", complex, (real,) if imag is UNSET else (real, imag), {})
    a = _argument(m, real)
    if imag is UNSET:
        return a
    b = _argument(m, imag)
    return Complex(
        arithmetic.binary(m, "-", a.real, b.imag) if isinstance(imag, Complex) else a.real,
        arithmetic.binary(m, "+", a.imag, b.real) if isinstance(real, Complex) else b.real,
    )


methods("complex").property("real")(lambda m, z: z.real)
methods("complex").property("imag")(lambda m, z: z.imag)
methods("complex").method("conjugate conj")(lambda m, z: Complex(z.real, arithmetic.unary(m, "-", z.imag)))


def _enter(name: str, model: Callable[[Machine, Complex], Value]) -> None:
    def call(m: Machine, value: Value, /) -> Value:
        z = _argument(m, value)
        return operators.fold(m, getattr(cmath, name), z.constant(m)) if z.is_constant else model(m, z)

    CMATH.function(name)(call)


_enter("exp", exponential)
_enter("phase", phase)
_enter("polar", lambda m, z: (z.unary(m, "abs"), phase(m, z)))
_enter("isfinite", lambda m, z: m.both(maths.is_finite(m, z.real), maths.is_finite(m, z.imag)))
CMATH.function("rect")(lambda m, r, phi, /: _rect(m, to_float(m, real_number(m, r)), real_number(m, phi)))
CMATH.fold("sqrt log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh isnan isinf isclose")
for _name in ("pi", "e", "tau", "inf", "nan"):
    CMATH.add(_name, getattr(cmath, _name))
