"""`lru_cache` and `cached_property`. A cache can be seen when it hands back a list, or an old value."""

from __future__ import annotations

import pickle
from collections.abc import Sequence

from astroid import nodes

from pyaffine.circuit.nodes import Node
from pyaffine.library.builtin.numbers import fixed_integer
from pyaffine.library.registry import Builtin, Table
from pyaffine.semantics import operators
from pyaffine.semantics.classes import Instance
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.functions import Bound, Function
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import hashable
from pyaffine.semantics.scopes import declared_in
from pyaffine.semantics.values import UNSET, Composite, Mutable, Thing, Value, parts_of

_PURE_LIBRARIES = ("math", "cmath", "numpy", "scipy", "operator", "itertools", "functools", "statistics")
_EFFECTS = (nodes.Global, nodes.Nonlocal, nodes.AssignAttr, nodes.Yield, nodes.Import, nodes.ImportFrom)
_WORLD = "world"  # the key of what the function could see at its first call


def _world(m: Machine, value: Value, seen: set[int]) -> bytes:
    """All that a function reads besides its arguments. Raises `NotConstant` if that cannot be pinned down."""
    if id(value) in seen:
        return b""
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
    body = value.node.body if isinstance(value.node.body, list) else [value.node.body]
    inside = [node for line in body for node in line.nodes_of_class(nodes.NodeNG)]
    if any(isinstance(node, _EFFECTS) or getattr(node, "attrname", "") == "random" for node in inside):
        raise NotConstant
    read = [each.default for each in value.parameters if each.default is not UNSET]
    for name in sorted(
        {node.name for node in inside if isinstance(node, nodes.Name)} - declared_in(value.node).local
    ):
        scope = value.closure
        while scope.parent is not None and name not in m.read(scope):
            scope = scope.parent
        if name in m.read(scope):
            read.append(scope.load(m, name))
        elif m.modules.of(scope).stars:
            read.append(m.modules.missing(scope, name))
    return b"|".join(_world(m, each, seen) for each in read)


def _is_frozen(value: Value) -> bool:
    if type(value) is tuple or isinstance(value, Composite):
        return all(map(_is_frozen, parts_of(value)))
    return not isinstance(value, Thing)


def _has_signal(value: Value) -> bool:
    return any(map(_has_signal, value)) if type(value) is tuple else isinstance(value, Node)


class Cached(Mutable):
    """Its content is the cache. A call is left out of it only when nobody could tell."""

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

    def _is_pure(self, m: Machine) -> bool:
        """Whether it has seen the same world at every call so far."""
        try:
            world: bytes | None = _world(m, self.function, set())
        except NotConstant:
            world = None
        first = m.read(self).get(_WORLD, UNSET)
        same = operators.truth(m, m.split(first, lambda first: first is UNSET or first == world)) is True
        if first is not None and (not same or not isinstance(first, bytes)):
            m.write(self)[_WORLD] = world if same else None
        return same and world is not None

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        given = (*args, *kwargs.values())
        if self.size == 0:
            return operators.call(m, self.function, args, kwargs)
        pure = self._is_pure(m) and all(map(_is_frozen, given))
        key = None
        if not _has_signal(given):
            quick = len(args) == 1 and not kwargs and type(args[0]) in (int, str)
            key = (hashable(m, given), *kwargs, *(map(type, given) if self.typed or quick else ()))

        def compute() -> Value:
            value = operators.call(m, self.function, args, kwargs)
            invisible = pure and _is_frozen(value) and self._is_pure(m)
            kept = sum(type(each) is tuple for each in m.read(self))
            if key is not None and (self.size is None or kept < self.size) and not (invisible and m.trials):
                m.write(self)[key] = value
                return value
            if not invisible:
                m.refuse(
                    "a cached function that has state, or returns a list, must get few, constant arguments",
                    "remove the cache",
                )
            m.write(self)["gaps"] = True
            return value

        found = UNSET if key is None else m.read(self).get(key, UNSET)
        if not pure and "gaps" in m.read(self):
            m.refuse(
                "what this cached function reads has changed since it was first called", "remove the cache"
            )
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
