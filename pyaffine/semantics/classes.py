"""Classes written in the analyzed code, and their instances."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING

from astroid import nodes

from pyaffine.circuit.nodes import Guard
from pyaffine.semantics import (
    arithmetic,
    exceptions,
    expressions,
    functions,
    handling,
    iteration,
    operators,
    specs,
    statements,
)
from pyaffine.semantics.ledger import Claims, Name, Watcher
from pyaffine.semantics.scopes import Frame, Scope, bound_names, mangled, own_nodes
from pyaffine.semantics.values import UNSET, Choice, Lost, Mutable, Thing, Unknown, Value, label_of

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

OPERATOR_NAMES = {
    **{"+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod", "**": "pow"},
    **{"@": "matmul", "<<": "lshift", ">>": "rshift", "&": "and", "|": "or", "^": "xor"},
    **{"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"},
}
UNARY_NAMES = {"-": "neg", "+": "pos", "~": "invert"}
UNSUPPORTED_HOOKS = ("__new__", "__getattribute__", "__get__", "__set__", "__init_subclass__")


class Base(Thing):
    """A library class that code may derive from."""

    def derive(self, m: Machine, cls: Class) -> None:
        """Called once the body of a class that inherits from this one has run."""


class Descriptor(Thing):
    """A class attribute that takes over reading and writing, as a property does."""

    def store(self, m: Machine, instance: Value, value: Value) -> None:
        raise NotImplementedError


class Class(Mutable):
    types = ("type", "Callable")

    def __init__(self, m: Machine, name: str, bases: Sequence[Value], members: dict[str, Value]) -> None:
        super().__init__(m, members)
        self.label = self.owner = name
        parents = [base for base in bases if isinstance(base, Class)]
        self.ancestry: list[Class] = [self, *_linearised(m, parents)]
        own = [base for base in bases if not isinstance(base, Class)]
        self.library_bases: list[Value] = [
            *own,
            *(base for parent in parents for base in parent.library_bases),
        ]
        self.node: nodes.ClassDef | None = None
        self.scope: Scope | None = None
        self.construct: Callable[[Machine, Sequence[Value], dict[str, Value]], Value] | None = None
        self._claims: dict[str, Claims] | None = None

    def lookup(self, m: Machine, name: str, after: Class | None = None) -> Value:
        for cls in self.ancestry[self.ancestry.index(after) + 1 :] if after else self.ancestry:
            value = m.read(cls).get(name, UNSET)
            if value is not UNSET:
                return value.trip(m) if type(value) is Lost else value
        return UNSET

    def fields(self) -> list[nodes.AnnAssign]:
        """The annotated names in its own body."""
        body = self.node.body if self.node else ()
        return [
            each
            for each in body
            if isinstance(each, nodes.AnnAssign) and isinstance(each.target, nodes.AssignName)
        ]

    def claims(self, m: Machine) -> dict[str, Claims]:
        """What its body and its methods declare of attributes."""
        if self._claims is None:
            self._claims = {}
            for cls in reversed(self.ancestry):
                if cls.node is None or cls.scope is None:
                    continue
                methods = [each for each in cls.node.body if isinstance(each, nodes.FunctionDef)]
                inside = [node for each in methods for line in each.body for node in own_nodes(line)]
                named = [(each.target.name, each) for each in cls.fields()] + [
                    (node.target.attrname, node)
                    for node in inside
                    if isinstance(node, nodes.AnnAssign) and isinstance(node.target, nodes.AssignAttr)
                ]
                for name, node in named:
                    if claim := specs.claim_at(m, node.annotation, cls.scope):
                        self._claims[mangled(name, node)] = claim
        return self._claims

    def attribute(self, m: Machine, name: str) -> Value:
        def bound(value: Value) -> Value:
            if value is UNSET and name == "__name__":
                return self.label.rpartition(".")[2]
            if value is UNSET:
                exceptions.throw(m, AttributeError, f"`{self.label}` has no attribute `{name}`")
            return value.bind(m, UNSET, self) if isinstance(value, Thing) else value

        return m.split(self.lookup(m, name), bound)

    def set_attribute(self, m: Machine, name: str, value: Value) -> None:
        m.write(self)[name] = value
        m.ledger.record([Watcher(Name(self.owner, name), self.claims(m).get(name))], value)

    def item(self, m: Machine, key: Value) -> Value:
        hook = self.lookup(m, "__class_getitem__")
        return self if hook is UNSET else operators.call(m, hook, (self, key))

    def iterator(self, m: Machine) -> Value:
        hook = self.lookup(m, "__class_members__")
        return self.cannot(m, "iterating over") if hook is UNSET else iteration.iterator(m, hook)

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        return specs.Hint("Union", (self, other)) if op == "|" else NotImplemented

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        if self.construct is not None:
            return self.construct(m, args, kwargs)
        return self.initialised(m, Instance(m, self), args, kwargs)

    def initialised(
        self, m: Machine, instance: Instance, args: Sequence[Value], kwargs: dict[str, Value]
    ) -> Instance:
        if self.lookup(m, "__init__") is not UNSET:
            operators.call(m, instance.special(m, "__init__"), args, kwargs)
        elif (args or kwargs) and not any(
            isinstance(base, exceptions.ErrorClass) for base in self.library_bases
        ):
            exceptions.throw(m, TypeError, f"{self.label}() takes no arguments")
        return instance


def _linearised(m: Machine, parents: list[Class]) -> list[Class]:
    """Python's C3 order."""
    queues, order = [list(each) for each in (*(parent.ancestry for parent in parents), parents)], []
    while queues := [queue for queue in queues if queue]:
        head = next(
            (queue[0] for queue in queues if not any(queue[0] in other[1:] for other in queues)), None
        )
        if head is None:
            exceptions.throw(m, TypeError, "the base classes have no consistent order")
        order.append(head)
        queues = [[each for each in queue if each is not head] for queue in queues]
    return order


