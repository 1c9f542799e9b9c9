"""Makes the value of an entry's parameter from what its annotation allows."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import BOOL, FLOAT, INT, NUMPY_KINDS, Kind
from pyaffine.circuit.nodes import Guard, Node
from pyaffine.semantics import (
    arithmetic,
    comparing,
    iteration,
    limits,
    operators,
    sequences,
    series,
    subscripts,
)
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.sequences import List
from pyaffine.semantics.specs import Spec
from pyaffine.semantics.tapes import Tape
from pyaffine.semantics.values import Mutable, Thing, Value

LENGTH = "length"  # as the last step of an address
_AS_NUMPY = {FLOAT: "float64", INT: "int64", BOOL: "bool"}


class Address(NamedTuple):
    """Where an input's value goes in a witness."""

    call: Linear  # -1 for the constructor
    parameter: str
    steps: tuple[Linear | str, ...] = ()

    def at(self, *steps: Linear | int | str) -> Address:
        more = (Linear(step) if isinstance(step, int) else step for step in steps)
        return self._replace(steps=(*self.steps, *more))


def make_input(m: Machine, spec: Spec, address: Address) -> Value:
    if not spec.parts:
        return arithmetic.fresh(m, *_limits(m, spec), spec.kind or FLOAT, address.parameter, address)
    if spec.fixed:
        return tuple(make_input(m, part, address.at(place)) for place, part in enumerate(spec.parts))
    if spec.form == "array":
        return _array(m, spec, address)
    size, *inner = spec.shape or (None,)
    element = spec.parts[0]
    if inner:
        element = replace(element if element.parts else Spec("list", parts=(element,)), shape=tuple(inner))
    if spec.form == "iterable" and size is None and m.oracle is None:
        return Supply(m, element, address)
    row = _row(m, element, address, size, least=0 if spec.form in ("iterable", "iterator") else 1)
    if spec.form == "iterator":
        return Feed(m, row, element)
    return tuple(row.cells(m)) if spec.form == "tuple" and isinstance(row, List) and row.is_fixed(m) else row


def _limits(m: Machine, spec: Spec) -> tuple[int | float, int | float]:
    low, high = _representable(spec)
    if low > high:
        m.refuse(
            "no number of this parameter's type lies in its range", "widen the range, or change the type"
        )
    return low, high


@lru_cache(maxsize=64)
def _representable(spec: Spec) -> tuple[int | float, int | float]:
    low, high = spec.limits() or (-math.inf, math.inf)
    kind = spec.kind or FLOAT
    if kind.limits:
        low, high = max(low, kind.limits[0]), min(high, kind.limits[1])
    elif kind.format != "integer":  # the ends move inward to numbers of the format
        scalar = np.dtype(kind.format).type
        least, most = (
            scalar(end if abs(end) < 2**1023 else math.inf if end > 0 else -math.inf) for end in (low, high)
        )
        if -math.inf < low <= high < math.inf:
            least, most = max(least, np.finfo(scalar).min), min(most, np.finfo(scalar).max)
        inward = float(least if float(least) >= low else np.nextafter(least, scalar(math.inf)))
        outward = float(most if float(most) <= high else np.nextafter(most, scalar(-math.inf)))
        low, high = (inward, outward) if inward <= outward else (float(least), float(most))
    return low, high


def _length(m: Machine, address: Address, size: int | None, least: int) -> Value:
    if size is not None:
        sequences.check_size(m, size)
        return size
    length = arithmetic.fresh(m, least, math.inf, INT, f"len({address.parameter})", address.at(LENGTH))
    m.spend(0 if m.oracle is None else length)
    return length


def _bag(m: Machine, spec: Spec, kind: Kind) -> Node:
    bag = m.emit("bag", _limits(m, spec), kind)
    assert isinstance(bag, Node)
    return bag


def _row(m: Machine, element: Spec, address: Address, size: int | None, least: int) -> Value:
    length = _length(m, address, size, least)
    if not isinstance(length, Node) and (length <= limits.LONG_LOOP or m.oracle is not None):
        return List(m, [make_input(m, element, address.at(place)) for place in range(length)])
    if element.parts:
        return Rows(m, element, address, length)
    kind = element.kind or FLOAT
    source = series.Formula(
        m, kind, lambda index: make_input(m, element, address.at(index)), _bag(m, element, kind)
    )
    return List(m, Tape(length, source))


