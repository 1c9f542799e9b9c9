"""`collections`: deques, and the dicts with extras."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable
from typing import Any, ClassVar

from pyaffine.circuit.nodes import Node
from pyaffine.library import records
from pyaffine.library.builtin.containers import dicts, duplicate, enter_row_methods, update
from pyaffine.library.builtin.numbers import fixed_integer
from pyaffine.library.registry import Type, methods, table
from pyaffine.semantics import comparing, exceptions, iteration, operators, tapes
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.mappings import Dict, hashable
from pyaffine.semantics.sequences import Cells
from pyaffine.semantics.values import Value

COLLECTIONS = table("collections")
COLLECTIONS.function("namedtuple")(records.named_tuple)


class Deque(Cells):
    label = "deque"
    types = ("deque", "Sequence", "Iterable")
    twin: ClassVar[object] = deque()

    def __init__(self, m: Machine, maxlen: Value) -> None:
        super().__init__(m, [])
        self.maxlen = maxlen

    def shape(self) -> Hashable:
        return (self.label, self.maxlen)

    def constant(self, m: Machine) -> Any:
        if type(m.read(self)) is not list or isinstance(self.maxlen, Node):
            raise NotConstant
        return deque([operators.constant(m, cell) for cell in m.read(self)], self.maxlen)

    def push(self, m: Machine, value: Value, left: bool) -> None:
        def add() -> None:
            self.insert(m, 0, value) if left else Cells.append(self, m, value)

        def add_and_drop() -> None:
            add()
            with m.ledger.muted():  # it cannot be empty
                self.pop(m, -1 if left else 0)

        # A loop notices this test, and runs the passes that fill the window before it looks for an invariant.
        length = self.length(m)
        full = self.maxlen is not None and comparing.test(m, ">=", length, self.maxlen)
        if m.trials and m.trials[-1].head.has(self) and type(length) is type(self.maxlen) is int and not full:
            m.trials[-1].flips.append(self.maxlen - length)  # a window of objects never gets as far as that
        m.branch(full, add_and_drop, add)

    def append(self, m: Machine, value: Value) -> None:
        self.push(m, value, left=False)

    def extend(self, m: Machine, values: Value) -> None:
        if self.maxlen is None:
            return super().extend(m, values)
        if isinstance(self.maxlen, Node) or not self.is_fixed(m) or iteration.ready_cells(m, values) is None:
            source = iteration.to_list(m, values) if values is self else values
            return iteration.each(m, source, lambda value: self.append(m, value))
        super().extend(m, values)
        cells = self.editable(m)
        del cells[: max(len(cells) - self.maxlen, 0)]
        return None

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if isinstance(other, Deque) and op == "+" and not reflected:
            return duplicate(m, self).in_place(m, op, other)
        if not isinstance(other, Deque) or op not in comparing.COMPARISONS:
            return NotImplemented
        return operators.compare(m, op, tuple(self.cells(m)), tuple(other.cells(m)))

    def in_place(self, m: Machine, op: str, other: Value) -> Value:
        if op != "+":
            return NotImplemented
        self.extend(m, other)
        return self


def _deque(m: Machine, /, iterable: Value = (), maxlen: Value = None) -> Deque:
    if maxlen is not None:
        maxlen = operators.index(m, maxlen)
        exceptions.insist(m, comparing.test(m, ">=", maxlen, 0), ValueError)
    made = Deque(m, maxlen)
    made.extend(m, iteration.to_list(m, iterable))
    return made


COLLECTIONS.add("deque", Type("collections.deque", _deque))
deques = methods("deque")
enter_row_methods(deques)
deques.property("maxlen")(lambda m, row: row.maxlen)
deques.method("copy")(duplicate)
deques.method("appendleft")(lambda m, row, value, /: row.push(m, value, left=True))
deques.method("pop")(lambda m, row: row.pop(m, -1))
deques.method("popleft")(lambda m, row: row.pop(m, 0))


@deques.method("extendleft")
def _extend_left(m: Machine, row: Deque, values: Value, /) -> None:
    source = iteration.to_list(m, values) if values is row else values
    iteration.each(m, source, lambda value: row.push(m, value, left=True))


@deques.method("insert")
def _insert(m: Machine, row: Deque, index: Value, value: Value, /) -> None:
    if row.maxlen is not None:
        room = comparing.test(m, "<", row.length(m), row.maxlen)
        exceptions.demand(m, "index", room, "the deque has room", IndexError)
    row.insert(m, operators.index(m, index), value)


@deques.method("rotate")
def _rotate(m: Machine, row: Deque, n: Value = 1, /) -> None:
    if not row.is_fixed(m):
        m.state.replace(row, tapes.shuffled(m, m.read(row), row.length(m)))
    elif size := row.length(m):
        cut = -fixed_integer(m, n, "this rotation") % size
        cells = row.cells(m)
        m.state.replace(row, cells[cut:] + cells[:cut])


class DefaultDict(Dict):
    """It keeps the label of a dict, whose methods and rules for merging it shares."""

    types = ("defaultdict", "dict", "Mapping")

    def __init__(self, m: Machine, factory: Value) -> None:
        super().__init__(m, {})
        self.factory = factory

    def shape(self) -> Hashable:
        return (self.label, id(self.factory))

    def missing(self, m: Machine, key: Value) -> Value:
        if self.factory is None:
            return super().missing(m, key)
        value = operators.call(m, self.factory, ())
        self.set_item(m, key, value)
        return value


class OrderedDict(Dict):
    types = ("OrderedDict", "dict", "Mapping")

    def shape(self) -> Hashable:
        return self.types

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if (
            isinstance(other, OrderedDict)
            and op in ("==", "!=")
            and list(self.entries(m)) != list(other.entries(m))
        ):
            return op == "!="
        return super().binary(m, op, other, reflected)


def _filled(m: Machine, made: Dict, source: Value, named: dict[str, Value]) -> Dict:
    update(m, made, source, **named)
    return made


COLLECTIONS.add(
    "defaultdict",
    Type(
        "collections.defaultdict",
        lambda m, factory=None, source=(), /, **named: _filled(m, DefaultDict(m, factory), source, named),
    ),
)
COLLECTIONS.add(
    "OrderedDict",
    Type(
        "collections.OrderedDict",
        lambda m, source=(), /, **named: _filled(m, OrderedDict(m, {}), source, named),
    ),
)


@dicts.method("move_to_end")
def _move_to_end(m: Machine, target: Dict, /, key: Value, last: Value = True) -> None:
    value, entries = target.item(m, key), target.entries(m)
    moved = {hashable(m, key): value}
    rest = {each: entries[each] for each in entries if each not in moved}
    m.branch(
        operators.truth(m, last),
        lambda: m.state.replace(target, rest | moved),
        lambda: m.state.replace(target, moved | rest),
    )
