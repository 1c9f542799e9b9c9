"""Conversions between types of number, with a check wherever a value may not fit."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pyaffine.circuit.kinds import FLOAT, INT, MIXED, Kind
from pyaffine.circuit.nodes import Node, Operand
from pyaffine.semantics import arithmetic, comparing, exceptions
from pyaffine.semantics.kinds import (
    VAGUE,
    operand,
    typed,
)
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

_EXACT_INTEGERS = {"float16": 2**11, "float32": 2**24, "float64": 2**53}


def fits_sentence(kind: Kind) -> str:
    return f"the result fits in {kind.format}"


def as_kind(m: Machine, value: Value, kind: Kind) -> Value:
    """The same number under another type that holds it exactly."""
    if not isinstance(value, Node):
        return typed(value, kind)
    if value.kind is kind:
        return value
    if kind.name == "bool" and value.kind.name == "bool":
        return m.emit("and", (value, value), kind)
    return m.emit("convert", (value,), kind)


def as_operand(m: Machine, value: Value, kind: Kind) -> Operand:
    """`cast`, without a node where the number stays as it is."""
    if isinstance(value, Node) and _holds_exactly(m, value, kind):
        return value
    if kind in VAGUE and type(value) is int and abs(value) > 2**53:
        m.need_exact_kinds()
    return operand(m, cast(m, value, kind, strict=True))


def _holds_exactly(m: Machine, node: Node, kind: Kind) -> bool:
    if node.kind.format != "integer":
        return kind.format != "integer" and node.kind.format <= kind.format
    low, high = m.integers.span(node)
    if kind.format == "integer":
        own = node.kind.limits or (low, high)
        return kind.limits is None or (
            kind.limits[0] <= max(low, own[0]) and min(high, own[1]) <= kind.limits[1]
        )
    return max(-low, high) <= _EXACT_INTEGERS[kind.format]


def cast(m: Machine, value: Value, kind: Kind, strict: bool = False) -> Value:
    """`value` as a number of that kind: rounded, truncated or wrapped, with a check where it may not fit.

    `strict`: a number that does not fit raises, as a Python int does when it meets a NumPy integer.
    """
    own = arithmetic.number_kind(value)
    if own is kind:
        return value
    if kind.name == "bool":
        return as_kind(m, comparing.truth(m, value), kind)
    if kind.format != "integer":
        if isinstance(value, Node):
            converted = m.emit("convert", (value,), kind)
            if own in (INT, MIXED):
                exceptions.may_overflow(m, converted)
            return converted
        try:
            result = typed(value, FLOAT if kind in VAGUE else kind)
        except OverflowError:
            exceptions.fail(m, "overflow", fits_sentence(kind), OverflowError)
        if math.isinf(result) and not math.isinf(value):
            m.ledger.check("overflow", False, fits_sentence(kind))
        return result
    whole = value if own.format == "integer" else to_integer(m, "trunc", value)
    if not kind.limits:
        return as_kind(m, whole, kind)
    if strict and exceptions.is_caught(m, OverflowError):
        inside = m.both(
            comparing.test(m, ">=", whole, kind.limits[0]), comparing.test(m, "<=", whole, kind.limits[1])
        )
        exceptions.demand(m, "overflow", inside, "", OverflowError)
    if isinstance(whole, Node):
        if _holds_exactly(m, whole, kind):
            return as_kind(m, whole, kind)
        if own.format != "integer":
            m.ledger.assume("a float that is cast to an integer type fits it, or wraps")
    elif strict and not kind.limits[0] <= int(whole) <= kind.limits[1]:
        require_fit(m, int(whole), kind)
        m.stop()
    return fit(m, operand(m, whole), kind)


def fit(m: Machine, exact: Operand, kind: Kind) -> Value:
    """An exact integer, wrapped into a NumPy integer type."""
    assert kind.limits is not None
    low, high = kind.limits
    if isinstance(exact, Node):
        require_fit(m, exact, kind)
        return m.emit("wrap", (exact, low, high), kind)
    if not low <= exact <= high:
        require_fit(m, exact, kind)
    return typed((exact - low) % (high - low + 1) + low, kind)


def require_fit(m: Machine, exact: Operand, kind: Kind) -> None:
    assert kind.limits is not None
    m.ledger.require("overflow", exact, *kind.limits, f"this {kind.name}")


def to_integer(m: Machine, op: str, value: Value) -> Value:
    """A Python int, by `floor`, `ceil`, `trunc` or `round`."""
    if arithmetic.number_kind(value).format == "integer":
        return as_kind(m, value, INT)
    if isinstance(value, Node):
        exceptions.may_overflow(m, value)
        return m.emit(op, (value,), INT)
    if not math.isfinite(value):
        exceptions.throw(m, ValueError if value != value else OverflowError, f"{value} is no integer")
    return round(float(value)) if op == "round" else getattr(math, op)(float(value))
