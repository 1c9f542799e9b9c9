"""Operators on real numbers, by Python's rules and NumPy 2's. Constants are computed for real."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from pyaffine.circuit.integers import Linear, modulus_of
from pyaffine.circuit.kinds import BOOL, FLOAT, INT, MIXED, NUMPY_KINDS, Kind
from pyaffine.circuit.nodes import Guard, Input, Node, Operand
from pyaffine.semantics import casts, comparing, exceptions, limits
from pyaffine.semantics.kinds import (
    ANY_BOOL,
    ANY_FLOAT,
    FLOAT64,
    NUMPY_BOOL,
    VAGUE,
    kind_of,
    operand,
    typed,
)
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

# By operator: the circuit's operation, Python's, and the ufunc that decides NumPy's types.
OPERATORS: dict[str, tuple[str, Callable[[Any, Any], Any], np.ufunc]] = {
    "+": ("add", operator.add, np.add),
    "-": ("sub", operator.sub, np.subtract),
    "*": ("mul", operator.mul, np.multiply),
    "/": ("div", operator.truediv, np.true_divide),
    "//": ("floordiv", operator.floordiv, np.floor_divide),
    "%": ("mod", operator.mod, np.remainder),
    "**": ("pow", operator.pow, np.power),
    "<<": ("lshift", operator.lshift, np.left_shift),
    ">>": ("rshift", operator.rshift, np.right_shift),
    "&": ("bitand", operator.and_, np.bitwise_and),
    "|": ("bitor", operator.or_, np.bitwise_or),
    "^": ("bitxor", operator.xor, np.bitwise_xor),
}
_BITWISE = ("<<", ">>", "&", "|", "^")
_DIVISIONS = ("/", "//", "%")
NONZERO = "the divisor is not zero"


def number_kind(value: Value) -> Kind:
    kind = kind_of(value)
    assert kind is not None
    return kind


def fresh(
    m: Machine, low: int | float, high: int | float, kind: Kind, source: str, address: object = None
) -> Value:
    """Any number in [low, high], unrelated to all others."""
    if low == high:
        return typed(low, kind)
    node = Input(low, high, kind, source, address)
    if m.oracle is not None:
        return typed(m.oracle(node), kind)
    m.builder.remember(node, True)
    return m.builder.add(node)


def binary(m: Machine, op: str, a: Value, b: Value) -> Value:
    if not (isinstance(a, Node) or isinstance(b, Node)):
        return _fold(m, op, a, b)
    left, right, kind = signature(m, op, number_kind(a), number_kind(b))
    if kind.name == "bool":
        return _logical(m, op, a, b, kind)
    if op == "**" and kind is INT and not m.ordered(Linear(0), m.integers.linear(b)):
        return m.branch(
            comparing.test(m, "<", b, 0),
            lambda: binary(m, op, casts.cast(m, a, FLOAT), b),
            lambda: m.emit("pow", (operand(m, a), operand(m, b)), INT),
        )
    x, y = casts.as_operand(m, a, left), casts.as_operand(m, b, right)
    _check_operands(m, op, x, y, kind)
    for signal, constant, neutral in ((a, y, "+-"), (b, x, "+")):
        if isinstance(signal, Node) and signal.kind is kind and constant == 0 and op in neutral:
            return signal
    for signal, constant in ((a, y), (b, x)):
        if isinstance(signal, Node) and signal.kind is kind and constant == 1 and op == "*":
            return signal
    name = OPERATORS[op][0]
    if m.trials and kind is INT and (modulus := modulus_of(name, (x, y))):
        m.trials[-1].note_modulus(m.integers.linear(x), modulus)
    if kind.limits and op not in (">>", "%", "&", "|", "^"):
        return casts.fit(m, m.emit(name, (x, y), INT), kind)
    result = m.emit(name, (x, y), kind)
    if op == "**" and not kind.numpy:
        exceptions.may_overflow(m, result)
    return result


def _fold(m: Machine, op: str, a: Value, b: Value) -> Value:
    if type(a) is int and type(b) is int and op in ("**", "<<", "*"):
        size = a.bit_length()
        bits = size + b.bit_length() if op == "*" else size + b if op == "<<" and a else (size - 1) * b
        if bits > limits.MOST_INTEGER_BITS and (b > 0 or op == "*"):
            m.refuse(f"this integer has more than {limits.MOST_INTEGER_BITS:,} bits")
    function = OPERATORS[op][1]
    try:
        result = function(a, b)
    except ZeroDivisionError:
        exceptions.fail(m, "division", NONZERO, ZeroDivisionError)
    except OverflowError:
        if op != "**" and isinstance(a if type(b) is int else b, np.integer):
            casts.cast(m, b if type(b) is int else a, number_kind(a if type(b) is int else b), strict=True)
        exceptions.fail(m, "overflow", casts.fits_sentence(FLOAT), OverflowError)
    except ValueError:
        exceptions.fail(m, "domain", _DOMAINS[op], ValueError)
    except TypeError as error:
        exceptions.throw(m, TypeError, str(error))
    if type(result) is complex:
        if m.oracle is not None:
            m.ledger.check("domain", False, _DOMAINS[op])
        return m.library.adopt(m, result)
    if type(result) is not int and (type(result) is not float or result - result != 0):
        _check_folded(m, op, a, b, result)
    return result


def _check_folded(m: Machine, op: str, a: Value, b: Value, result: Value) -> None:
    """Where NumPy, or a float, goes on in silence."""
    kind = number_kind(result)
    if (op in _DIVISIONS and b == 0) or (op == "**" and a == 0 and b < 0):
        m.ledger.check("division", False, NONZERO)
    elif kind.format != "integer":
        if op == "*" and math.isnan(result) and 0 in (a, b) and a == a and b == b:
            m.ledger.check("domain", False, _DOMAINS[op])
        elif not math.isfinite(result) and math.isfinite(a) and math.isfinite(b):
            if math.isnan(result):
                m.ledger.check("domain", False, _DOMAINS["**"])
            else:
                m.ledger.check("overflow", False, casts.fits_sentence(kind))
    elif kind.name != "bool" and kind.limits and op in ("+", "-", "*", "//", "**", "<<"):
        exact = (
            OPERATORS[op][1](int(a), min(int(b), 128) if op in ("**", "<<") else int(b))
            if b >= 0 or op != "<<"
            else 0
        )
        if exact != int(result):
            casts.require_fit(m, exact, kind)


_INFINITIES = (math.inf, -math.inf)
_DOMAINS = {
    "*": "infinity is not multiplied by zero",
    "**": "the power is a real number",
    "<<": "the shift count is not negative",
    ">>": "the shift count is not negative",
}


def _check_operands(m: Machine, op: str, x: Operand, y: Operand, kind: Kind) -> None:
    def demand(check: Any, holds: Guard, sentence: str, error: type[Exception] | None) -> None:
        if kind is ANY_FLOAT and error and exceptions.is_caught(m, error):
            m.need_exact_kinds()
        exceptions.demand(m, check, holds, sentence, None if kind.numpy else error)

    if op == "*" and (x in _INFINITIES or y in _INFINITIES):
        demand("domain", comparing.test(m, "!=", y if x in _INFINITIES else x, 0), _DOMAINS[op], None)
    elif op in _DIVISIONS and (isinstance(y, Node) or y == 0):
        demand("division", comparing.test(m, "!=", y, 0), NONZERO, ZeroDivisionError)
    elif op in ("<<", ">>") and (isinstance(y, Node) or y < 0):
        demand("domain", comparing.test(m, ">=", y, 0), _DOMAINS[op], ValueError)
    elif op == "**":
        whole = y.kind.format == "integer" or y.op == "convert" if isinstance(y, Node) else y % 1 == 0
        if isinstance(y, Node) and y.op == "convert" and number_kind(y.args[0]).format != "integer":
            whole = False
        if kind.format == "integer":
            holds = comparing.test(m, ">=", y, 0)
        else:
            holds = whole or comparing.test(m, ">=", x, 0)
            if (
                nonzero := m.any_of(comparing.test(m, ">=", y, 0), comparing.test(m, "!=", x, 0))
            ) is not True:
                demand("division", nonzero, NONZERO, ZeroDivisionError)
        if holds is not True:
            demand("domain", holds, _DOMAINS[op], None)


def _logical(m: Machine, op: str, a: Value, b: Value, kind: Kind) -> Value:
    x, y = comparing.truth(m, a), comparing.truth(m, b)
    if op == "^":
        return m.emit("ne", (operand(m, x), operand(m, y)), kind)
    return casts.as_kind(m, m.both(x, y) if op in ("&", "*") else m.any_of(x, y), kind)


def signature(m: Machine, op: str, a: Kind, b: Kind) -> tuple[Kind, Kind, Kind]:
    """The kinds that the operands are cast to, and the result's."""
    if a in VAGUE or b in VAGUE:
        a, b = (_stand_in(m, op, kind, other) for kind, other in ((a, b), (b, a)))
    if a.numpy or b.numpy:
        try:
            left, right, result = resolve(OPERATORS[op][2], a, b)
        except TypeError:
            exceptions.throw(m, TypeError, f"NumPy has no `{op}` for {a.name} and {b.name}")
        return left, right, result
    if a.format == b.format == "integer":
        if op in ("&", "|", "^") and a.name == b.name == "bool":
            return a, b, ANY_BOOL if ANY_BOOL in (a, b) else BOOL
        return INT, INT, FLOAT if op == "/" else INT
    if op in _BITWISE:
        exceptions.throw(m, TypeError, f"`{op}` needs integers, and got {a.name} and {b.name}")
    kind = ANY_FLOAT if ANY_FLOAT in (a, b) else FLOAT if op == "/" or FLOAT in (a, b) else MIXED
    return kind, kind, kind


