"""Functions written in the analyzed code, and calls of them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from astroid import nodes

from pyaffine.semantics import (
    exceptions,
    expressions,
    generators,
    iteration,
    limits,
    operators,
    specs,
    statements,
)
from pyaffine.semantics.exceptions import Handler
from pyaffine.semantics.ledger import Claims, Name, Watcher
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.scopes import Frame, Scope, declared_in
from pyaffine.semantics.values import UNSET, Composite, Mutable, Value
from pyaffine.source.files import source_of

if TYPE_CHECKING:
    from pyaffine.semantics.classes import Class
    from pyaffine.semantics.machine import Machine


class Parameter(NamedTuple):
    name: str
    role: Literal["positional", "either", "keyword", "rest", "keywords"]
    default: Value = UNSET
    annotation: nodes.NodeNG | None = None


def parameters_of(definition: nodes.FunctionDef | nodes.Lambda) -> list[Parameter]:
    """With the trees of their defaults in place of values."""
    given = definition.args
    leading = [*given.posonlyargs, *(given.args or ())]
    annotations = [*given.posonlyargs_annotations, *given.annotations]
    defaults = [UNSET] * (len(leading) - len(given.defaults or ())) + list(given.defaults or ())
    parameters = [
        Parameter(each.name, "positional" if place < len(given.posonlyargs) else "either", *extras)
        for place, (each, *extras) in enumerate(zip(leading, defaults, annotations, strict=True))
    ]
    if given.vararg:
        parameters.append(Parameter(given.vararg, "rest", UNSET, given.varargannotation))
    for each, default, annotation in zip(
        given.kwonlyargs, given.kw_defaults or (), given.kwonlyargs_annotations, strict=True
    ):
        parameters.append(Parameter(each.name, "keyword", default or UNSET, annotation))
    if given.kwarg:
        parameters.append(Parameter(given.kwarg, "keywords"))
    return parameters


def bind_arguments(
    m: Machine, label: str, parameters: Sequence[Parameter], args: Sequence[Value], kwargs: dict[str, Value]
) -> dict[str, Value]:
    bound: dict[str, Value] = {}
    used, unused = 0, dict(kwargs)
    for name, role, default, _ in parameters:
        if role == "rest":
            bound[name], used = tuple(args[used:]), len(args)
        elif role == "keywords":
            if unused.keys() & {each.name for each in parameters if each.role == "either"}:
                exceptions.throw(m, TypeError, f"{label}() got an argument twice")
            bound[name], unused = Dict(m, unused), {}
        elif role != "keyword" and used < len(args):
            bound[name] = args[used]
            used += 1
        elif role != "positional" and name in unused:
            bound[name] = unused.pop(name)
        elif default is UNSET:
            exceptions.throw(m, TypeError, f"{label}() needs the argument `{name}`")
        else:
            bound[name] = default
    if used < len(args) or unused:
        extra = f"`{next(iter(unused))}`" if unused else "this many arguments"
        exceptions.throw(m, TypeError, f"{label}() does not take {extra}")
    return bound


def qualified_name(m: Machine, definition: nodes.NodeNG) -> str:
    holders = [
        each for each in definition.node_ancestors() if isinstance(each, (nodes.FunctionDef, nodes.ClassDef))
    ]
    names = [each.name for each in (*reversed(holders), definition)]
    source = source_of(definition)
    return ".".join(names if source is m.modules.main else [source.tree.name, *names])


class Function(Mutable):
    """Its content holds the attributes that code sets on it."""

    label = "function"
    types = ("Callable", "function")

    def __init__(self, m: Machine, node: nodes.FunctionDef | nodes.Lambda) -> None:
        self.parameters = [
            each if each.default is UNSET else each._replace(default=expressions.evaluate(m, each.default))
            for each in parameters_of(node)
        ]
        super().__init__(m, {"__name__": node.name, "__doc__": None})
        self.node = node
        self.home = m.frame.scope  # where its annotations are read
        self.closure = m.frame.scope.capture()
        self.owner = qualified_name(m, node) if isinstance(node, nodes.FunctionDef) else None
        self.cls: Class | None = None
        self._claims: dict[str, Claims] | None = None

    def attribute(self, m: Machine, name: str) -> Value:
        def checked(value: Value) -> Value:
            return exceptions.throw(m, AttributeError, f"no attribute `{name}`") if value is UNSET else value

        return m.split(m.read(self).get(name, UNSET), checked)

    def set_attribute(self, m: Machine, name: str, value: Value) -> None:
        m.write(self)[name] = value

    def bind(self, m: Machine, instance: Value, owner: Value) -> Value:
        return self if instance is UNSET else Bound(self, instance)

    def claims(self, m: Machine) -> dict[str, Claims]:
        """Of its parameters, and of its result."""
        if self._claims is None:
            annotated = [(each.name, each.annotation) for each in self.parameters]
            annotated.append(("return", getattr(self.node, "returns", None)))
            self._claims = {name: specs.claim_at(m, node, self.home) for name, node in annotated if node}
        return self._claims

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        m.spend()
        declared, claims = declared_in(self.node), self.claims(m)
        bound = bind_arguments(m, self.node.name, self.parameters, args, kwargs)
        trusted, m.trusted = m.trusted is self, None
        scope = Scope(m, self.closure, declared, self.owner)
        scope.content.update(bound)
        frame = Frame(scope, self, args[0] if args else UNSET)
        if self.owner is not None:
            for each in declared.annotations:
                if isinstance(each.target, nodes.AssignName) and (
                    claim := specs.claim_at(m, each.annotation, scope)
                ):
                    scope.claims[each.target.name] = claim
            for name, value in bound.items():
                watched = Name(self.owner, name)
                m.ledger.record([Watcher(watched, scope.claims.get(name))], value)
                if claims.get(name) and not trusted:
                    scope.content[name] = checked_on_the_way(m, Watcher(watched, claims[name]), value)
            frame.result = Watcher(Name(self.owner, "return"), claims.get("return"))
        if declared.yields:
            return generators.Generator(m, frame)
        with entered(m, frame):
            value = m.gather(frame, self._run(m))
        scope.release(m)
        return value

    def _run(self, m: Machine) -> Callable[[], Value]:
        if isinstance(self.node, nodes.FunctionDef):
            return lambda: statements.execute(m, self.node.body)
        return lambda: expressions.evaluate(m, self.node.body)


class Bound(Composite):
    """A callable with its first argument."""

    label = "method"
    types = ("Callable",)

    def __init__(self, function: Value, receiver: Value) -> None:
        self.function, self.receiver = function, receiver

    def shape(self) -> Hashable:
        return (self.function,)

    def parts(self) -> tuple[Value, ...]:
        return (self.receiver,)

    def with_parts(self, parts: tuple[Value, ...]) -> Composite:
        return Bound(self.function, parts[0])

    def attribute(self, m: Machine, name: str) -> Value:
        return operators.attribute(m, self.function, name)

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if op not in ("==", "!=") or not isinstance(other, Bound):
            return NotImplemented
        return (self.function is other.function and self.receiver is other.receiver) == (op == "==")

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        return operators.call(m, self.function, (self.receiver, *args), kwargs)


class entered:
    """Makes a frame the running one for the length of a `with` block."""

    def __init__(self, m: Machine, frame: Frame, handlers: list[Handler] | None = None) -> None:
        self.m, self.frame, self.handlers = m, frame, handlers

    def __enter__(self) -> None:
        m = self.m
        if m.depth >= limits.MOST_CALL_DEPTH:
            m.refuse(f"calls nest more than {limits.MOST_CALL_DEPTH} deep", "write the recursion as a loop")
        self.outer = m.frame, m.handlers
        m.frame, m.handlers = self.frame, m.handlers if self.handlers is None else self.handlers
        m.depth += 1

    def __exit__(self, *error: object) -> None:
        self.m.frame, self.m.handlers = self.outer
        self.m.depth -= 1


def checked_on_the_way(m: Machine, watcher: Watcher, value: Value) -> Value:
    """Records a value. An iterator comes back wrapped, so that its values are recorded as they pass."""
    if not isinstance(value, iteration.Iterator) or not watcher.claim:
        m.ledger.record([watcher], value, follow=False)
        return value
    site = m.site

    def note(values: tuple[Value, ...]) -> Value:
        m.site = site
        m.ledger.record([watcher], values[0], follow=False)
        return values[0]

    return iteration.Zip(m, [value], note)


def returned(m: Machine, value: Value) -> Value:
    frame = m.frame
    if frame.result is None:
        return value
    if frame.on_yield is not None:  # a generator's claim is about what it yields
        m.ledger.record([Watcher(frame.result.name)], value, follow=False)
        return value
    return checked_on_the_way(m, frame.result, value)


def decorated(m: Machine, value: Value, decorators: Sequence[Value]) -> Value:
    """In a class, a decorator that is not modelled spoils that one name and no other."""
    for decorator in reversed(decorators):
        if m.frame.scope.is_class:
            value = specs.attempt(m, lambda: operators.call(m, decorator, (value,)))  # noqa: B023
        else:
            value = operators.call(m, decorator, (value,))
    return value
