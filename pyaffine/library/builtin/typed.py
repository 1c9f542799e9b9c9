"""Built-in classes as values, and the questions that code asks about types."""

import builtins
from collections.abc import Callable
from typing import Any

import numpy as np

from pyaffine.circuit.kinds import INT, MIXED
from pyaffine.circuit.nodes import Node
from pyaffine.library.registry import METHODS, Model, Type, table
from pyaffine.semantics import exceptions, operators
from pyaffine.semantics.classes import Class
from pyaffine.semantics.exceptions import Error, ErrorClass
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.kinds import ANY_BOOL, ANY_FLOAT, is_number, typed
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.specs import Hint
from pyaffine.semantics.values import Text, Thing, Unknown, Value, label_of

BUILTINS = table("builtins")
BUILTINS.remark = "Every exception class."
_MEMBERS: dict[object, tuple[Any, ...]] = {
    MIXED: (False, 0, 0.0),
    ANY_FLOAT: (False, 0, 0.0, np.float64(0)),
    ANY_BOOL: (False, np.False_),
}
# Only these pass a value on unchanged, so only they can hide a bool among ints.
_COPYING = ("select", "slot", "lookup", "pick", "either", "min", "max")


class _Specimen(Thing):
    def __init__(self, *types: str) -> None:
        self.types = (*types, "Iterable")


# What a caller may pass for an `Iterable`.
_ITERABLES = ((), _Specimen("list", "Sequence"), _Specimen("ndarray"), _Specimen("Generator", "Iterator"))


class Native(Type):
    """A built-in class. Its instances are plain constants, or things that list it in their `types`."""

    def __init__(self, python: type, model: Callable[..., Value] | None = None) -> None:
        super().__init__(python.__name__, model)
        self.python = python

    def has_instance(self, m: Machine, value: Value) -> bool:
        if isinstance(value, Text) or self.python is object:
            return self.python in (str, object)
        return self.label in value.types if isinstance(value, Thing) else isinstance(value, self.python)

    def derive(self, m: Machine, cls: Any) -> None:
        if self.python is not object and not any(hasattr(base, "takes_mixins") for base in cls.library_bases):
            super().derive(m, cls)

    def attribute(self, m: Machine, name: str) -> Value:
        known = METHODS.get(self.label)
        return known.methods[name] if known and name in known.methods else super().attribute(m, name)

    def constant(self, m: Machine) -> Any:
        return self.python if self.python in (bool, int, float, complex) else super().constant(m)


def native(python: type) -> Callable[[Model], Model]:
    """Enters a built-in class, with the model of calling it."""

    def enter(model: Model) -> Model:
        BUILTINS.add(python.__name__, Native(python, model))
        return model

    return enter


def samples(m: Machine, value: Value) -> tuple[Value, ...]:
    """For a signal, one constant of each type that it may have."""
    if not isinstance(value, Node):
        return (value,)
    if value.kind is INT and value.op in _COPYING and not m.hints.exact_kinds:
        return (False, 0)
    return _MEMBERS.get(value.kind) or (typed(0, value.kind),)


def agreed(m: Machine, value: Value, ask: Callable[[Value], Value]) -> Value:
    """The answer to a question about a value's type. The walk starts over if it has blurred that type."""
    first, *others = map(ask, samples(m, value))
    return m.need_exact_kinds() if any(other is not first for other in others) else first


def _is_instance(m: Machine, value: Value, cls: Value) -> bool:
    if isinstance(cls, Hint) and cls.origin == "Union":
        cls = cls.args
    if type(cls) is tuple:
        return any(_is_instance(m, value, each) for each in cls)
    if cls is None:
        return value is None
    if isinstance(cls, Class):
        if any(getattr(base, "label", "") == "Protocol" for base in cls.library_bases):
            m.refuse("`isinstance` with a protocol is not supported", "test with `hasattr`")
        own = (
            getattr(value, "cls", None)
            if isinstance(value, Thing) and "function" not in value.types
            else None
        )
        return isinstance(own, Class) and cls in own.ancestry
    if isinstance(value, Instance) and any(_is_subclass(m, base, cls) for base in value.cls.library_bases):
        return True
    if isinstance(cls, ErrorClass):
        return isinstance(value, Error) and issubclass(value.python, cls.python)
    if isinstance(cls, Type):
        return bool(cls.has_instance(m, value))
    if isinstance(cls, Unknown):
        cls.cannot(m, "")
    m.refuse(f"`isinstance` with `{label_of(cls)}` is not supported", "test for a concrete class")


@BUILTINS.function("isinstance")
def is_instance(m: Machine, value: Value, cls: Value, /) -> Value:
    if isinstance(value, Unknown):
        value.cannot(m, "")
    if label_of(value) == "iterable" and len({_is_instance(m, each, cls) for each in _ITERABLES}) > 1:
        m.refuse("this test depends on which kind of iterable is passed", "annotate it as a list or an array")
    return agreed(m, value, lambda sample: _is_instance(m, sample, cls))


def _is_subclass(m: Machine, cls: Value, parent: Value) -> bool:
    if isinstance(cls, Class):
        return parent in cls.ancestry or any(_is_subclass(m, base, parent) for base in cls.library_bases)
    if isinstance(cls, (Native, ErrorClass)) and isinstance(parent, (Native, ErrorClass)):
        return issubclass(cls.python, parent.python)
    return cls is parent


@BUILTINS.function("issubclass")
def _issubclass(m: Machine, cls: Value, parent: Value, /) -> bool:
    if type(parent) is tuple:
        return any(_issubclass(m, cls, each) for each in parent)
    for each in (cls, parent):
        if not isinstance(each, (Class, Native, ErrorClass)):
            m.refuse(f"`issubclass` with `{label_of(each)}` is not supported", "use `isinstance` on a value")
    return parent is BUILTINS.entries["object"] or _is_subclass(m, cls, parent)


NONE_TYPE = Native(type(None))


def _type_of(m: Machine, value: Value) -> Value:
    if isinstance(value, np.generic):
        return operators.attribute(m, m.library.module("numpy"), value.dtype.name)
    if not isinstance(value, Thing):
        name = type(value).__name__
        if name == "frozenset":  # it stands for `set` too
            m.refuse("the type of a set is not supported", "use `isinstance`")
        return (
            NONE_TYPE if value is None else m.library.builtin(name) or m.refuse(f"`{name}` is not supported")
        )
    if "function" not in value.types and isinstance(cls := getattr(value, "cls", None), (Class, Type)):
        return cls
    if isinstance(value, Error):
        return BUILTINS.entries[value.label]
    if "ndarray" in value.types:
        return operators.attribute(m, m.library.module("numpy"), "ndarray")
    if value.types[:1] in (("list",), ("dict",), ("range",), ("complex",)):
        return BUILTINS.entries[value.types[0]]
    return Unknown("type", f"the type of `{value.label}` is not supported", "use `isinstance`")


@native(type)
def type_of(m: Machine, value: Value, /) -> Value:
    return agreed(m, value, lambda sample: _type_of(m, sample)) if is_number(value) else _type_of(m, value)


BUILTINS.add("object", Native(object, lambda m: Thing()))
BUILTINS.add("NotImplemented", NotImplemented)
BUILTINS.add("Ellipsis", Ellipsis)
BUILTINS.add("__debug__", True)
BUILTINS.entries.update(
    (name, exceptions.ErrorClass(python))
    for name, python in vars(builtins).items()
    if isinstance(python, type) and issubclass(python, BaseException) and not name.startswith("_")
)
