"""The value that stands for a `numpy.ndarray`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from pyaffine.circuit.kinds import FLOAT, INT
from pyaffine.circuit.nodes import Guard, Node
from pyaffine.library.arrays import indexing
from pyaffine.library.arrays.operands import is_array_like, stored
from pyaffine.library.arrays.stores import Store
from pyaffine.library.arrays.views import KINDS, Grid, Lane, Strip, View, Viewer, in_a_row, is_short, size_of
from pyaffine.library.registry import table
from pyaffine.semantics import (
    arithmetic,
    casts,
    comparing,
    exceptions,
    iteration,
    limits,
    operators,
    sequences,
)
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.kinds import is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.tapes import Tape
from pyaffine.semantics.values import Choice, Lost, Mutable, Unknown, Value, label_of

UNARY = {"-": "negative", "+": "positive", "~": "invert", "abs": "absolute"}
BINARY = {
    **{op: ufunc.__name__ for op, (_, _, ufunc) in arithmetic.OPERATORS.items()},
    **{"<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"},
    **{"==": "equal", "!=": "not_equal", "@": "matmul"},
}
_SCALARS_NEED_NO_AXES = tuple(map(int, np.__version__.split(".")[:2])) >= (2, 4)


class Array(Viewer):
    """A view of stores. A vector that is all of one store takes its length from it, so a loop may grow it."""

    label = "ndarray"
    types = ("ndarray", "Iterable", "Collection", "Sized")

    def __init__(self, view: View) -> None:
        self._view = view
        self.dtype = view.dtype
        self.whole_of: Store | None = None
        if isinstance(view, Grid):
            self.whole_of = view.store if view.whole else None
            self._vector = view.in_order and view.index.ndim == 1
        else:
            self._vector = view.whole and view.frame == (1,) and view.axis == 0
            self.whole_of = view.lanes[0].store if self._vector else None

    def view(self, m: Machine) -> View:
        if not (self._vector and (store := self.whole_of)):
            return self._view
        length = store.length(m)
        if isinstance(length, Node) or (length > limits.LONG_LOOP and type(m.read(store)) is Tape):
            return Strip((Lane(store),), (1,), 0, length, self.dtype, whole=True)
        return Grid(store, in_a_row(length), self.dtype, True)

    def shape(self) -> Hashable:
        view = self._view
        if self._vector:
            return self.dtype
        if isinstance(view, Strip):
            return (self.dtype, view.frame, view.axis, view.step, view.whole)
        index = view.index
        first = int(index.flat[0]) if index.size else 0
        return (self.dtype, index.shape, index.strides, first, view.whole, index.flags.writeable)

    def parts(self) -> tuple[Value, ...]:
        view = self._view
        if isinstance(view, Grid):
            return (view.store,)
        return (
            (self.whole_of,)
            if self._vector
            else (view.count, *(part for lane in view.lanes for part in lane))
        )

    def with_parts(self, parts: tuple[Value, ...]) -> Value:
        view = self._view
        for place, part in enumerate(parts):
            if type(part) is Lost:
                return part
            if type(part) is Choice:  # stores that a branch could not merge
                before, after = parts[:place], parts[place + 1 :]
                return Choice(
                    [(test, self.with_parts((*before, each, *after))) for test, each in part.options]
                )
        if isinstance(view, Grid):
            return Array(replace(view, store=parts[0]))
        if self._vector:
            return Array(replace(view, lanes=(Lane(parts[0]),)))
        return Array(replace(view, count=parts[0], lanes=tuple(map(Lane, parts[1::2], parts[2::2]))))

    def stores(self) -> Iterable[Mutable]:
        return {part: None for part in self.parts() if isinstance(part, Store)}

    def members(self, m: Machine) -> Iterable[Value]:
        view = self._view
        if isinstance(view, Grid) and not view.whole and type(m.read(view.store)) is list:
            return view.cells(m)
        return [member for store in self.stores() for member in store.members(m)]

    def constant(self, m: Machine) -> Any:
        view = self.view(m)
        if not isinstance(view, Grid) or (plain := view.plain(m)) is None:
            raise NotConstant
        return plain

    def length(self, m: Machine) -> Value:
        if self._vector and self.whole_of:
            return self.whole_of.length(m)
        return (
            self._view.dims[0]
            if self._view.dims
            else exceptions.throw(m, TypeError, "a 0-d array has no length")
        )

    def only(self, m: Machine, error: type[Exception] = ValueError) -> Value:
        """Its one element."""
        view = self.view(m)
        exceptions.insist(m, comparing.test(m, "==", size_of(m, view), 1), error)
        return view.cells(m)[0] if isinstance(view, Grid) else view.get(m, view.lanes[0], 0)

    def truth(self, m: Machine) -> Guard:
        if not is_short(self.view(m)):
            m.refuse("an array of several elements is neither true nor false", "use len(), .any() or .all()")
        return operators.truth(m, self.only(m))

    def iterator(self, m: Machine) -> Value:
        store = self.whole_of
        if self._vector and store:
            return iteration.Indexer(m, self, lambda position: store.get(m, position))
        return iteration.Indexer(m, self)

    def as_list(self, m: Machine) -> sequences.List:
        view = self.view(m)
        if len(view.dims) == 1 and is_short(view):
            return sequences.List(m, list(view.cells(m)))
        if isinstance(view, Strip) and len(view.dims) == 1:
            return sequences.List(m, Tape(view.count, view.frozen(m)[0]))
        rows = sequences.List(m, [])
        rows.extend(m, self)
        return rows

    def item(self, m: Machine, key: Value) -> Value:
        if self._vector and self.whole_of and operators.is_integer(key) and not indexing.is_flag(key):
            return self.whole_of.item(m, key)
        return indexing.item(m, self.view(m), key, published)

    def set_item(self, m: Machine, key: Value, value: Value) -> None:
        kind = KINDS.get(self.dtype)
        simple = kind and is_number(value) and operators.is_integer(key) and not indexing.is_flag(key)
        if simple and self._vector and self.whole_of:
            self.whole_of.set_item(m, key, stored(m, value, self.dtype))
        else:
            m.split(value, lambda value: indexing.write(m, self.view(m), key, value))

    def contains(self, m: Machine, value: Value) -> Value:
        return operators.call(m, operators.attribute(m, operators.compare(m, "==", self, value), "any"), ())

    def unary(self, m: Machine, op: str) -> Value:
        if op in UNARY:
            return _ufunc(m, UNARY[op], self)
        if self.view(m).dims and (op == "index" or _SCALARS_NEED_NO_AXES):
            exceptions.throw(m, TypeError, "only an array with no axes converts to a number")
        value = self.only(m, TypeError)
        return value if op == "index" else casts.cast(m, value, FLOAT if op == "float" else INT)

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if isinstance(other, Unknown):
            other.cannot(m, "")
        if not is_array_like(other):
            m.refuse(f"`{op}` between an array and {label_of(other)} is not supported")
        return _ufunc(m, BINARY[op], *((other, self) if reflected else (self, other)))

    def in_place(self, m: Machine, op: str, other: Value) -> Value:
        return _ufunc(m, BINARY[op], self, other, out=self)


def _ufunc(m: Machine, name: str, *args: Value, **kwargs: Value) -> Value:
    return operators.call(m, table("numpy").entries[name], args, kwargs)


def published(result: Value) -> Value:
    """A model's result, as the analyzed program sees it."""
    if isinstance(result, (Grid, Strip)):
        return Array(result)
    return tuple(map(published, result)) if type(result) is tuple else result
