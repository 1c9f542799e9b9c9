"""Machine words outside NumPy: `array.array`, `bytearray` and `ctypes`."""

from __future__ import annotations

import array
import ctypes
from collections.abc import Hashable
from typing import Any

import numpy as np

from pyaffine.circuit.kinds import FLOAT, INT, NUMPY_KINDS, Kind
from pyaffine.circuit.nodes import Guard, Node
from pyaffine.library.builtin.containers import enter_row_methods
from pyaffine.library.builtin.numbers import real
from pyaffine.library.registry import Type, folded, methods, table
from pyaffine.semantics import casts, comparing, exceptions, iteration, operators
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.sequences import Cells, List
from pyaffine.semantics.values import Composite, Unknown, Value

TYPECODES = "bBhHiIlLqQfd"


def _rounded(m: Machine, value: Value, kind: Kind) -> Value:
    """A Python float that has been through a C one."""
    return casts.cast(
        m, casts.cast(m, real(m, value), kind) if kind.format != "float64" else real(m, value), FLOAT
    )


class Words(Cells):
    """Its cells are Python's numbers, converted when they are stored."""

    def __init__(self, m: Machine, content: Any, typecode: str, label: str = "array") -> None:
        super().__init__(m, content)
        self.typecode, self.label, self.dtype = typecode, label, np.dtype(typecode)
        self.types = (label, "Sequence", "Iterable")
        self.twin = array.array(typecode) if label == "array" else bytearray()

    def shape(self) -> Hashable:
        return (self.label, self.typecode)

    def constant(self, m: Machine) -> Any:
        cells = self._as_list(m).constant(m)
        return array.array(self.typecode, cells) if self.label == "array" else bytearray(cells)

    def _as_list(self, m: Machine) -> List:
        return List(m, m.read(self).copy())

    def like(self, m: Machine, row: Value) -> Value:
        return m.split(row, lambda row: Words(m, m.read(row).copy(), self.typecode, self.label))

    def converted(self, m: Machine, value: Value) -> Value:
        kind = NUMPY_KINDS[self.dtype.name]
        if kind.limits is None:
            return m.split(value, lambda value: _rounded(m, value, kind))
        whole, (low, high) = operators.index(m, value), kind.limits
        error = OverflowError if self.label == "array" else ValueError
        if exceptions.is_caught(m, error):
            fits = m.both(comparing.test(m, ">=", whole, low), comparing.test(m, "<=", whole, high))
            exceptions.demand(m, "overflow", fits, "", error)
        elif isinstance(whole, Node) or not low <= whole <= high:
            # A run that fails this ends here. Letting it go on keeps a linear loop linear.
            m.ledger.require("overflow", whole, low, high, f"this {kind.name}")
            if not isinstance(whole, Node):
                m.stop()
        return whole

    def put(self, m: Machine, index: Value, value: Value) -> None:
        super().put(m, index, self.converted(m, value))

    def append(self, m: Machine, value: Value) -> None:
        super().append(m, self.converted(m, value))

    def insert(self, m: Machine, index: Value, value: Value) -> None:
        super().insert(m, index, self.converted(m, value))

    def extend(self, m: Machine, values: Value) -> None:
        cells = iteration.ready_cells(m, tuple(values) if isinstance(values, bytes) else values)
        if cells is not None and self.is_fixed(m):
            super().extend(m, tuple(self.converted(m, cell) for cell in cells))
        else:
            iteration.each(
                m, self._as_list(m) if values is self else values, lambda value: self.append(m, value)
            )

    def item(self, m: Machine, key: Value) -> Value:
        return self.like(m, self._as_list(m).item(m, key)) if type(key) is slice else super().item(m, key)

    def set_item(self, m: Machine, key: Value, value: Value) -> None:
        if type(key) is not slice:
            return super().set_item(m, key, value)
        source, row = Words(m, [], self.typecode, self.label), self._as_list(m)
        source.extend(m, value)
        row.set_item(m, key, source)
        m.state.replace(self, m.read(row).copy())
        return self.added(m, tuple(source.members(m)))

    def delete_item(self, m: Machine, key: Value) -> None:
        row = self._as_list(m)
        row.delete_item(m, key)
        m.state.replace(self, m.read(row).copy())

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if op == "*" and operators.is_integer(other):
            return self.like(m, self._as_list(m).binary(m, op, other, False))
        if isinstance(other, bytes) and self.label == "bytearray":
            other = Words(m, list(other), self.typecode, self.label)
        if not isinstance(other, Words) or (op == "+" and other.shape() != self.shape()):
            return NotImplemented
        first, second = (other, self) if reflected else (self, other)
        result = first._as_list(m).binary(m, op, second._as_list(m), False)
        return self.like(m, result) if op == "+" else result

    def in_place(self, m: Machine, op: str, other: Value) -> Value:
        if op == "+":
            self.extend(m, other)
        elif op == "*":
            self.set_item(m, slice(None), operators.binary(m, op, self, other))
        else:
            return NotImplemented
        return self