def _array(m: Machine, spec: Spec, address: Address) -> Value:
    arrays = importlib.import_module("pyaffine.library.arrays")
    element = spec.parts[0]
    kind = element.kind or FLOAT
    kind = NUMPY_KINDS[_AS_NUMPY.get(kind, kind.name)]
    element = replace(element, kind=kind)
    shape = spec.shape or (None,)
    long = next((axis for axis, size in enumerate(shape) if size is None or size > limits.LONG_LOOP), None)
    length = None if long is None else _length(m, address, shape[long], 1)

    def cell(index: tuple[int | Linear, ...]) -> Value:
        return make_input(m, element, address.at(*index))

    if long is None or m.oracle is not None:
        return arrays.make_input(m, kind, tuple(length if size is None else size for size in shape), cell)
    return arrays.make_input(m, kind, shape, cell, length, _bag(m, element, kind))


def _all_bags(m: Machine, spec: Spec) -> list[Node]:
    if not spec.parts:
        return [_bag(m, spec, spec.kind or FLOAT)]
    return [bag for part in spec.parts for bag in _all_bags(m, part)]


class Feed(iteration.Indexer):
    """A parameter that is an iterator."""

    def __init__(self, m: Machine, row: Value, element: Spec) -> None:
        super().__init__(m, row)
        self.element = element

    def members(self, m: Machine) -> Iterable[Value]:
        return _all_bags(m, self.element) if m.oracle is None else ()


class Rows(Thing):
    """Any number of tuples or blocks. Each is made anew when it is read."""

    label = "sequence of sequences"
    types = List.types

    def __init__(self, m: Machine, element: Spec, address: Address, length: Value) -> None:
        self.element, self.address, self.size = element, address, length
        self.watched = Mutable(m, {})  # collects the names that must cover changes to the elements

    def stores(self) -> Iterable[Mutable]:
        return (self.watched,)

    def length(self, m: Machine) -> Value:
        return self.size

    def truth(self, m: Machine) -> Guard:
        return comparing.test(m, ">", self.size, 0)

    def members(self, m: Machine) -> Iterable[Value]:
        return _all_bags(m, self.element)

    def _made(self, m: Machine, index: Value) -> Value:
        if not self.element.fixed:
            m.ledger.assume(
                f"no element of `{self.address.parameter}` is read again after it has been changed"
            )
        made = make_input(m, self.element, self.address.at(m.integers.linear(index)))
        m.ledger.record(self.watched.watchers, made)
        return made

    def item(self, m: Machine, key: Value) -> Value:
        if type(key) is slice:
            self.cannot(m, "slicing")
        return self._made(m, subscripts.checked_index(m, key, self.size))

    def iterator(self, m: Machine) -> Value:
        return iteration.Indexer(m, self, lambda index: self._made(m, index))


class Supply(Thing):
    """An `Iterable`. It may be a list or a stream, so each loop over it sees values of its own."""

    label = "iterable"
    types = ("Iterable",)

    def __init__(self, m: Machine, element: Spec, address: Address) -> None:
        self.element, self.address = element, address
        self.row = _row(m, element, address, None, 0)

    def members(self, m: Machine) -> Iterable[Value]:
        return _all_bags(m, self.element)

    def iterator(self, m: Machine) -> Value:
        row = _row(m, self.element, self.address, None, 0)
        if isinstance(row, Rows):
            row.watched = self.row.watched
        return iteration.iterator(m, row)

    def stores(self) -> Iterable[Mutable]:
        return self.row.stores() if isinstance(self.row, Rows) else ()

    def as_list(self, m: Machine) -> Value:
        if self.element.parts:
            m.refuse("a list of any number of sequences is not supported", "loop over them instead")
        return _row(m, self.element, self.address, None, 0)

    def length(self, m: Machine) -> Value:
        return operators.length(m, self.row)

    def truth(self, m: Machine) -> Guard:
        return operators.truth(m, arithmetic.fresh(m, 0, 1, BOOL, "approximation"))

    def item(self, m: Machine, key: Value) -> Value:
        return operators.item(m, self.row, key)
