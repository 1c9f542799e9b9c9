"""Names: where they live, and who watches them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from astroid import nodes

from pyaffine.semantics.ledger import Claims, Name, Watcher
from pyaffine.semantics.values import UNSET, Lost, Mutable, Value

if TYPE_CHECKING:
    from pyaffine.semantics.functions import Function
    from pyaffine.semantics.machine import Machine

DEFINITIONS = (nodes.FunctionDef, nodes.ClassDef, nodes.Lambda)


class Declared(NamedTuple):
    """What a function's text says about its names."""

    local: frozenset[str] = frozenset()
    outer: frozenset[str] = frozenset()
    module: frozenset[str] = frozenset()
    annotations: tuple[nodes.AnnAssign, ...] = ()
    yields: bool = False


class Scope(Mutable):
    """`owner` is the name that its variables are reported under, if they are."""

    label = "scope"
    loses_cells = True

    def __init__(
        self, m: Machine, parent: Scope | None, declared: Declared | None = None, owner: str | None = None
    ) -> None:
        super().__init__(m, {})
        self.parent = parent
        self.module: Scope = parent.module if parent else self
        self.declared = declared or Declared()
        self.owner = owner
        self.claims: dict[str, Claims] = {}
        self.captured = False
        self.transient = False  # a comprehension's
        self.is_class = False

    def capture(self) -> Scope:
        """The scope that a function defined here closes over."""
        scope: Scope | None = self
        while scope is not None:
            scope.captured = True
            scope = scope.parent
        return self.parent.capture() if self.is_class and self.parent else self

    def release(self, m: Machine) -> None:
        if not self.captured:
            m.state.changed.pop(self, None)
            m.state.owned.discard(self)

    def home(self, name: str) -> Scope:
        """The scope that an assignment made here goes to."""
        if name in self.declared.module:
            return self.module
        scope = self
        if name in self.declared.outer:
            while scope.parent and name not in scope.declared.local:
                scope = scope.parent
        return scope

    def load(self, m: Machine, name: str) -> Value:
        scope: Scope | None = self
        changed = m.state.changed
        while scope is not None:
            value = changed.get(scope, scope.content).get(name, UNSET)
            if value is not UNSET:
                if type(value) is Lost:
                    value.trip(m)
                return value
            if name in scope.declared.local:
                m.refuse(f"`{name}` is read before it is set")
            scope = self.module if name in scope.declared.module else scope.parent
        return m.modules.missing(self.module, name)

    def store(self, m: Machine, name: str, value: Value) -> None:
        scope = self.home(name)
        m.write(scope)[name] = value
        if scope.owner is not None:
            m.ledger.record([Watcher(Name(scope.owner, name), scope.claims.get(name))], value)


@dataclass
class Frame:
    """One running body. The frame itself is the target of `return`."""

    scope: Scope
    function: Function | None = None
    receiver: Value = UNSET  # the first argument, for `super()`
    loops: list[tuple[object, object]] = field(default_factory=list)  # targets of `break` and `continue`
    on_yield: Callable[[Value, nodes.NodeNG], Value] | None = None
    result: Watcher | None = None
    resumable: bool = False  # a generator that is asked for one value at a time
    handling: Value = UNSET  # the exception that a bare `raise` repeats


def own_nodes(root: nodes.NodeNG) -> Iterator[nodes.NodeNG]:
    """`root` and all below it, in order, but nothing inside a nested definition."""
    waiting = [root]
    while waiting:
        node = waiting.pop()
        yield node
        if not isinstance(node, DEFINITIONS):
            waiting.extend(reversed(list(node.get_children())))


def bound_names(statement: nodes.NodeNG) -> Iterator[str]:
    for node in own_nodes(statement):
        if isinstance(node, (nodes.AssignName, nodes.DelName)):
            holder = node.parent
            while isinstance(holder, (nodes.Tuple, nodes.List, nodes.Starred)):
                holder = holder.parent
            if not isinstance(holder, nodes.Comprehension):
                yield node.name
        elif isinstance(node, (nodes.FunctionDef, nodes.ClassDef)):
            yield node.name
        elif isinstance(node, (nodes.Import, nodes.ImportFrom)):
            yield from (alias or name.partition(".")[0] for name, alias in node.names)


@cache
def declared_in(definition: nodes.FunctionDef | nodes.Lambda) -> Declared:
    body = definition.body if isinstance(definition.body, list) else [definition.body]
    inside = [node for statement in body for node in own_nodes(statement)]
    outer = frozenset(name for node in inside if isinstance(node, nodes.Nonlocal) for name in node.names)
    module = frozenset(name for node in inside if isinstance(node, nodes.Global) for name in node.names)
    arguments = definition.args
    local = {
        *(name for statement in body for name in bound_names(statement)),
        *(each.name for each in (*arguments.posonlyargs, *(arguments.args or ()), *arguments.kwonlyargs)),
        *filter(None, (arguments.vararg, arguments.kwarg)),
    }
    annotations = tuple(node for node in inside if isinstance(node, nodes.AnnAssign))
    yields = any(isinstance(node, nodes.Yield) for node in inside)
    return Declared(frozenset(local - outer - module), outer, module, annotations, yields)


def mangled(name: str, site: nodes.NodeNG) -> str:
    """An attribute's real name: `__x` inside class C is `_C__x`."""
    if not name.startswith("__") or name.endswith("__"):
        return name
    holder = next((node for node in site.node_ancestors() if isinstance(node, nodes.ClassDef)), None)
    return f"_{holder.name.lstrip('_')}{name}" if holder else name
