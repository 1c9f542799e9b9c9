"""Which type of number a value is, and which type covers two of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pyaffine.circuit.kinds import BOOL, FLOAT, INT, MIXED, NUMPY_KINDS, Kind
from pyaffine.circuit.nodes import Node, Operand
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

FLOAT64 = NUMPY_KINDS["float64"]
NUMPY_BOOL = NUMPY_KINDS["bool"]
# Python's on some runs and NumPy's on others, as after `y = 0.0` and `y += x[n]`.
ANY_FLOAT = Kind("float", "float64")
ANY_BOOL = Kind("bool", "integer", limits=(0, 1))
# Code that could tell their members apart makes the walk start over without them.
VAGUE = (MIXED, ANY_FLOAT, ANY_BOOL)

_BY_TYPE: dict[type, Kind] = {
    bool: BOOL,
    int: INT,
    float: FLOAT,
    **{np.dtype(code).type: NUMPY_KINDS[np.dtype(code).name] for code in "?efdbhilqBHILQ"},
}
NUMBER_TYPES = frozenset(_BY_TYPE)


def kind_of(value: Value) -> Kind | None:
    """None for anything but a real number."""
    return value.kind if isinstance(value, Node) else _BY_TYPE.get(type(value))


def kinds_in(values: Iterable[Value]) -> list[Kind | None]:
    """Each kind among them, once."""
    found = dict.fromkeys([each.kind if isinstance(each, Node) else type(each) for each in values])
    return list(dict.fromkeys(each if type(each) is Kind else _BY_TYPE.get(each) for each in found))  # type: ignore[arg-type]


def is_number(value: Value) -> bool:
    return type(value) in _BY_TYPE or isinstance(value, Node)


def common_kind(m: Machine, a: Kind | None, b: Kind | None) -> Kind | None:
    """A kind that behaves as both do, if there is one."""
    if a is b or a is None or b is None:
        return a if a is b else None
    if m.hints.exact_kinds:
        return None
    pair = {a, b}
    if pair <= {BOOL, NUMPY_BOOL, ANY_BOOL}:
        return ANY_BOOL
    if pair <= {BOOL, INT}:
        return INT
    if pair <= {BOOL, INT, FLOAT, MIXED}:
        return MIXED
    return ANY_FLOAT if pair <= {INT, FLOAT, MIXED, FLOAT64, ANY_FLOAT} else None


def operand(m: Machine, value: Value) -> Operand:
    """A number as the circuit takes it."""
    if isinstance(value, Node) or type(value) is int:
        return value
    if value != value:
        m.refuse("a NaN takes part in a computation on signals", "use None, or a number, for 'no value yet'")
    return float(value) if isinstance(value, (float, np.floating)) else int(value)


def typed(value: Operand, kind: Kind) -> Any:
    """A constant of the circuit as a scalar of that kind. Nodes pass through."""
    if isinstance(value, Node) or kind in VAGUE:
        return value
    if kind.numpy:
        return np.dtype(kind.name).type(value)
    return bool(value) if kind is BOOL else int(value) if kind is INT else float(value)
