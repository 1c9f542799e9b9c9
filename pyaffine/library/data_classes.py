"""`dataclasses`, and `types.SimpleNamespace`."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from dataclasses import replace as changed
from weakref import WeakKeyDictionary

from astroid import nodes

from pyaffine.library import copying
from pyaffine.library.derived import Method
from pyaffine.library.registry import Builtin, Type, table
from pyaffine.semantics import exceptions, operators, specs
from pyaffine.semantics.classes import Class
from pyaffine.semantics.functions import Bound, Parameter, bind_arguments
from pyaffine.semantics.instances import OPERATOR_NAMES, Instance
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.scopes import Scope, mangled
from pyaffine.semantics.sequences import List
from pyaffine.semantics.values import UNSET, Thing, Value, label_of

DATACLASSES = table("dataclasses")
FIELDS = "__dataclass_fields__"
FROM_FACTORY = Thing()
_ROLE = re.compile(r"""['"]?(?:\w+\.)?(ClassVar|InitVar|KW_ONLY)\b""")


@dataclass(frozen=True, eq=False)
class Field(Thing):
    default: Value = UNSET
    factory: Value = UNSET
    init: bool = True
    compare: bool = True
    kw_only: bool | None = None
    name: str = ""
    stored: bool = True  # False for an `InitVar`
    annotation: nodes.NodeNG | None = None
    home: Scope | None = None
    label = "dataclass field"

    def attribute(self, m: Machine, name: str) -> Value:
        return getattr(self, name) if name in ("name", "init") else super().attribute(m, name)


def _flag(m: Machine, value: Value) -> bool:
    flag = operators.truth(m, value)
    return flag if isinstance(flag, bool) else m.refuse("an option of a dataclass depends on a signal")


@DATACLASSES.function("field")
def _field(
    m: Machine,
    *,
    default: Value = UNSET,
    default_factory: Value = UNSET,
    init: Value = True,
    repr: Value = True,
    hash: Value = None,
    compare: Value = True,
    metadata: Value = None,
    kw_only: Value = None,
    doc: Value = None,
) -> Field:
    """`repr`, `hash`, `metadata` and `doc` serve only what is refused or printed."""
    keyword = None if kw_only is None else _flag(m, kw_only)
    return Field(default, default_factory, _flag(m, init), _flag(m, compare), keyword)


class Initialiser(Thing):
    """The generated `__init__`."""

    label = "__init__"
    types = ("Callable",)

    def __init__(self, cls: Class, fields: Sequence[Field], frozen: bool) -> None:
        self.owner, self.fields, self.frozen = cls, fields, frozen
        self.home = cls.scope
        self.parameters = [Parameter("self", "positional")]
        for each in sorted((each for each in fields if each.init), key=lambda each: bool(each.kw_only)):
            readable = each.home and cls.scope and each.home.module is cls.scope.module
            default = each.default if each.factory is UNSET else FROM_FACTORY
            role = "keyword" if each.kw_only else "either"
            self.parameters.append(Parameter(each.name, role, default, each.annotation if readable else None))  # type: ignore[arg-type]

    def bind(self, m: Machine, instance: Value, owner: Value) -> Value:
        return self if instance is UNSET else Bound(self, instance)

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        m.trusted, site = None, m.site
        given = bind_arguments(m, self.owner.label, self.parameters, args, kwargs)
        instance = args[0]
        for each in self.fields:
            value = given.get(each.name, each.default if each.factory is UNSET else FROM_FACTORY)
            if value is FROM_FACTORY:
                value = operators.call(m, each.factory, ())
            m.site = site
            if each.stored and value is not UNSET:
                (instance.store if self.frozen else instance.set_attribute)(m, each.name, value)
        if self.owner.lookup(m, "__post_init__") is not UNSET:
            passed = [given[each.name] for each in self.fields if not each.stored]
            operators.call(m, instance.attribute(m, "__post_init__"), passed)
        return None


def _role(m: Machine, annotation: nodes.NodeNG, scope: Scope) -> str:
    head = annotation.value if isinstance(annotation, nodes.Subscript) else annotation
    found = specs.quietly(m, head, scope)
    match = _ROLE.match(found if isinstance(found, str) else label_of(found))
    return match[1] if match else ""


def _own_fields(m: Machine, cls: Class, kw_only: bool) -> dict[str, Field]:
    fields = {}
    assert cls.scope is not None
    for node in cls.fields():
        name, role = mangled(node.target.name, node), _role(m, node.annotation, cls.scope)
        kw_only |= role == "KW_ONLY"
        if role in ("ClassVar", "KW_ONLY"):
            continue
        given = cls.lookup(m, name)
        field = given if isinstance(given, Field) else Field(given)
        if isinstance(given, Field):
            m.write(cls)[name] = field.default
        keyword = kw_only if field.kw_only is None else field.kw_only
        fields[name] = changed(
            field, name=name, kw_only=keyword, stored=not role, annotation=node.annotation, home=cls.scope
        )
    return fields


def _comparison(op: str, fields: Sequence[Field]) -> Method:
    def compare(m: Machine, a: Instance, b: Value) -> Value:
        if not isinstance(b, Instance) or b.cls is not a.cls:
            return (
                False if b is None and op == "==" else NotImplemented
            )  # so that it is never taken for a key
        names = [each.name for each in fields if each.compare and each.stored]
        return operators.compare(
            m, op, *(tuple(side.attribute(m, name) for name in names) for side in (a, b))
        )

    return Method(op, compare)


def _frozen(m: Machine, instance: Instance, name: str, value: Value) -> None:
    exceptions.throw(m, AttributeError, f"`{instance.label}` is frozen")


@DATACLASSES.function("dataclass")
def _dataclass(
    m: Machine,
    cls: Value = None,
    /,
    *,
    init: Value = True,
    repr: Value = True,
    eq: Value = True,
    order: Value = False,
    unsafe_hash: Value = False,
    frozen: Value = False,
    match_args: Value = True,
    kw_only: Value = False,
    slots: Value = False,
    weakref_slot: Value = False,
) -> Value:
    """The options that it passes over change what is printed, or only make more programs raise."""

    def decorate(m: Machine, cls: Value, /) -> Class:
        if not isinstance(cls, Class) or cls.scope is None:
            m.refuse(f"`dataclass` on {label_of(cls)} is not supported")
        inherited = [each for base in cls.ancestry[:0:-1] for each in m.read(base).get(FIELDS, ())]
        named = {each.name: each for each in inherited} | _own_fields(m, cls, _flag(m, kw_only))
        fields = tuple(named.values())
        added: dict[str, Value] = {}
        if _flag(m, init):
            added["__init__"] = Initialiser(cls, fields, _flag(m, frozen))
        if _flag(m, eq):
            added["__eq__"] = _comparison("==", fields)
        if _flag(m, order):
            added |= {f"__{OPERATOR_NAMES[op]}__": _comparison(op, fields) for op in ("<", "<=", ">", ">=")}
        if _flag(m, frozen):
            added["__setattr__"] = Method("__setattr__", _frozen)
        if _flag(m, match_args):
            added["__match_args__"] = tuple(each.name for each in fields if each.init and not each.kw_only)
        m.write(cls).update(added | m.read(cls) | {FIELDS: fields})
        return cls

    return Builtin("dataclass", decorate) if cls is None else decorate(m, cls)


def _fields_or_none(m: Machine, value: Value) -> tuple[Field, ...] | None:
    cls = value.cls if isinstance(value, Instance) else value
    found: Value = cls.lookup(m, FIELDS) if isinstance(cls, Class) else UNSET
    return None if found is UNSET else tuple(each for each in found if each.stored)


@DATACLASSES.function("fields")
def _fields(m: Machine, value: Value, /) -> tuple[Field, ...]:
    fields = _fields_or_none(m, value)
    return exceptions.throw(m, TypeError, f"{label_of(value)} is no dataclass") if fields is None else fields


@DATACLASSES.function("replace")
def _replace(m: Machine, instance: Value, /, **changes: Value) -> Value:
    kept = {each.name: instance.attribute(m, each.name) for each in _fields(m, instance) if each.init}
    return operators.call(m, operators.attribute(m, instance, "__class__"), (), kept | changes)


def _taken_apart(
    m: Machine, value: Value, build: Callable[[dict[str, Value]], Value], depth: int = 0
) -> Value:
    def inner(part: Value) -> Value:
        return m.split(part, lambda each: _taken_apart(m, each, build, depth + 1))

    if depth > copying.DEEPEST:
        m.refuse("this dataclass holds itself")
    if not depth or (isinstance(value, Instance) and _fields_or_none(m, value) is not None):
        return build({each.name: inner(value.attribute(m, each.name)) for each in _fields(m, value)})
    if type(value) is tuple:
        return tuple(map(inner, value))
    if type(value) is List and value.is_fixed(m):
        return List(m, [inner(cell) for cell in value.cells(m)])
    if type(value) is Dict:
        return Dict(m, {key: inner(each) for key, each in value.entries(m).items()})
    return copying.deep_copy(m, value)


DATACLASSES.function("asdict")(lambda m, obj: _taken_apart(m, obj, lambda parts: Dict(m, parts)))
DATACLASSES.function("astuple")(lambda m, obj: _taken_apart(m, obj, lambda parts: tuple(parts.values())))
DATACLASSES.function("is_dataclass")(lambda m, obj: _fields_or_none(m, obj) is not None)
for _name in ("InitVar", "KW_ONLY"):
    DATACLASSES.add(_name, specs.Hint(_name))

_NAMESPACES: WeakKeyDictionary[Machine, Class] = WeakKeyDictionary()


def _same_attributes(m: Machine, a: Instance, b: Value) -> Value:
    if not isinstance(b, Instance) or b.cls is not a.cls:
        return False if b is None else NotImplemented
    return operators.compare(m, "==", Dict(m, dict(m.read(a))), Dict(m, dict(m.read(b))))


def _namespace(m: Machine, /, **attributes: Value) -> Instance:
    if m not in _NAMESPACES:
        cls = _NAMESPACES[m] = Class(
            m, "SimpleNamespace", [NAMESPACE], {"__eq__": Method("==", _same_attributes)}
        )
        cls.born = 0  # one class for the whole walk, so that its instances merge
    made = Instance(m, _NAMESPACES[m])
    m.write(made).update(attributes)
    return made


NAMESPACE = table("types").add("SimpleNamespace", Type("types.SimpleNamespace", _namespace))
