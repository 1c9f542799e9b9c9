"""Instances of classes written in the analyzed code."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from pyaffine.circuit.nodes import Guard
from pyaffine.semantics import (
    classes,
    comparing,
    exceptions,
    handling,
    iteration,
    operators,
)
from pyaffine.semantics.ledger import Name, Watcher
from pyaffine.semantics.values import UNSET, Choice, Lost, Mutable, Thing, Unknown, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

OPERATOR_NAMES = {
    **{"+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod", "**": "pow"},
    **{"@": "matmul", "<<": "lshift", ">>": "rshift", "&": "and", "|": "or", "^": "xor"},
    **{"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"},
}


UNARY_NAMES = {"-": "neg", "+": "pos", "~": "invert"}


class Instance(Mutable):
    loses_cells = True

    def __init__(self, m: Machine, cls: classes.Class) -> None:
        super().__init__(m, {})
        self.cls = cls
        self.label = self.owner = cls.label  # its attributes are reported under `owner`

    def shape(self) -> Hashable:
        return (self.cls, self.owner) if self.cls.construct is None else self

    def special(self, m: Machine, name: str) -> Value:
        """A method of its class, bound; or UNSET."""
        found = self.cls.lookup(m, name)
        return found.bind(m, self, self.cls) if isinstance(found, Thing) else found

    def _invoke(self, m: Machine, name: str, *args: Value) -> Value:
        method = self.special(m, name)
        if method is UNSET:
            exceptions.throw(m, TypeError, f"`{self.label}` has no `{name}`")
        return operators.call(m, method, args)

    def attribute(self, m: Machine, name: str) -> Value:
        inherited = self.cls.lookup(m, name)
        own = UNSET if isinstance(inherited, classes.Descriptor) else m.read(self).get(name, UNSET)
        if type(own) is Lost:
            own.trip(m)
        if own is not UNSET and not (type(own) is Choice and any(each is UNSET for _, each in own.options)):
            return own
        return m.split(
            own,
            lambda own: (
                m.split(inherited, lambda each: self._from_class(m, name, each)) if own is UNSET else own
            ),
        )

    def _from_class(self, m: Machine, name: str, found: Value) -> Value:
        if found is not UNSET:
            value = found.bind(m, self, self.cls) if isinstance(found, Thing) else found
            if value is found:
                m.ledger.record([Watcher(Name(self.owner, name))], value)
            return value
        if name == "__class__":
            return self.cls
        if name == "__dict__":
            m.refuse("`__dict__` is not supported", "name the attributes")
        if self.cls.lookup(m, "__getattr__") is not UNSET:
            return self._invoke(m, "__getattr__", name)
        exceptions.throw(m, AttributeError, f"`{self.label}` has no attribute `{name}`")

    def set_attribute(self, m: Machine, name: str, value: Value) -> None:
        if value is not UNSET and self.cls.lookup(m, "__setattr__") is not UNSET:
            self._invoke(m, "__setattr__", name, value)
        else:
            self.store(m, name, value)

    def store(self, m: Machine, name: str, value: Value) -> None:
        """`object.__setattr__`."""
        inherited = self.cls.lookup(m, name)
        if isinstance(inherited, Unknown):
            inherited.cannot(m, "")
        if isinstance(inherited, classes.Descriptor):
            inherited.store(m, self, value)
            return
        m.write(self)[name] = value
        m.ledger.record([Watcher(Name(self.owner, name), self.cls.claims(m).get(name))], value)

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        method = self.special(m, "__call__")
        return self._invoke(m, "__call__") if method is UNSET else operators.call(m, method, args, kwargs)

    def item(self, m: Machine, key: Value) -> Value:
        return self._invoke(m, "__getitem__", key)

    def set_item(self, m: Machine, key: Value, value: Value) -> None:
        self._invoke(m, "__setitem__", key, value)

    def length(self, m: Machine) -> Value:
        return self._invoke(m, "__len__")

    def truth(self, m: Machine) -> Guard:
        name = next((name for name in ("__bool__", "__len__") if self.cls.lookup(m, name) is not UNSET), None)
        return True if name is None else operators.truth(m, self._invoke(m, name))

    def contains(self, m: Machine, value: Value) -> Value:
        return (
            NotImplemented
            if self.cls.lookup(m, "__contains__") is UNSET
            else self._invoke(m, "__contains__", value)
        )

    def iterator(self, m: Machine) -> Value:
        found = self._invoke(m, "__iter__")
        return Stepped(m, found) if isinstance(found, Instance) else iteration.iterator(m, found)

    def unary(self, m: Machine, op: str) -> Value:
        return self._invoke(m, f"__{UNARY_NAMES.get(op, op)}__")

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if op in comparing.COMPARISONS:
            name = OPERATOR_NAMES[operators.MIRRORED[op] if reflected else op]
        else:
            name = "r" * reflected + OPERATOR_NAMES[op]
        if name == "ne" and self.cls.lookup(m, "__ne__") is UNSET:
            equal = self.binary(m, "==", other, reflected)
            return equal if equal is NotImplemented else m.negation(operators.truth(m, equal))
        return (
            NotImplemented
            if self.cls.lookup(m, f"__{name}__") is UNSET
            else self._invoke(m, f"__{name}__", other)
        )

    def in_place(self, m: Machine, op: str, other: Value) -> Value:
        name = f"__i{OPERATOR_NAMES[op]}__"
        return NotImplemented if self.cls.lookup(m, name) is UNSET else self._invoke(m, name, other)


class Stepped(iteration.Iterator):
    """An instance with `__next__`, as an iterator."""

    def __init__(self, m: Machine, instance: Instance) -> None:
        super().__init__(m, {})
        self.instance = instance

    def pull(self, m: Machine, end: object) -> Value:
        return handling.catching(
            m,
            StopIteration,
            lambda: operators.call(m, self.instance.special(m, "__next__"), ()),
            lambda: m.leave(end),
        )


class Super(Thing):
    label = "super"

    def __init__(self, cls: classes.Class, receiver: Value) -> None:
        self.cls, self.receiver = cls, receiver

    def attribute(self, m: Machine, name: str) -> Value:
        on_class = isinstance(self.receiver, classes.Class)
        actual = self.receiver if on_class else self.receiver.cls
        found = actual.lookup(m, name, after=self.cls)
        if found is UNSET:
            return m.library.method(m, self.receiver, "object", name)
        return (
            found.bind(m, UNSET if on_class else self.receiver, actual) if isinstance(found, Thing) else found
        )
