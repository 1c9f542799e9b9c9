"""The values of the walk.

A value is a number (a Python or NumPy scalar, or a circuit `Node`), a tuple of values, a `Thing`,
or a plain immutable constant such as None, a string, a range or a slice.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import numpy as np

from pyaffine.circuit.nodes import Guard
from pyaffine.semantics.control import NotConstant

if TYPE_CHECKING:
    from pyaffine.semantics.ledger import Watcher
    from pyaffine.semantics.machine import Machine

Value: TypeAlias = Any


class Thing:
    """A value with behaviour of its own. Whatever a subclass leaves out is refused."""

    label = "object"  # its type, in messages and as the key of its methods in the library
    types: tuple[str, ...] = ()  # the library types that it is an instance of

    def cannot(self, m: Machine, doing: str) -> NoReturn:
        m.refuse(f"{doing} `{self.label}` is not supported")

    def attribute(self, m: Machine, name: str) -> Value:
        return m.library.method(m, self, self.label, name)

    def set_attribute(self, m: Machine, name: str, value: Value) -> None:
        self.cannot(m, f"setting `{name}` on")

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        self.cannot(m, "calling")

    def item(self, m: Machine, key: Value) -> Value:
        self.cannot(m, "indexing")

    def set_item(self, m: Machine, key: Value, value: Value) -> None:
        self.cannot(m, "storing into")

    def delete_item(self, m: Machine, key: Value) -> None:
        self.cannot(m, "deleting from")

    def length(self, m: Machine) -> Value:
        self.cannot(m, "the length of")

    def truth(self, m: Machine) -> Guard:
        return True

    def iterator(self, m: Machine) -> Value:
        self.cannot(m, "iterating over")

    def contains(self, m: Machine, value: Value) -> Value:
        return NotImplemented

    def unary(self, m: Machine, op: str) -> Value:
        """`op` is "-", "+", "~", "abs", or a conversion: "float", "int", "index"."""
        self.cannot(m, f"`{op}` on")

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        """`op` is an arithmetic or comparison operator, as written."""
        return NotImplemented

    def in_place(self, m: Machine, op: str, other: Value) -> Value:
        return NotImplemented

    def bind(self, m: Machine, instance: Value, owner: Value) -> Value:
        """The descriptor protocol: what this class attribute gives when read. `instance` may be UNSET."""
        return self

    def members(self, m: Machine) -> Iterable[Value]:
        """What a variable's bound must cover when it names this container: values, or bags."""
        return ()

    def stores(self) -> Iterable[Mutable]:
        """The objects whose later writes change `members`."""
        return ()

    def constant(self, m: Machine) -> Any:
        """A fresh plain Python twin."""
        raise NotConstant


class Composite(Thing):
    """An immutable value made of others. Two with equal `shape` merge part by part."""

    def shape(self) -> Hashable:
        raise NotImplementedError

    def parts(self) -> tuple[Value, ...]:
        raise NotImplementedError

    def with_parts(self, parts: tuple[Value, ...]) -> Composite:
        raise NotImplementedError


class Mutable(Thing):
    """An object on the heap. All that can change is in its content: use `m.read` and `m.write`."""

    loses_cells = False  # whether one cell of its content can be `Lost` on its own

    def __init__(self, m: Machine, content: Any) -> None:
        self.content = content
        self.born = m.state.epoch
        self.watchers: tuple[Watcher, ...] = ()
        if m.newborn is not None:
            m.newborn.append(self)

    def shape(self) -> Hashable:
        """Equal for two objects that differ in content alone, so that one may stand for both."""
        return self


class Unknown(Thing):
    """Something that is not modelled. It may be passed around; any use is refused."""

    def __init__(self, label: str, reason: str, help: str | None = None) -> None:
        self.label = label
        self.reason = reason
        self.help = help

    def cannot(self, m: Machine, doing: str) -> NoReturn:
        m.refuse(self.reason, self.help)

    def attribute(self, m: Machine, name: str) -> Value:
        return Unknown(f"{self.label}.{name}", self.reason, self.help)

    def truth(self, m: Machine) -> Guard:
        self.cannot(m, "")

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        self.cannot(m, "")

    def members(self, m: Machine) -> Iterable[Value]:
        self.cannot(m, "")


class Text(Thing):
    """A string that depends on a signal. It is good for printing only."""

    label = "formatted text"

    def truth(self, m: Machine) -> Guard:
        self.cannot(m, "testing")

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        return self if op in ("+", "%", "*") else self.cannot(m, "comparing")


class Choice(Thing):
    """One of several values of different shapes. Exactly one test holds; `m.split` takes them in turn."""

    label = "value whose type depends on a signal"

    def __init__(self, options: Sequence[tuple[Guard, Value]]) -> None:
        self.options = options


class Lost:
    """Stands for a variable or a content that a shortcut gave up. Reading it calls `trip`."""

    def __init__(self, trip: Callable[[Machine], NoReturn]) -> None:
        self.trip = trip


class Unset(Thing):
    label = "unset value"


UNSET = Unset()
TEXT = Text()


def same_constant(a: Value, b: Value) -> bool:
    """Whether no program can tell the two apart, short of `is`."""
    if a is b:
        return True
    if type(a) is not type(b):
        return False
    if isinstance(a, (float, np.floating)):
        return repr(a) == repr(b)
    return isinstance(a, (int, str, bytes, range, frozenset, np.generic, np.dtype)) and bool(a == b)


def label_of(value: Value) -> str:
    if isinstance(value, Thing):
        return value.label
    return str(getattr(getattr(value, "kind", None), "name", type(value).__name__))


def same_structure(a: Value, b: Value) -> bool:
    """Whether two tuples or composites line up part for part."""
    if type(a) is not type(b):
        return False
    return len(a) == len(b) if type(a) is tuple else isinstance(a, Composite) and a.shape() == b.shape()


def parts_of(value: Value) -> tuple[Value, ...]:
    return value if type(value) is tuple else value.parts()


def rebuilt(value: Value, parts: Iterable[Value]) -> Value:
    return tuple(parts) if type(value) is tuple else value.with_parts(tuple(parts))
