"""Classes written in the analyzed code, and their instances."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from astroid import nodes

from pyaffine.semantics import (
    exceptions,
    expressions,
    functions,
    instances,
    iteration,
    operators,
    specs,
    statements,
)
from pyaffine.semantics.ledger import Claims, Name, Watcher
from pyaffine.semantics.scopes import Frame, Scope, bound_names, mangled, own_nodes
from pyaffine.semantics.values import UNSET, Lost, Mutable, Thing, Unknown, Value, label_of

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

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
        return self.initialised(m, instances.Instance(m, self), args, kwargs)

    def initialised(
        self, m: Machine, instance: instances.Instance, args: Sequence[Value], kwargs: dict[str, Value]
    ) -> instances.Instance:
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