def define(m: Machine, node: nodes.ClassDef) -> Class:
    bases = [
        base.origin if isinstance(base, specs.Hint) else base for base in expressions.elements(m, node.bases)
    ]
    bases = [base for base in bases if not isinstance(base, str)]  # Generic[T] and its like add nothing
    m.site = node
    for base in (*bases, *(expressions.evaluate(m, keyword.value) for keyword in node.keywords)):
        if isinstance(base, Unknown):
            base.cannot(m, "")
        if not isinstance(base, (Class, Base, exceptions.ErrorClass)) or (
            node.keywords and base not in bases and isinstance(base, Class)
        ):
            m.refuse(
                f"a class built on `{label_of(base)}` is not supported", "keep it as an attribute instead"
            )
    scope = Scope(m, m.frame.scope)
    scope.is_class = True
    with functions.entered(m, Frame(scope)):
        for statement in node.body:
            # What is not modelled spoils the names that it binds, and no others.
            if isinstance(failure := specs.attempt(m, lambda: statements.execute(m, [statement])), Unknown):  # noqa: B023
                if not isinstance(
                    statement, (nodes.Assign, nodes.AnnAssign, nodes.FunctionDef, nodes.ClassDef)
                ):
                    failure.cannot(m, "")
                m.write(scope).update(dict.fromkeys(bound_names(statement), failure))
    members = {mangled(name, node.body[0]): value for name, value in m.read(scope).items()}
    m.site = node
    cls = Class(m, functions.qualified_name(m, node), bases, members)
    cls.node, cls.scope = node, scope
    for method in node.body:
        if isinstance(made := m.definitions.get(method), functions.Function):
            made.cls = cls
    if hook := next((name for name in UNSUPPORTED_HOOKS if name in members), None):
        m.refuse(f"a class with `{hook}` is not supported")
    for base in dict.fromkeys(cls.library_bases):
        if isinstance(base, Base):
            base.derive(m, cls)
    return cls


class Instance(Mutable):
    loses_cells = True

    def __init__(self, m: Machine, cls: Class) -> None:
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
        own = UNSET if isinstance(inherited, Descriptor) else m.read(self).get(name, UNSET)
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
        if isinstance(inherited, Descriptor):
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
        if op in arithmetic.COMPARISONS:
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

    def __init__(self, cls: Class, receiver: Value) -> None:
        self.cls, self.receiver = cls, receiver

    def attribute(self, m: Machine, name: str) -> Value:
        on_class = isinstance(self.receiver, Class)
        actual = self.receiver if on_class else self.receiver.cls
        found = actual.lookup(m, name, after=self.cls)
        if found is UNSET:
            return m.library.method(m, self.receiver, "object", name)
        return (
            found.bind(m, UNSET if on_class else self.receiver, actual) if isinstance(found, Thing) else found
        )
