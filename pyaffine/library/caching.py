"""`lru_cache` and `cached_property`. A cache can be seen when it hands back a list, or an old value."""

from __future__ import annotations

import math
import pickle
from collections.abc import Sequence
from functools import cache

from astroid import nodes

from pyaffine.circuit.nodes import Node
from pyaffine.library.builtin.numbers import fixed_integer
from pyaffine.library.registry import Builtin, Table
from pyaffine.semantics import operators
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.functions import Bound, Function
from pyaffine.semantics.instances import Instance
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import hashable
from pyaffine.semantics.merging import options_of
from pyaffine.semantics.scopes import declared_in
from pyaffine.semantics.values import UNSET, Composite, Lost, Mutable, Thing, Value, parts_of

_PURE_LIBRARIES = ("math", "cmath", "numpy", "scipy", "operator", "itertools", "functools", "statistics")
_EFFECTS = (nodes.Global, nodes.Nonlocal, nodes.AssignAttr, nodes.Yield, nodes.Import, nodes.ImportFrom)
_WORLD = "world"  # the key of what the function could see at its first call


def _world(m: Machine, value: Value, seen: set[int]) -> bytes:
    """All that a function reads besides its arguments. Raises `NotConstant` if that cannot be pinned down."""
    if id(value) in seen:
        return b""
    if type(value) is Lost:
        raise NotConstant
    if isinstance(value, Cached):
        return _world(m, value.function, seen)
    if isinstance(value, (Table, Builtin)):
        package, dot, rest = value.label.partition(".")
        if "random" in rest or ((dot or isinstance(value, Table)) and package not in _PURE_LIBRARIES):
            raise NotConstant
        return value.label.encode()
    if not isinstance(value, Function):
        try:
            return pickle.dumps(operators.constant(m, value))
        except pickle.PicklingError:
            raise NotConstant from None
    seen.add(id(value))
    names = _free_names(value.node)
    if names is None:
        raise NotConstant
    m.spend(len(names))
    read = [
        *m.read(value).values(),
        *(each.default for each in value.parameters if each.default is not UNSET),
    ]
    for name in names:
        scope = value.closure
        while scope.parent is not None and name not in m.read(scope):
            scope = scope.parent
        if name in m.read(scope):
            read.append(scope.load(m, name))
        elif m.modules.of(scope).stars:
            read.append(m.modules.missing(scope, name))
    return b"|".join(_world(m, each, seen) for each in read)


@cache
def _free_names(definition: nodes.FunctionDef | nodes.Lambda) -> list[str] | None:
    """None if its text shows an effect."""
    body = definition.body if isinstance(definition.body, list) else [definition.body]
    inside = [node for line in body for node in line.nodes_of_class(nodes.NodeNG)]
    if any(isinstance(node, _EFFECTS) or getattr(node, "attrname", "") == "random" for node in inside):
        return None
    return sorted(
        {node.name for node in inside if isinstance(node, nodes.Name)} - declared_in(definition).local
    )


def _is_frozen(value: Value) -> bool:
    if type(value) is tuple or isinstance(value, Composite):
        return all(map(_is_frozen, parts_of(value)))
    return not isinstance(value, Thing)


def _has_signal(value: Value) -> bool:
    return any(map(_has_signal, value)) if type(value) is tuple else isinstance(value, Node)


class Cached(Mutable):
    """Its content is the cache. Calls of a pure function are left out, since nobody could tell."""

    label = "cached function"
    types = ("Callable",)

    def __init__(self, m: Machine, function: Value, size: int | None, typed: bool) -> None:
        super().__init__(m, {})
        self.function, self.size, self.typed = function, size, typed

    def bind(self, m: Machine, instance: Value, owner: Value) -> Value:
        return self if instance is UNSET else Bound(self, instance)

    def attribute(self, m: Machine, name: str) -> Value:
        if name == "cache_clear":
            return Builtin(name, lambda m: m.state.replace(self, {}))
        return self.function if name == "__wrapped__" else operators.attribute(m, self.function, name)

    def _world(self, m: Machine) -> bytes | None:
        try:
            return _world(m, self.function, set())
        except NotConstant:
            return None

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        if self.size == 0:
            return operators.call(m, self.function, args, kwargs)
        given, world = (*args, *kwargs.values()), self._world(m)
        earlier = m.read(self).get(_WORLD, UNSET)
        if not all(each is UNSET or each == world for _, each in options_of(earlier)):
            m.refuse("what this cached function reads has changed since its first call", "remove the cache")
        key = None
        if not _has_signal(given):
            quick = len(args) == 1 and not kwargs and type(args[0]) in (int, str)
            key = (hashable(m, given), *kwargs, *(map(type, given) if self.typed or quick else ()))
        known = m.builder.recall((self, world, key))
        if key is not None and known is not None and m.state.path[: len(known[0])] == known[0]:
            return known[1]

        def compute() -> Value:
            value = operators.call(m, self.function, args, kwargs)
            if world is not None and _is_frozen((*given, value)) and world == self._world(m):
                m.write(self)[_WORLD] = world
                m.builder.remember((self, world, key), (m.state.path, value))  # only to save work
            elif (
                key is not None and _WORLD not in m.read(self) and len(m.read(self)) < (self.size or math.inf)
            ):
                m.write(self)[key] = value
            else:
                m.refuse(
                    "a cached function that has state, or returns a list, must get few, constant arguments",
                    "remove the cache",
                )
            return value

        found = m.read(self).get(key, UNSET)
        found = found.trip(m) if type(found) is Lost else found
        return m.split(found, lambda found: compute() if found is UNSET else found)


def lru_cache(m: Machine, /, maxsize: Value = 128, typed: Value = False) -> Value:
    if isinstance(maxsize, Thing):
        return Cached(m, maxsize, 128, typed is True)
    size = None if maxsize is None else max(fixed_integer(m, maxsize, "the size of a cache"), 0)
    return Builtin("functools.lru_cache", lambda m, function, /: Cached(m, function, size, typed is True))


class CachedProperty(Thing):
    """As in Python, it stores its value in the instance, which then hides it."""

    label = "cached_property"

    def __init__(self, function: Value) -> None:
        self.function = function

    def bind(self, m: Machine, instance: Value, owner: Value) -> Value:
        if instance is UNSET:
            return self
        if not isinstance(instance, Instance):
            m.refuse("`cached_property` needs an instance of a plain class", "use `property`")
        name = next(name for cls in owner.ancestry for name, value in m.read(cls).items() if value is self)
        site, value = m.site, operators.call(m, self.function, (instance,))
        m.site = site
        instance.store(m, name, value)
        return value