def _array(m: Machine, typecode: Value, initializer: Value = (), /) -> Words:
    if not isinstance(typecode, str) or len(typecode) != 1 or typecode not in TYPECODES:
        m.refuse("this typecode is not supported", f"use one of {', '.join(TYPECODES)}")
    if isinstance(initializer, Words) and initializer.label == "bytearray":
        initializer = folded(m, "array.array of a bytearray", bytes, (initializer,), {})
    if isinstance(initializer, bytes):
        cells = operators.fold(m, lambda: tuple(array.array(typecode, initializer)))
        return Words(m, list(cells), typecode)
    made = Words(m, [], typecode)
    made.extend(m, initializer)
    return made


def byte_array(m: Machine, source: Value) -> Words:
    made = Words(m, [], "B", "bytearray")
    if operators.is_integer(source):
        exceptions.insist(m, comparing.test(m, ">=", source, 0), ValueError)
        return made.like(m, operators.binary(m, "*", List(m, [0]), source))  # type: ignore[no-any-return]
    made.extend(m, source)
    return made


for _module in ("array", "uarray"):
    table(_module).add("array", Type("array.array", _array))
for _label in ("array", "bytearray"):
    enter_row_methods(methods(_label))
methods("array").property("typecode")(lambda m, row: row.typecode)
methods("array").property("itemsize")(lambda m, row: row.dtype.itemsize)
methods("array").method("tolist")(lambda m, row: iteration.to_list(m, row))
methods("array").method("fromlist")(lambda m, row, values, /: row.extend(m, values))
methods("array").method("tobytes")(
    lambda m, row: Unknown("bytes", "the bytes of an array are not supported", "use the array")
)


class Boxed(Composite):
    """A C number, good for reading its `value`."""

    label = "ctypes number"

    def __init__(self, value: Value) -> None:
        self.value = value

    def shape(self) -> Hashable:
        return None

    def parts(self) -> tuple[Value, ...]:
        return (self.value,)

    def with_parts(self, parts: tuple[Value, ...]) -> Composite:
        return Boxed(parts[0])

    def truth(self, m: Machine) -> Guard:
        return operators.truth(m, self.value)


def _enter_c_type(name: str) -> None:
    kind = NUMPY_KINDS[np.dtype(getattr(ctypes, name)).name]

    def model(m: Machine, value: Value = 0, /) -> Boxed:
        if kind.limits is None:
            return Boxed(_rounded(m, value, kind))
        whole, (low, high) = operators.index(m, value), kind.limits
        # This is written in order to wrap, so it is no finding.
        if isinstance(whole, Node):
            return Boxed(m.emit("wrap", (whole, low, high), INT))
        return Boxed((whole - low) % (high - low + 1) + low)

    table("ctypes").function(name)(model)


methods(Boxed.label).property("value")(lambda m, boxed: boxed.value)
for _name in ("int8", "int16", "int32", "int64", "byte", "short", "int", "long", "longlong"):
    _enter_c_type(f"c_{_name}")
    _enter_c_type(f"c_u{_name}")
_enter_c_type("c_float")
_enter_c_type("c_double")
