"""`min`, `max` and sorting."""

from collections.abc import Sequence

from pyaffine.circuit.nodes import Node
from pyaffine.library.builtin.iterators import NOTHING_YET, Register, raise_error
from pyaffine.library.builtin.typed import BUILTINS
from pyaffine.semantics import bags, comparing, exceptions, iteration, merging, operators, tapes
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.kinds import is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.rings import Ring
from pyaffine.semantics.sequences import Cells, List
from pyaffine.semantics.values import UNSET, Value

LONGEST_NETWORK = 9  # more signals than this are sorted by picks from a bag
LONGEST_CHAIN = 64  # likewise for `min` and `max`


def _beats(m: Machine, op: str, value: Value, best: Value) -> Value:
    return operators.compare(m, "<" if op == "min" else ">", value, best)


def _better(m: Machine, op: str, best: Value, value: Value) -> Value:
    if is_number(best) and is_number(value):
        return comparing.extreme(m, op, best, value)
    return m.branch(operators.truth(m, _beats(m, op, value, best)), lambda: value, lambda: best)


def in_any_order(m: Machine, values: Value) -> Value:
    """A ring's cells as they lie, for those who do not mind where it starts."""
    if isinstance(values, Cells) and type(ring := m.read(values)) is Ring:
        return tuple(ring.cells) if bags.kind_of_all(m, ring.cells) else values
    return values


def _extreme(m: Machine, op: str, args: Sequence[Value], key: Value, default: Value) -> Value:
    if not args or (len(args) > 1 and default is not UNSET):
        exceptions.throw(m, TypeError, f"these arguments do not fit `{op}`")
    values = tuple(args) if len(args) > 1 else args[0]

    def empty() -> Value:
        return raise_error(m, ValueError) if default is UNSET else default

    if key is None and len(args) == 2:  # a clamp, mostly: it needs nothing on the heap
        return _better(m, op, *args)
    if key is None:
        values = in_any_order(m, values)
        if isinstance(values, Cells) and not values.is_fixed(m):
            return m.branch(values.truth(m), lambda: bags.pick(m, tapes.summary(m, m.read(values))), empty)
        cells = iteration.ready_cells(m, values) or ()
        if len(cells) > LONGEST_CHAIN and all(isinstance(cell, Node) for cell in cells):
            return bags.pick(m, bags.bag_of(m, cells))

    best, best_rank = Register(m, op), Register(m, "key")

    def take(value: Value, rank: Value) -> None:
        best.set(m, value)
        best_rank.set(m, rank)

    def visit(value: Value) -> None:
        if key is None:
            best.fold(m, value, lambda a, b: m.split(b, lambda b: _better(m, op, a, b)))
            return
        rank = operators.call(m, key, (value,))
        wins = m.split(best_rank.get(m), lambda old: old is NOTHING_YET or _beats(m, op, rank, old))
        m.branch(operators.truth(m, wins), lambda: take(value, rank), lambda: None)

    if (ready := iteration.ready_cells(m, values)) is None or key is not None:
        iteration.each(m, values, visit)
    else:
        for cell in ready:
            visit(cell)
    if best.get(m) is NOTHING_YET and default is UNSET:
        exceptions.throw(m, ValueError, f"`{op}` of an empty sequence")
    return m.split(best.get(m), lambda found: empty() if found is NOTHING_YET else found)


BUILTINS.function("min")(lambda m, /, *args, key=None, default=UNSET: _extreme(m, "min", args, key, default))
BUILTINS.function("max")(lambda m, /, *args, key=None, default=UNSET: _extreme(m, "max", args, key, default))


def _neighbours(size: int) -> list[int]:
    """Odd-even transposition. It only ever swaps neighbours, so it is stable."""
    return [place for turn in range(size) for place in range(turn % 2, size - 1, 2)]


def _sorted_cells(m: Machine, cells: list[Value], key: Value, reverse: bool) -> list[Value]:
    m.spend(len(cells) // 20)
    ranks = cells if key is None else [operators.call(m, key, (cell,)) for cell in cells]
    try:
        plain = [operators.constant(m, rank) for rank in ranks]
    except NotConstant:
        pass
    else:
        order = operators.fold(
            m, lambda: tuple(sorted(range(len(cells)), key=plain.__getitem__, reverse=reverse))
        )
        return [cells[place] for place in order]
    kind = bags.kind_of_all(m, cells)
    if len(cells) > LONGEST_NETWORK:
        if kind is None:
            m.refuse(
                f"sorting more than {LONGEST_NETWORK} objects by a signal is not supported", "sort numbers"
            )
        bag = bags.bag_of(m, cells)
        return [bags.pick(m, bag) for _ in cells]
    if key is None and kind is not None:
        for place in _neighbours(len(cells)):
            pair = cells[place : place + 2]
            cells[place : place + 2] = [comparing.extreme(m, op, *pair) for op in ("min", "max")]
        return cells[::-1] if reverse else cells
    rows: list[Value] = list(zip(ranks, cells, strict=True))
    for place in _neighbours(len(cells)):
        a, b = rows[place : place + 2]
        swap = operators.truth(m, operators.compare(m, "<", *((a[0], b[0]) if reverse else (b[0], a[0]))))
        rows[place : place + 2] = merging.choose(m, swap, (b, a), (a, b))
    return [cell for _, cell in rows]


@BUILTINS.function("sorted")
def sorted_list(m: Machine, values: Value, /, *, key: Value = None, reverse: Value = False) -> Value:
    if type(values) is frozenset and key is None:
        values = tuple(sorted(values, key=repr))
    row = iteration.to_list(m, values if key is not None else in_any_order(m, values))
    if not row.is_fixed(m):
        if key is not None:
            iteration.each(m, row, lambda value: operators.call(m, key, (value,)))  # for its checks
        return List(m, tapes.shuffled(m, m.read(row), row.length(m)))
    return m.branch(
        operators.truth(m, reverse),
        lambda: List(m, _sorted_cells(m, list(row.cells(m)), key, True)),
        lambda: List(m, _sorted_cells(m, list(row.cells(m)), key, False)),
    )
