"""The rest of `math`: what is built from the elementary functions, and what only constants may ask."""

import math
from collections.abc import Callable

from pyaffine.circuit.kinds import BOOL, FLOAT, INT
from pyaffine.circuit.nodes import Node
from pyaffine.library import maths
from pyaffine.library.builtin import sums
from pyaffine.library.builtin.numbers import real, to_float
from pyaffine.library.maths import MATH
from pyaffine.library.registry import folded
from pyaffine.semantics import arithmetic, casts, comparing, exceptions, iteration, limits, operators
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

MATH.fold("gamma lgamma nextafter ulp")


def _float(m: Machine, value: Value) -> Value:
    return m.split(value, lambda each: to_float(m, real(m, each)))


def _has_signal(*values: Value) -> bool:
    return any(isinstance(value, Node) for value in values)


@MATH.function("fsum")
def fsum(m: Machine, values: Value, /) -> Value:
    if sums.is_endless(m, values):
        return sums.dividend(m, values, lambda value: _float(m, value))
    row = iteration.to_list(m, values)
    if not row.is_fixed(m):
        return sums.covering_sum(m, iteration.Zip(m, [row.iterator(m)], lambda one: _float(m, one[0])), 0.0)
    cells = tuple(_float(m, cell) for cell in row.cells(m))
    return sums.covering_sum(m, cells, 0.0) if _has_signal(*cells) else operators.fold(m, math.fsum, cells)


@MATH.function("prod")
def _prod(m: Machine, values: Value, /, *, start: Value = 1) -> Value:
    return iteration.reduce(m, values, start, lambda a, b: operators.binary(m, "*", a, b))


def _pairs(m: Machine, p: Value, q: Value) -> list[tuple[Value, Value]]:
    first, second = iteration.to_cells(m, p), iteration.to_cells(m, q)
    if len(first) != len(second):
        exceptions.throw(m, ValueError, "the two sequences differ in length")
    return list(zip(first, second, strict=True))


@MATH.function("dist")
def _dist(m: Machine, p: Value, q: Value, /) -> Value:
    return maths.hypot(
        m, *(arithmetic.binary(m, "-", _float(m, a), _float(m, b)) for a, b in _pairs(m, p, q))
    )


def _exact_products(m: Machine, pairs: list[tuple[Value, Value]]) -> Value:
    """Covers a sum of products that is rounded once. Nothing is folded, since that would round."""
    terms = [
        arithmetic.binary(m, "*", a, b)
        if _has_signal(a, b) or not (type(a) is float or type(b) is float) or 1 in (a, b) or 0 in (a, b)
        else m.emit("mul", (float(a), float(b)), FLOAT)
        for a, b in pairs
    ]
    return sums.covering_sum(m, tuple(terms))


def _rounded_once(m: Machine, pairs: list[tuple[Value, Value]]) -> Value:
    numbers = [number for pair in pairs for number in pair]
    if _has_signal(*numbers) or not any(type(number) is float for number in numbers):
        return _exact_products(m, pairs)
    from fractions import Fraction

    return operators.fold(m, lambda: float(sum(Fraction(float(a)) * Fraction(float(b)) for a, b in pairs)))


MATH.function("sumprod")(
    lambda m, p, q, /: _rounded_once(m, [(real(m, a), real(m, b)) for a, b in _pairs(m, p, q)])
)
MATH.function("fma")(
    lambda m, x, y, z, /: _rounded_once(m, [(_float(m, x), _float(m, y)), (_float(m, z), 1.0)])
)


@MATH.function("isclose")
def _isclose(m: Machine, a: Value, b: Value, *, rel_tol: Value = 1e-9, abs_tol: Value = 0.0) -> Value:
    a, b, rel_tol, abs_tol = (_float(m, each) for each in (a, b, rel_tol, abs_tol))
    if not _has_signal(a, b, rel_tol, abs_tol):
        return operators.fold(m, math.isclose, a, b, rel_tol=rel_tol, abs_tol=abs_tol)
    if any(not isinstance(each, Node) and not math.isfinite(each) for each in (a, b)):
        return comparing.compare(m, "==", a, b)
    gap = arithmetic.unary(m, "abs", arithmetic.binary(m, "-", b, a))
    size = comparing.extreme(m, "max", arithmetic.unary(m, "abs", a), arithmetic.unary(m, "abs", b))
    room = comparing.extreme(m, "max", arithmetic.binary(m, "*", rel_tol, size), abs_tol)
    return casts.as_kind(m, comparing.test(m, "<=", gap, room), BOOL)


