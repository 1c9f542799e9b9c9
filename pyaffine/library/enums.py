"""`enum`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pyaffine.library.builtin.iterators import raise_error
from pyaffine.library.builtin.typed import Native
from pyaffine.library.derived import Derived
from pyaffine.library.registry import Builtin, Type, table
from pyaffine.semantics import exceptions, iteration, operators
from pyaffine.semantics.classes import Class
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.values import UNSET, Thing, Unknown, Value, label_of

ENUM = table("enum")
_UNSUPPORTED_HOOKS = ("_missing_", "_generate_next_value_", "_ignore_")


class Auto(Thing):
    label = "enum.auto"


class Constant(Derived):
    """A member that is also an int, a float or a string, and as a key is the same as that."""

    def __init__(self, cls: Class, name: str, value: Value) -> None:
        super().__init__(cls, value)
        self.name, self.types = name, (type(value).__name__,)

    def __hash__(self) -> int:
        return hash(self.plain)

    def __eq__(self, other: object) -> bool:
        return bool(self.plain == (other.plain if isinstance(other, Constant) else other))

    def attribute(self, m: Machine, name: str) -> Value:
        return self.name if name == "name" else self.plain if name == "value" else super().attribute(m, name)

    def constant(self, m: Machine) -> Any:
        if not any(isinstance(base, EnumBase) and base.mixed for base in self.cls.library_bases):
            raise NotConstant  # its text is not that of its value
        return self.plain


class EnumBase(Type):
    takes_mixins = True

    def __init__(self, label: str, mixed: type | None = None) -> None:
        super().__init__(label, self._from_names, self._has_member)
        self.mixed = mixed

    def _has_member(self, m: Machine, value: Value) -> bool:
        bases = value.cls.library_bases if isinstance(value, (Instance, Constant)) else ()
        return any(base is self or (isinstance(base, EnumBase) and not self.mixed) for base in bases)

    def _from_names(self, m: Machine, name: Value, names: Value, /) -> Class:
        if isinstance(names, Dict):
            members = names.entries(m)
        else:
            listed = (
                names.replace(",", " ").split() if isinstance(names, str) else iteration.to_cells(m, names)
            )
            members = dict(
                each if type(each) is tuple and len(each) == 2 else (each, Auto()) for each in listed
            )
        if not all(isinstance(each, str) for each in (name, *members)):
            exceptions.throw(m, TypeError, "an enum and its members need constant names")
        cls = Class(m, name, [self], members)
        self.derive(m, cls)
        return cls

    def derive(self, m: Machine, cls: Class) -> None:
        if hook := next((name for name in _UNSUPPORTED_HOOKS if cls.lookup(m, name) is not UNSET), None):
            m.refuse(f"an enum with `{hook}` is not supported", "give each member its value")
        mixins = [base.python for base in cls.library_bases if isinstance(base, Native)]
        mixed = self.mixed or next((each for each in mixins if each is not object), None)
        cls.construct = lambda m, args, kwargs: _by_value(m, cls, args, kwargs)
        members: dict[str, Value] = {}
        values: list[Value] = []
        for name, value in list(m.read(cls).items()):
            if _is_member(m, name, value):
                if isinstance(value, Auto):
                    value = name.lower() if self.mixed is str else _following(m, values)
                values.append(value)
                twins = (
                    members[other]
                    for other, old in zip(members, values, strict=False)
                    if operators.equal(m, old, value) is True
                )
                members[name] = next(twins, None) or _member(m, cls, name, value, mixed)
        by_name = Dict(m, members)
        m.write(cls).update(
            members,
            __members__=by_name,
            __class_members__=tuple({id(member): member for member in members.values()}.values()),
            __class_getitem__=Builtin(cls.label, lambda m, cls, key: by_name.item(m, key)),
        )


def _is_member(m: Machine, name: str, value: Value) -> bool:
    if (name.startswith("_") and name.endswith("_")) or (name.startswith("_") and "__" in name):
        return False
    if isinstance(value, Unknown):
        value.cannot(m, "")
    return not (isinstance(value, Thing) and type(value).bind is not Thing.bind)


def _following(m: Machine, values: list[Value]) -> int:
    if not all(type(value) is int for value in values) or values != sorted(values):
        m.refuse("`auto()` is supported after rising integers only", "give this member its value")
    return values[-1] + 1 if values else 1


def _member(m: Machine, cls: Class, name: str, value: Value, mixed: type | None) -> Value:
    if mixed is not None:
        if (
            not isinstance(value, (int, float, str))
            or mixed not in (int, float, str)
            or cls.lookup(m, "__init__") is not UNSET
        ):
            m.refuse(
                f"an enum of `{mixed.__name__}` with a {label_of(value)} is not supported", "use a plain Enum"
            )
        return Constant(cls, name, operators.fold(m, mixed, value))
    member = Instance(m, cls)
    m.write(member).update(name=name, value=value, _name_=name, _value_=value)
    if cls.lookup(m, "__init__") is not UNSET:
        cls.initialised(m, member, value if type(value) is tuple else (value,), {})
    return member


def _by_value(m: Machine, cls: Class, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
    if len(args) != 1 or kwargs:
        m.refuse(f"`{cls.label}` is supported with one argument only")

    def search(wanted: Value, members: Sequence[Value]) -> Value:
        if any(wanted is member for member in members):
            return wanted
        if not members:
            raise_error(m, ValueError)
        found = operators.equal(m, members[0].attribute(m, "value"), wanted)
        return m.branch(found, lambda: members[0], lambda: search(wanted, members[1:]))

    return m.split(args[0], lambda wanted: search(wanted, cls.lookup(m, "__class_members__")))


ENUM.add("Enum", EnumBase("enum.Enum"))
ENUM.add("IntEnum", EnumBase("enum.IntEnum", int))
ENUM.add("StrEnum", EnumBase("enum.StrEnum", str))
ENUM.function("auto")(lambda m: Auto())
ENUM.function("unique")(lambda m, enumeration: enumeration)
