"""Dicts and sets, whose keys are constants."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any

from pyaffine.circuit.nodes import Guard, Node
from pyaffine.semantics import exceptions, iteration, operators
from pyaffine.semantics.kinds import is_number
from pyaffine.semantics.values import (
    UNSET,
    Choice,
    Composite,
    Lost,
    Mutable,
    Text,
    Thing,
    Unknown,
    Value,
    label_of,
)

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


class Dict(Mutable):
    """A key whose value is UNSET is absent; a `Choice` may make that depend on a signal."""

    label = "dict"
    types = ("dict", "Mapping", "Iterable")

    def shape(self) -> Hashable:
        return self.label

    def stores(self) -> Iterable[Mutable]:
        return (self,)

    def members(self, m: Machine) -> Iterable[Value]:
        return list(m.read(self).values())

    def entries(self, m: Machine) -> dict[Any, Value]:
        content = m.read(self)
        for value in content.values():
            if type(value) is Choice and any(option is UNSET for _, option in value.options):
                m.refuse("the keys of this dict depend on a signal")
        return {key: value for key, value in content.items() if value is not UNSET}

    def constant(self, m: Machine) -> Any:
        return {
            operators.constant(m, key): operators.constant(m, value) for key, value in self.entries(m).items()
        }

    def find(
        self, m: Machine, key: Value, found: Callable[[Value], Value], absent: Callable[[], Value]
    ) -> Value:
        if isinstance(key, Node):
            # A member of an `IntEnum` is a thing that equals a number.
            keys = [each for each in m.read(self) if is_number(each) or isinstance(each, Thing)]
            return self._search(m, key, keys, found, absent)
        value = m.read(self).get(hashable(m, key), UNSET)
        if type(value) is Lost:
            value.trip(m)
        return m.split(value, lambda value: absent() if value is UNSET else found(value))

    def _search(self, m: Machine, key: Node, keys: list[Any], found: Any, absent: Any) -> Value:
        if not keys:
            return absent()
        return m.branch(
            operators.equal(m, key, keys[0]),
            lambda: self.find(m, keys[0], found, absent),
            lambda: self._search(m, key, keys[1:], found, absent),
        )

    def item(self, m: Machine, key: Value) -> Value:
        return self.find(m, key, lambda value: value, lambda: self.missing(m, key))

    def missing(self, m: Machine, key: Value) -> Value:
        if isinstance(key, Node):
            exceptions.fail(m, "index", "the key is present", KeyError)
        exceptions.throw(m, KeyError, repr(key) if isinstance(key, (str, int, float)) else label_of(key))

    def set_item(self, m: Machine, key: Value, value: Value) -> None:
        m.write(self)[hashable(m, key)] = value
        m.ledger.record(self.watchers, value)

    def delete_item(self, m: Machine, key: Value) -> None:
        self.item(m, key)
        del m.write(self)[hashable(m, key)]

    def contains(self, m: Machine, value: Value) -> Value:
        return self.find(m, value, lambda _: True, lambda: False)

    def length(self, m: Machine) -> Value:
        return len(self.entries(m))

    def truth(self, m: Machine) -> Guard:
        return bool(self.entries(m))

    def iterator(self, m: Machine) -> Value:
        return iteration.iterator(m, tuple(self.entries(m)))

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if not isinstance(other, Dict) or reflected:
            return NotImplemented
        ours, theirs = self.entries(m), other.entries(m)
        if op in ("==", "!="):
            if ours.keys() != theirs.keys():
                return op == "!="
            return operators.compare(m, op, tuple(ours.values()), tuple(theirs[key] for key in ours))
        return Dict(m, ours | theirs) if op == "|" else NotImplemented

    def in_place(self, m: Machine, op: str, other: Value) -> Value:
        if op != "|" or not isinstance(other, Dict):
            return NotImplemented
        for key, value in other.entries(m).items():
            self.set_item(m, key, value)
        return self


def hashable(m: Machine, key: Value) -> Any:
    """`key`, if Python's own equality is right for it."""
    if type(key) is tuple:
        return tuple(hashable(m, part) for part in key)
    if isinstance(key, (Node, Choice, Text, Unknown, Composite, slice)) or (
        isinstance(key, Mutable) and not operators.compares_by_identity(m, key)
    ):
        m.refuse(
            f"a key must be a constant, and this is a {'signal' if isinstance(key, Node) else label_of(key)}"
        )
    return key


def set_of(m: Machine, values: Iterable[Value]) -> frozenset[Any]:
    """Sets are frozen here: changing one is refused."""
    return frozenset(hashable(m, value) for value in values)
