"""Properties, the kinds of method, `super`, and attributes by name."""

import sys
from collections.abc import Sequence

import numpy as np

from pyaffine.library.builtin.typed import BUILTINS, agreed
from pyaffine.library.registry import Builtin, Table, methods
from pyaffine.semantics import exceptions, handling, operators
from pyaffine.semantics.classes import Class, Descriptor
from pyaffine.semantics.functions import Bound, Function
from pyaffine.semantics.instances import Instance, Super
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.modules import Module
from pyaffine.semantics.sequences import List
from pyaffine.semantics.values import UNSET, Thing, Unknown, Value, label_of


class Property(Descriptor):
    label = "property"

    def __init__(self, fget: Value, fset: Value, fdel: Value) -> None:
        self.accessors = {"fget": fget, "fset": fset, "fdel": fdel}

    def attribute(self, m: Machine, name: str) -> Value:
        if name in ("getter", "setter", "deleter"):
            role = f"f{name[:3]}"
            return Builtin(name, lambda m, function, /: Property(**{**self.accessors, role: function}))
        return self.accessors[name] if name in self.accessors else super().attribute(m, name)

    def _use(self, m: Machine, role: str, *args: Value) -> Value:
        if self.accessors[role] is None:
            exceptions.throw(m, AttributeError, f"this property has no `{role}`")
        site = m.site
        value = operators.call(m, self.accessors[role], args)
        m.site = site
        return value

    def bind(self, m: Machine, instance: Value, owner: Value) -> Value:
        return self if instance is UNSET else self._use(m, "fget", instance)

    def store(self, m: Machine, instance: Value, value: Value) -> None:
        self._use(m, *(("fdel", instance) if value is UNSET else ("fset", instance, value)))


class StaticMethod(Thing):
    label = "staticmethod"
    types = ("Callable",)

    def __init__(self, function: Value) -> None:
        self.function = function

    def bind(self, m: Machine, instance: Value, owner: Value) -> Value:
        return self.function

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        return operators.call(m, self.function, args, kwargs)


class ClassMethod(Thing):
    label = "classmethod"

    def __init__(self, function: Value) -> None:
        self.function = function

    def bind(self, m: Machine, instance: Value, owner: Value) -> Value:
        return Bound(self.function, owner)


BUILTINS.function("property")(lambda m, fget=None, fset=None, fdel=None, doc=None: Property(fget, fset, fdel))
BUILTINS.function("staticmethod")(lambda m, function, /: StaticMethod(function))
BUILTINS.function("classmethod")(lambda m, function, /: ClassMethod(function))


@BUILTINS.function("super")
def _super(m: Machine, cls: Value = UNSET, receiver: Value = UNSET, /) -> Value:
    if cls is UNSET and m.frame.function is not None:
        cls, receiver = m.frame.function.cls, m.frame.receiver
    actual = receiver if isinstance(receiver, Class) else getattr(receiver, "cls", None)
    if not isinstance(actual, Class) or cls not in actual.ancestry:
        m.refuse("`super` is not supported here", "call it directly in a method, or name the base class")
    return Super(cls, receiver)


@methods("object").method("__init__")
def _initialise(m: Machine, instance: Value, /, *args: Value, **kwargs: Value) -> None:
    bases = instance.cls.library_bases if isinstance(instance, Instance) else ()
    if (args or kwargs) and not any(isinstance(base, exceptions.ErrorClass) for base in bases):
        exceptions.throw(m, TypeError, "object.__init__() takes no arguments")


@methods("object").method("__setattr__")
def _store(m: Machine, instance: Value, name: Value, value: Value, /) -> None:
    if not isinstance(instance, Instance):
        m.refuse(f"`object.__setattr__` on {label_of(instance)} is not supported")
    instance.store(m, _name(m, name), value)


def _name(m: Machine, name: Value) -> str:
    if not isinstance(name, str):
        m.refuse("the name of an attribute must be a constant string", "write `object.name`")
    return name


def _is_walked(value: Value) -> bool:
    """Whether all of its attributes are known, since the analyzed code made them."""
    return isinstance(value, (Instance, Class, Function, Module))


def _real_twin(m: Machine, value: Value) -> object:
    """A plain object that has the same attributes."""
    if not isinstance(value, Thing):
        return value
    if isinstance(value, Unknown):
        value.cannot(m, "")
    if type(value) in (List, Dict):
        return [] if type(value) is List else {}
    if "ndarray" in value.types:
        return np.zeros(1)
    if hasattr(value, "twin"):
        return value.twin
    if "Iterator" in value.types:
        return (each for each in range(0)) if "Generator" in value.types else iter(zip())
    m.refuse(f"asking which attributes `{value.label}` has is not supported", "use `isinstance`")


def _lacks(m: Machine, value: Value, name: str) -> bool:
    """Whether a value of a library type has no such attribute."""
    if isinstance(value, Table):
        if name not in value.entries or not hasattr(sys.modules.get(value.real), name):
            m.refuse(
                f"whether `{value.label}` has `{name}` depends on where the code runs", "name it directly"
            )
        return False
    return not agreed(m, value, lambda sample: hasattr(_real_twin(m, sample), name))


@BUILTINS.function("getattr")
def _getattr(m: Machine, value: Value, name: Value, default: Value = UNSET, /) -> Value:
    name = _name(m, name)
    if default is UNSET:
        return operators.attribute(m, value, name)
    if not _is_walked(value):
        return default if _lacks(m, value, name) else operators.attribute(m, value, name)

    def absent() -> Value:
        if hasattr(object, name) or name in ("__module__", "__qualname__"):
            m.refuse(f"the attribute `{name}` is not supported")
        return default

    return handling.catching(m, AttributeError, lambda: operators.attribute(m, value, name), absent)


@BUILTINS.function("hasattr")
def _hasattr(m: Machine, value: Value, name: Value, /) -> Value:
    name = _name(m, name)
    if not _is_walked(value):
        return not _lacks(m, value, name)

    def present() -> bool:
        operators.attribute(m, value, name)
        return True

    known = hasattr(object, name) or (name == "__call__" and isinstance(value, (Function, Class)))
    return known or handling.catching(m, AttributeError, present, lambda: False)


BUILTINS.function("setattr")(
    lambda m, target, name, value, /: operators.set_attribute(m, target, _name(m, name), value)
)
BUILTINS.function("delattr")(
    lambda m, target, name, /: operators.set_attribute(m, target, _name(m, name), UNSET)
)


@BUILTINS.function("callable")
def _callable(m: Machine, value: Value, /) -> bool:
    if isinstance(value, Unknown):
        value.cannot(m, "")
    if isinstance(value, Instance):
        return value.cls.lookup(m, "__call__") is not UNSET
    return isinstance(value, Thing) and type(value).call is not Thing.call
