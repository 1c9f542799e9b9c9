"""Tidies a finished circuit: joins nested loops that share state, drops dead nodes, shortens delay lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from pyaffine.circuit.nesting import join_nested
from pyaffine.circuit.nodes import Guard, Loop, Node, Observe, Operand, Require, Slot, Statement, Stop
from pyaffine.circuit.walk import loops_in, nodes_in, statements_in

LARGE_BAG = 8


def simplify(circuit: list[Statement], has_horizon: bool) -> list[Statement]:
    """Changes its statements in place."""
    if not any(any(loops_in(loop.body)) for loop in loops_in(circuit)):
        _shorten_delays(circuit)  # at once, so that the other steps need not visit every cell of a long line
    for loop in loops_in(circuit):
        _freeze_constant_slots(loop)
    _substitute(circuit)
    _pool_slots(circuit, circuit)
    _sweep(circuit)
    for body in [circuit, *(loop.body for loop in loops_in(circuit))]:
        loops = [statement for statement in body if isinstance(statement, Loop)]
        for place, loop in enumerate(loops):
            join_nested(loop, loops[:place], has_horizon)
    _sweep(circuit)
    _shorten_delays(circuit)
    return circuit


def _freeze_constant_slots(loop: Loop) -> None:
    """Marks each slot that never changes as a copy of its start."""
    for slot in loop.slots:
        start = slot.history[0]
        constant = (
            not isinstance(start, Node) and not isinstance(slot.next, Node) and repr(start) == repr(slot.next)
        )
        if len(slot.history) == 1 and (slot.next is slot or constant):
            slot.op, slot.args = "copy", (start,)  # type: ignore[assignment]
    loop.slots = [slot for slot in loop.slots if slot.op == "slot"]


def _substitute(circuit: list[Statement]) -> None:
    def resolved(value: Any) -> Any:
        while isinstance(value, Slot) and value.op == "copy":
            value = value.args[0]
        return value

    def guard(value: Any) -> Guard:
        value = resolved(value)
        return value if isinstance(value, Node) else bool(value)

    for statement in statements_in(circuit):
        statement.guard = guard(statement.guard)
        if isinstance(statement, Node):
            if any(type(arg) is Slot for arg in statement.args):
                statement.args = tuple(map(resolved, statement.args))
        elif isinstance(statement, (Observe, Require)):
            statement.value = resolved(statement.value)
        elif isinstance(statement, Loop):
            statement.again = guard(statement.again)
            for slot in statement.slots:
                slot.history = [resolved(start) if type(start) is Slot else start for start in slot.history]
                slot.next = resolved(slot.next)


def _pool_slots(body: list[Statement], circuit: list[Statement]) -> None:
    """A large bag of slots becomes one pooled slot of all that they ever hold, so they need not exist."""
    for loop in [statement for statement in body if isinstance(statement, Loop)]:
        own = set(loop.slots)
        pools: dict[frozenset[Slot], Slot] = {}
        for bag in [node for node in nodes_in(circuit) if node.op == "bag" and len(node.args) > LARGE_BAG]:
            members = [arg for arg in bag.args if arg in own and not arg.pooled]
            if len(members) > LARGE_BAG:
                group = _feeding(members, own)
                key = frozenset(group)
                if key not in pools:
                    pools[key] = _pool(body, loop, group)
                bag.args = (pools[key], *(arg for arg in bag.args if arg not in key))
        _pool_slots(loop.body, circuit)


def _feeding(members: list[Slot], own: set[Slot]) -> list[Slot]:
    """These slots, and those that they are copied from."""
    group = dict.fromkeys(members)
    for slot in members:
        while isinstance(slot.next, Slot) and slot.next in own and slot.next not in group:
            slot = slot.next
            group[slot] = None
    return list(group)


def _pool(body: list[Statement], loop: Loop, group: list[Slot]) -> Slot:
    kind, inside = group[0].kind, set(group)
    start = Node(
        "bag", _distinct([start for slot in group for start in slot.history]), kind, loop.guard, pooled=True
    )
    pool = Slot(start, kind, group[0].name, pooled=True)
    fed = _distinct([slot.next for slot in group if slot.next not in inside])
    pool.next = Node("bag", (pool, *fed), kind, loop.again, pooled=True)
    body.insert(next(place for place, statement in enumerate(body) if statement is loop), start)
    loop.slots.append(pool)
    loop.body.append(pool.next)
    return pool


def _distinct(values: list[Operand | None]) -> tuple[Operand, ...]:
    constants = [value for value in values if value is not None and not isinstance(value, Node)]
    signals = dict.fromkeys(value for value in values if isinstance(value, Node))
    return (*signals, *({min(constants): None, max(constants): None} if constants else ()))


def _reads(statement: Statement) -> Iterator[object]:
    yield statement.guard
    if isinstance(statement, Slot):
        yield from (start for start in statement.history if isinstance(start, Node))
        yield statement.next
    elif isinstance(statement, Node):
        yield from statement.args
    elif isinstance(statement, (Observe, Require)):
        yield statement.value
    elif isinstance(statement, Loop):
        yield statement.again


def _sweep(circuit: list[Statement]) -> None:
    """Keeps what some observation, check or stop depends on."""
    holder: dict[object, Loop] = {}
    for loop in loops_in(circuit):
        holder.update(dict.fromkeys([loop.count, *loop.slots, *loop.body], loop))
    # A loop that no run leaves decides what comes after it.
    waiting: list[Statement] = [
        each
        for each in statements_in(circuit)
        if isinstance(each, (Observe, Require, Stop)) or (isinstance(each, Loop) and each.again is True)
    ]
    live: set[object] = set(waiting)
    while waiting:
        statement = waiting.pop()
        for read in (*_reads(statement), holder.get(statement)):
            if isinstance(read, (Node, Loop)) and read not in live:
                live.add(read)
                waiting.append(read)
    for loop in list(loops_in(circuit)):
        loop.body = [statement for statement in loop.body if statement in live]
        loop.slots = [slot for slot in loop.slots if slot in live]
    circuit[:] = [statement for statement in circuit if statement in live]


def _shorten_delays(circuit: list[Statement]) -> None:
    """A slot that only feeds the next one joins it, as one more pass of history."""
    loops = list(loops_in(circuit))
    uses = Counter(read for statement in statements_in(circuit) for read in _reads(statement))
    for loop in loops:
        uses.update([slot.next for slot in loop.slots])
        uses.update([start for slot in loop.slots for start in slot.history if type(start) is Slot])
    for loop in loops:
        own = set(loop.slots)
        inner = {slot.next for slot in loop.slots if slot.next in own and uses[slot.next] == 1}
        absorbed = set()
        for slot in loop.slots:
            while slot not in inner and isinstance(source := slot.next, Slot) and source in inner:
                slot.history += source.history
                slot.next = source.next
                absorbed.add(source)
        loop.slots = [slot for slot in loop.slots if slot not in absorbed]