def _stand_in(m: Machine, op: str, kind: Kind, other: Kind) -> Kind:
    """A kind under which a vague operand gives the same result as each of its members."""
    if kind is ANY_BOOL:
        if op in ("&", "|", "^") and other.name == "bool":
            return NUMPY_BOOL if other.numpy else kind
        if other.format == "integer":
            m.need_exact_kinds()
        return BOOL if other.numpy else ANY_FLOAT
    if kind in VAGUE and (op in _BITWISE or (other.numpy and other is not FLOAT64)):
        m.need_exact_kinds()
    return FLOAT if kind in VAGUE and other.numpy else kind


@cache
def resolve(ufunc: np.ufunc, *kinds: Kind) -> tuple[Kind, ...]:
    """The types of NumPy's own loop for these operands: theirs, then the result's."""
    weak = {INT: int, FLOAT: float}
    dtypes = ufunc.resolve_dtypes((*(weak.get(kind) or np.dtype(kind.name) for kind in kinds), None))
    if any(dtype.name not in NUMPY_KINDS for dtype in dtypes):
        raise TypeError(ufunc.__name__)
    return tuple(NUMPY_KINDS[dtype.name] for dtype in dtypes)


def unary(m: Machine, op: str, value: Value) -> Value:
    """`op` is "-", "+", "~" or "abs"."""
    kind = number_kind(value)
    if kind is ANY_BOOL or (op == "~" and kind in VAGUE):
        m.need_exact_kinds()
    if (op == "~" and kind.format != "integer") or (kind is NUMPY_BOOL and op in "+-"):
        exceptions.throw(m, TypeError, f"bad operand for `{op}`: {kind.name}")
    if kind is NUMPY_BOOL:
        return value if op == "abs" else casts.as_kind(m, m.negation(comparing.truth(m, value)), kind)
    kind = INT if kind is BOOL else kind
    if op == "+":
        return casts.as_kind(m, value, kind)
    x = value if kind.format != "integer" else operand(m, value)
    if op == "~":
        ones = kind.limits[1] if kind.limits and kind.limits[0] == 0 else -1
        return typed(m.emit("sub", (ones, x), kind) if isinstance(x, Node) else ones - x, kind)
    if isinstance(x, Node):
        exact = m.emit("neg" if op == "-" else "abs", (x,), INT if kind.limits else kind)
    else:
        exact = -x if op == "-" else abs(x)
    return casts.fit(m, exact, kind) if kind.limits else exact


def from_linear(m: Machine, linear: Linear) -> Value:
    result: Value = linear.constant
    for atom, factor in linear.terms:
        term = casts.as_kind(m, atom, INT)
        result = binary(m, "+", term if factor == 1 else binary(m, "*", factor, term), result)
    return result
