"""Named tuples, from `collections` and from `typing`, and typed dicts."""

from __future__ import annotations

import collections
from collections.abc import Hashable, Sequence
from typing import Any

from pyaffine.library.builtin.objects import ClassMethod
from pyaffine.library.derived import Derived, Method
from pyaffine.library.registry import Builtin, Type
from pyaffine.semantics import exceptions, iteration, operators
from pyaffine.semantics.classes import Class
from pyaffine.semantics.functions import Parameter, bind_arguments
from pyaffine.semantics.ledger import Name, Watcher
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.values import UNSET, Composite, Value


class Record(Derived, Composite):
    types = ("tuple", "Sequence", "Iterable")

    def shape(self) -> Hashable:
        return self.cls

    def parts(self) -> tuple[Value, ...]:
        return self.plain  # type: ignore[no-any-return]

    def with_parts(self, parts: tuple[Value, ...]) -> Composite:
        return Record(self.cls, parts)

    def attribute(self, m: Machine, name: str) -> Value:
        names = self.cls.lookup(m, "_fields")
        if name in names and self.cls.lookup(m, name) is UNSET:
            return self.plain[names.index(name)]
        return super().attribute(m, name)

    def constant(self, m: Machine) -> Any:
        make: Any = collections.namedtuple
        real = make(self.label.rpartition(".")[2], self.cls.lookup(m, "_fields"), rename=True)
        return real(*operators.constant(m, self.plain))


def _asdict(m: Machine, record: Record) -> Dict:
    return Dict(m, dict(zip(record.cls.lookup(m, "_fields"), record.plain, strict=True)))


def _make(m: Machine, cls: Class, args: Sequence[Value], kwargs: dict[str, Value]) -> Record:
    defaults = cls.lookup(m, "_field_defaults").entries(m)
    parameters = [Parameter(name, "either", defaults.get(name, UNSET)) for name in cls.lookup(m, "_fields")]
    given = bind_arguments(m, cls.label, parameters, args, kwargs)
    for name, claim in cls.claims(m).items():
        m.ledger.record([Watcher(Name(cls.owner, name), claim)], given.get(name))
    return Record(cls, tuple(given.values()))


_METHODS = {
    "_asdict": Method("_asdict", _asdict),
    "_replace": Method(
        "_replace",
        lambda m, record, /, **changes: _make(m, record.cls, (), _asdict(m, record).entries(m) | changes),
    ),
    "_make": ClassMethod(
        Builtin("_make", lambda m, cls, values: _make(m, cls, iteration.to_cells(m, values), {}))
    ),
}


class RecordBase(Type):
    def derive(self, m: Machine, cls: Class) -> None:
        if cls.lookup(m, "__init__") is not UNSET:
            m.refuse("a named tuple with `__init__` is not supported", "use a dataclass")
        if cls.lookup(m, "_fields") is UNSET:
            names = tuple(field.target.name for field in cls.fields())
            members = m.write(cls)
            _describe(m, cls, names, {name: members.pop(name) for name in names if name in members})
        cls.construct = lambda m, args, kwargs: _make(m, cls, args, kwargs)


def _describe(m: Machine, cls: Class, names: tuple[str, ...], defaults: dict[str, Value]) -> None:
    m.write(cls).update(_METHODS, _fields=names, __match_args__=names, _field_defaults=Dict(m, defaults))


def named_tuple(m: Machine, /, typename: Value, field_names: Value, *, defaults: Value = None) -> Class:
    listed = field_names.replace(",", " ").split() if isinstance(field_names, str) else None
    names = tuple(iteration.to_cells(m, field_names) if listed is None else listed)
    if not all(isinstance(name, str) and name.isidentifier() for name in (typename, *names)):
        exceptions.throw(m, ValueError, "a named tuple and its fields need constant, valid names")
    values = () if defaults is None else iteration.to_cells(m, defaults)
    cls = Class(m, typename, [NAMED_TUPLE], {})
    _describe(m, cls, names, dict(zip(reversed(names), reversed(values), strict=False)))
    NAMED_TUPLE.derive(m, cls)
    return cls


def _from_pairs(m: Machine, typename: Value, fields: Value, /) -> Class:
    return named_tuple(
        m, typename, tuple(operators.item(m, pair, 0) for pair in iteration.to_cells(m, fields))
    )


class TypedDictBase(Type):
    def derive(self, m: Machine, cls: Class) -> None:
        cls.construct = lambda m, args, kwargs: operators.call(m, m.library.builtin("dict"), args, kwargs)


TYPED_DICT = TypedDictBase("typing.TypedDict")
NAMED_TUPLE = RecordBase("typing.NamedTuple", _from_pairs)
