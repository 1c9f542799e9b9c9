"""Immutable values of a class that the analyzed code has built on `tuple`, `int` or `str`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pyaffine.circuit.nodes import Guard
from pyaffine.library.registry import Builtin
from pyaffine.semantics import comparing, iteration, operators
from pyaffine.semantics.classes import Class
from pyaffine.semantics.functions import Bound
from pyaffine.semantics.instances import OPERATOR_NAMES, UNARY_NAMES
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import UNSET, Thing, Value


class Method(Builtin):
    """A model that a library puts into a class, where it binds as a function does."""

    def bind(self, m: Machine, instance: Value, owner: Value) -> Value:
        return self if instance is UNSET else Bound(self, instance)


class Derived(Thing):
    """It does what its class defines, and otherwise what `plain` does."""

    def __init__(self, cls: Class, plain: Value) -> None:
        self.cls, self.plain, self.label = cls, plain, cls.label

    def special(self, m: Machine, name: str) -> Value:
        found = self.cls.lookup(m, name)
        return found.bind(m, self, self.cls) if isinstance(found, Thing) else found

    def _own(self, m: Machine, name: str, *args: Value) -> Value:
        method = self.special(m, f"__{name}__")
        return UNSET if method is UNSET else operators.call(m, method, args)

    def attribute(self, m: Machine, name: str) -> Value:
        found = self.cls if name == "__class__" else self.special(m, name)
        return operators.attribute(m, self.plain, name) if found is UNSET else found

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        method = self.special(m, "__call__")
        return self.cannot(m, "calling") if method is UNSET else operators.call(m, method, args, kwargs)

    def item(self, m: Machine, key: Value) -> Value:
        found = self._own(m, "getitem", key)
        return operators.item(m, self.plain, key) if found is UNSET else found

    def length(self, m: Machine) -> Value:
        found = self._own(m, "len")
        return operators.length(m, self.plain) if found is UNSET else found

    def truth(self, m: Machine) -> Guard:
        found = self._own(m, "bool")
        found = self._own(m, "len") if found is UNSET else found
        return operators.truth(m, self.plain if found is UNSET else found)

    def iterator(self, m: Machine) -> Value:
        found = self._own(m, "iter")
        return iteration.iterator(m, self.plain if found is UNSET else found)

    def contains(self, m: Machine, value: Value) -> Value:
        found = self._own(m, "contains", value)
        return operators.contains(m, self.plain, value) if found is UNSET else found

    def unary(self, m: Machine, op: str) -> Value:
        found = self._own(m, UNARY_NAMES.get(op, op))
        if found is not UNSET:
            return found
        if op in ("index", "int", "float"):
            return self.plain if isinstance(self.plain, (int, float)) else self.cannot(m, f"`{op}` of")
        return operators.unary(m, op, self.plain)

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        compares = op in comparing.COMPARISONS
        name = OPERATOR_NAMES[operators.MIRRORED[op] if compares and reflected else op]
        found = self._own(m, f"r{name}" if reflected and not compares else name, other)
        if found is not UNSET:
            return found
        sides = (other, self.plain) if reflected else (self.plain, other)
        return (operators.compare if compares else operators.binary)(m, op, *sides)

    def members(self, m: Machine) -> Iterable[Value]:
        return self.plain if type(self.plain) is tuple else (self.plain,)
