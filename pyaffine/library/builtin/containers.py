"""Lists, tuples, dicts and sets: making them, and their methods."""

from collections.abc import Callable
from typing import Any

from pyaffine.circuit.kinds import BOOL
from pyaffine.circuit.nodes import Node
from pyaffine.library.builtin.iterators import Counting, raise_error
from pyaffine.library.builtin.ordering import sorted_list
from pyaffine.library.builtin.typed import BUILTINS, Native, native
from pyaffine.library.registry import Builtin, Methods, methods
from pyaffine.semantics import arithmetic, casts, exceptions, iteration, operators, tapes
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import Dict, hashable, set_of
from pyaffine.semantics.sequences import Cells, List
from pyaffine.semantics.values import UNSET, Mutable, Thing, Value

lists, dicts = methods("list"), methods("dict")
native(list)(lambda m, values=(), /: iteration.to_list(m, values))


class LongTuple(Cells):
    """A tuple of numbers whose length is not known."""

    label = "tuple"
    types = ("tuple", "Sequence", "Iterable")
    twin = ()

    def item(self, m: Machine, key: Value) -> Value:
        if type(key) is not slice:
            return super().item(m, key)
        return m.split(iteration.to_list(m, self).item(m, key), lambda part: _tuple(m, part))

    def set_item(self, m: Machine, key: Value, value: Value) -> None:
        exceptions.throw(m, TypeError, "a tuple cannot be stored into")

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if not isinstance(other, (tuple, LongTuple)) and op in ("==", "!="):
            return NotImplemented
        m.refuse(f"`{op}` on a tuple of unknown length is not supported", "make it a list")


@native(tuple)
def _tuple(m: Machine, values: Value = (), /) -> Value:
    row = iteration.to_list(m, values)
    return LongTuple(m, m.read(row).copy()) if isinstance(row.length(m), Node) else tuple(row.cells(m))


def _count(m: Machine, row: Value, wanted: Value, /) -> Value:
    def step(count: Value, value: Value) -> Value:
        return arithmetic.binary(m, "+", count, casts.as_kind(m, operators.equal(m, value, wanted), BOOL))

    return iteration.reduce(m, row, 0, step)


def position_of(m: Machine, row: Value, wanted: Value, start: Value = 0, stop: Value = None, /) -> Value:
    found = object()
    if stop is not None or not (type(start) is int and start == 0):
        cells = iteration.to_cells(m, row)
        span = operators.item(m, range(len(cells)), slice(start, stop))
        return m.split(
            span,
            lambda span: arithmetic.binary(
                m, "+", span.start, position_of(m, tuple(cells[span.start : span.stop]), wanted)
            ),
        )

    def visit(pair: Value) -> None:
        m.branch(operators.equal(m, pair[0], wanted), lambda: m.leave(found, pair[1]), lambda: None)

    def search() -> None:
        iteration.each(
            m, iteration.Zip(m, [iteration.iterator(m, row), Counting(m, 0)], lambda pair: pair), visit
        )
        raise_error(m, ValueError)

    return m.gather(found, search)


def _reverse(m: Machine, row: Cells) -> None:
    if row.is_fixed(m):
        row.editable(m).reverse()
    else:
        m.state.replace(row, tapes.shuffled(m, m.read(row), row.length(m)))


def _remove(m: Machine, row: Cells, value: Value, /) -> None:
    row.pop(m, position_of(m, row, value))


def enter_row_methods(table: Methods) -> None:
    """What lists share with deques and typed arrays."""
    table.method("append")(lambda m, row, value, /: row.append(m, value))
    table.method("extend")(lambda m, row, values, /: row.extend(m, values))
    table.method("insert")(lambda m, row, index, value, /: row.insert(m, operators.index(m, index), value))
    table.method("pop")(lambda m, row, index=-1, /: row.pop(m, index))
    table.method("clear")(lambda m, row: m.state.replace(row, []))
    table.method("__getitem__")(lambda m, row, key, /: row.item(m, key))
    table.method("__len__")(lambda m, row: row.length(m))
    table.method("__iter__")(lambda m, row: row.iterator(m))
    table.method("reverse")(_reverse)
    table.method("remove")(_remove)
    table.method("count")(_count)
    table.method("index")(position_of)


enter_row_methods(lists)
lists.method("copy")(lambda m, row: iteration.to_list(m, row))
for _label in ("tuple", "range"):
    methods(_label).method("count")(_count)
    methods(_label).method("index")(position_of)