def _on_signals(name: str, convert: Callable[[Machine, Value], Value] = _float) -> Callable[..., object]:
    """Enters a model that only sees calls with a signal. The others go to the real function."""

    def enter(model: Callable[..., Value]) -> None:
        count = model.__code__.co_argcount - 1

        def call(m: Machine, /, *args: Value) -> Value:
            if not _has_signal(*args):
                return folded(m, f"math.{name}", getattr(math, name), args, {})
            if len(args) != count:
                m.refuse(f"on signals, `math.{name}` is supported with {count} arguments only")
            return model(m, *(convert(m, arg) for arg in args))

        MATH.function(name)(call)

    return enter


@_on_signals("erfc")
def _erfc(m: Machine, x: Value) -> Value:
    return arithmetic.binary(m, "-", 1.0, maths.elementary(m, "erf", x, FLOAT, True))


@_on_signals("modf")
def _modf(m: Machine, x: Value) -> Value:
    return maths.binary_function(m, "fmod", x, 1.0, FLOAT, True), m.emit("trunc", (x,), FLOAT)


@_on_signals("frexp")
def _frexp(m: Machine, x: Value) -> Value:
    fraction = maths.binary_function(
        m, "copysign", arithmetic.fresh(m, 0.0, 1.0, FLOAT, "approximation"), x, FLOAT, True
    )
    return fraction, arithmetic.fresh(m, -1073, 1024, INT, "approximation")


@_on_signals("remainder")
def _remainder(m: Machine, x: Value, y: Value) -> Value:
    if (nonzero := comparing.test(m, "!=", y, 0)) is not True:
        exceptions.demand(m, "division", nonzero, arithmetic.NONZERO, ValueError)
    if not isinstance(y, Node) and math.isinf(y):
        return x
    half = arithmetic.binary(m, "*", arithmetic.unary(m, "abs", y), 0.5)
    most = comparing.extreme(m, "min", half, arithmetic.unary(m, "abs", x))
    return arithmetic.binary(m, "*", most, arithmetic.fresh(m, -1.0, 1.0, FLOAT, "approximation"))


@_on_signals("ldexp", lambda m, value: value)
def _ldexp(m: Machine, x: Value, power: Value) -> Value:
    power = operators.index(m, power)
    low, high = m.integers.span(power)
    if not -1000 <= low <= high <= 1000:
        m.refuse("`math.ldexp` needs an exponent that is evidently within ±1000", "clamp it with min and max")
    result = arithmetic.binary(m, "*", _float(m, x), arithmetic.binary(m, "**", 2.0, power))
    exceptions.may_overflow(m, result)
    return result


@MATH.function("isqrt")
def _isqrt(m: Machine, n: Value, /) -> Value:
    n = operators.index(m, n)
    if not isinstance(n, Node) and n >= 0:
        return math.isqrt(n)
    # The bound of the float's root holds the exact root, and `floor` is monotone.
    return casts.to_integer(m, "floor", maths.elementary(m, "sqrt", n, FLOAT, True))


@_on_signals("gcd", operators.index)
def _gcd(m: Machine, a: Value, b: Value) -> Value:
    sizes = [arithmetic.unary(m, "abs", each) for each in (a, b)]
    largest = comparing.extreme(m, "max", *sizes)
    return comparing.extreme(m, "min", largest, arithmetic.fresh(m, 1, math.inf, INT, "approximation"))


def _counting(name: str) -> Callable[..., Value]:
    def model(m: Machine, /, *args: Value) -> Value:
        def compute(done: tuple[int, ...]) -> Value:
            if len(done) < len(args):
                whole = operators.index(m, args[len(done)])
                return comparing.cases(
                    m, whole, lambda k: compute((*done, k)), f"an argument of `math.{name}`"
                )
            if _bits(name, done) > limits.MOST_INTEGER_BITS:
                m.refuse(f"this integer may have more than {limits.MOST_INTEGER_BITS:,} bits")
            return operators.fold(m, getattr(math, name), *done)

        args = tuple(arg for arg in args if arg is not None)
        return compute(())

    return model


def _bits(name: str, args: tuple[int, ...]) -> int:
    if name == "lcm" or not args:
        return sum(arg.bit_length() for arg in args)
    factors = min(args[-1], args[0] - args[-1] if name == "comb" else args[0])
    return factors * args[0].bit_length()


for _name in ("factorial", "comb", "perm", "lcm"):
    MATH.function(_name)(_counting(_name))
