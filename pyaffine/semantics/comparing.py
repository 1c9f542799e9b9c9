"""Comparisons of numbers, and what follows from them: truth, `min`, `max` and cases."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pyaffine.circuit.kinds import BOOL
from pyaffine.circuit.nodes import Guard, Node, Operand
from pyaffine.semantics import arithmetic, casts, limits, merging
from pyaffine.semantics.kinds import (
    ANY_BOOL,
    ANY_FLOAT,
    NUMPY_BOOL,
    common_kind,
    operand,
    typed,
)
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def compare(m: Machine, op: str, a: Value, b: Value) -> Value:
    """A comparison's value: Python's bool, or NumPy's."""
    if not (isinstance(a, Node) or isinstance(b, Node)):
        return COMPARISONS[op](a, b)
    kinds = arithmetic.number_kind(a), arithmetic.number_kind(b)
    numpy = any(kind.numpy for kind in kinds)
    result = NUMPY_BOOL if numpy else ANY_BOOL if ANY_FLOAT in kinds or ANY_BOOL in kinds else BOOL
    if a != a or b != b:
        return typed(op == "!=", NUMPY_BOOL if numpy else BOOL)
    if numpy and any(kind.format != "integer" for kind in kinds):
        common = arithmetic.signature(m, "+", *kinds)[2]
        a, b = casts.as_operand(m, a, common), casts.as_operand(m, b, common)
    x, y = operand(m, a), operand(m, b)
    if op in (">", ">="):
        op, x, y = op.replace(">", "<"), y, x
    decided = _evident(m, op, x, y)
    if decided is not None:
        return typed(decided, NUMPY_BOOL if numpy else BOOL)
    return m.emit({"<": "lt", "<=": "le", "==": "eq", "!=": "ne"}[op], (x, y), result)


def _evident(m: Machine, op: str, x: Operand, y: Operand) -> bool | None:
    if x is y:
        return op in ("<=", "==")
    if arithmetic.number_kind(x).format != "integer" or arithmetic.number_kind(y).format != "integer":
        return None
    a, b = m.integers.linear(x), m.integers.linear(y)
    if m.trials:
        m.trials[-1].note_test(m.integers.combine(a, b, -1), op)
    if op in ("<", "<="):
        a = a.plus(op == "<")
        return True if m.ordered(a, b) else False if m.ordered(b.plus(1), a) else None
    if m.ordered(a.plus(1), b) or m.ordered(b.plus(1), a):
        return op == "!="
    return op == "==" if m.ordered(a, b) and m.ordered(b, a) else None


def test(m: Machine, op: str, a: Value, b: Value) -> Guard:
    """A comparison, to branch on."""
    return truth(m, compare(m, op, a, b))


def truth(m: Machine, value: Value) -> Guard:
    if not isinstance(value, Node):
        return bool(value)
    if value.kind.name != "bool":
        return test(m, "!=", value, 0)
    return value.args[0] if value.op == "and" and value.args[0] is value.args[1] else value  # type: ignore[return-value]


def extreme(m: Machine, op: str, a: Value, b: Value) -> Value:
    """Python's `min` or `max` of two numbers."""
    kinds = arithmetic.number_kind(a), arithmetic.number_kind(b)
    kind = common_kind(m, *kinds)
    symbolic = isinstance(a, Node) or isinstance(b, Node)
    if symbolic and kind is not None and kind.name != "bool" and a == a and b == b:
        x, y = operand(m, a), operand(m, b)
        smaller = _evident(m, "<=", x, y) if kinds[0] is kinds[1] else None
        return m.emit(op, (x, y), kind) if smaller is None else a if smaller == (op == "min") else b
    return merging.choose(m, test(m, "<" if op == "min" else ">", b, a), b, a)


def cases(m: Machine, value: Value, use: Callable[[int], Value], what: str) -> Value:
    """`use(k)` for each value k of an integer that must be a constant."""
    if not isinstance(value, Node):
        return use(int(value))
    low, high = m.integers.exact_span(value)
    if high - low >= limits.MOST_CASES:
        m.refuse(f"{what} depends on a signal", "give it a fixed value, with --set or a default")
    for trial in m.trials:
        trial.inexact = True

    def from_(k: int) -> Value:
        return (
            use(k) if k == high else m.branch(test(m, "<=", value, k), lambda: use(k), lambda: from_(k + 1))
        )

    return from_(int(low))