@lists.method("sort")
def _sort(m: Machine, row: List, /, *, key: Value = None, reverse: Value = False) -> None:
    m.split(
        sorted_list(m, row, key=key, reverse=reverse), lambda done: m.state.replace(row, m.read(done).copy())
    )


class View(Thing):
    """What `keys`, `values` and `items` give. It follows the dict."""

    types = ("Iterable",)

    def __init__(self, source: Dict, part: str) -> None:
        self.source, self.part, self.label = source, part, f"dict_{part}"

    def _entry(self, m: Machine, key: Value) -> Value:
        if self.part == "keys":
            return key
        value = self.source.item(m, key)
        return value if self.part == "values" else (key, value)

    def iterator(self, m: Machine) -> Value:
        return iteration.Zip(m, [self.source.iterator(m)], lambda keys: self._entry(m, keys[0]))

    def length(self, m: Machine) -> Value:
        return self.source.length(m)

    def truth(self, m: Machine) -> Any:
        return self.source.truth(m)

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        m.refuse(f"`{op}` on a view of a dict is not supported", "make it a list or a set")

    def members(self, m: Machine) -> Any:
        return [self._entry(m, key) for key in self.source.entries(m)]

    def stores(self) -> tuple[Mutable, ...]:
        return () if self.part == "keys" else (self.source,)


for _part in ("keys", "values", "items"):
    dicts.method(_part)(lambda m, source, *, _part=_part: View(source, _part))


@dicts.method("update")
def update(m: Machine, target: Dict, source: Value = (), /, **named: Value) -> None:
    pairs = source.entries(m).items() if isinstance(source, Dict) else iteration.to_cells(m, source)
    for pair in (*pairs, *named.items()):
        cells = iteration.to_cells(m, pair)
        if len(cells) != 2:
            exceptions.throw(m, ValueError, "a dict is made of pairs")
        target.set_item(m, *cells)


@native(dict)
def _dict(m: Machine, source: Value = (), /, **named: Value) -> Value:
    made = Dict(m, {})
    update(m, made, source, **named)
    return made


BUILTINS.entries["dict"].attributes["fromkeys"] = Builtin(
    "dict.fromkeys",
    lambda m, keys, value=None, /: Dict(m, {hashable(m, key): value for key in iteration.to_cells(m, keys)}),
)
dicts.method("get")(lambda m, source, key, default=None, /: source.find(m, key, lambda v: v, lambda: default))
dicts.method("clear")(lambda m, source: m.state.replace(source, {}))


def duplicate(m: Machine, original: Mutable) -> Any:
    """A new object of the same class, with a shallow copy of its content."""
    twin = object.__new__(type(original))
    vars(twin).update(vars(original))
    Mutable.__init__(twin, m, m.read(original).copy())
    return twin


dicts.method("copy")(duplicate)


@dicts.method("setdefault")
def _setdefault(m: Machine, target: Dict, key: Value, default: Value = None, /) -> Value:
    def store() -> Value:
        target.set_item(m, key, default)
        return default

    return target.find(m, key, lambda value: value, store)


@dicts.method("pop")
def _pop(m: Machine, target: Dict, key: Value, default: Value = UNSET, /) -> Value:
    def take(value: Value) -> Value:
        del m.write(target)[hashable(m, key)]
        return value

    return target.find(m, key, take, lambda: Dict.missing(target, m, key) if default is UNSET else default)


@dicts.method("popitem")
def _popitem(m: Machine, target: Dict, /, last: Value = True) -> Value:
    keys = list(target.entries(m))
    if not keys:
        exceptions.throw(m, KeyError, "the dict is empty")

    def take(key: Value) -> Value:
        return key, _pop(m, target, key)

    return m.branch(operators.truth(m, last), lambda: take(keys[-1]), lambda: take(keys[0]))


class SetType(Native):
    """Sets and frozen sets have one model, so a test cannot tell them apart."""

    def has_instance(self, m: Machine, value: Value) -> bool:
        if type(value) is frozenset:
            m.ledger.assume("no test tells a `set` from a `frozenset`")
        return type(value) is frozenset


def _set(m: Machine, values: Value = (), /) -> Value:
    return values if type(values) is frozenset else set_of(m, iteration.to_cells(m, values))


def _set_method(name: str) -> Callable[..., Value]:
    return lambda m, members, /, *others: operators.fold(
        m, getattr(members, name), *(_set(m, each) for each in others)
    )


BUILTINS.add("set", SetType(set, _set))
BUILTINS.add("frozenset", SetType(frozenset, _set))
for _name in ("union", "intersection", "difference", "issubset", "issuperset", "isdisjoint"):
    methods("frozenset").method(_name)(_set_method(_name))
