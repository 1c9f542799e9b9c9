"""Finds state that depends on the pass alone: a phase counter, a warm-up, a Kalman filter's gain.

Once it has settled into a cycle, a step of that many passes sees it as constants.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, NamedTuple

from pyaffine.circuit.nodes import NOISE, Input, Node, Slot
from pyaffine.circuit.walk import nodes_in
from pyaffine.semantics.control import Dead
from pyaffine.semantics.invariance.plan import Count, Home, Vary
from pyaffine.semantics.invariance.trial import Trial
from pyaffine.semantics.kinds import is_number
from pyaffine.semantics.values import Composite, Mutable, Value, parts_of

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

LARGEST_CLOCK = 150  # numbers in one cell


class Cycle(NamedTuple):
    lead: int  # passes before it
    length: int


def counters(trial: Trial) -> list[Home]:
    """Integer cells that start as constants and are not just a ring's cursor."""
    anchors = {cursor.home for cursor in trial.plan.rings.values()}
    used = {arg for node in nodes_in(trial.loop.body) for arg in (*node.args, node.guard)}
    found = []
    for home in _homes(trial):
        rule, head = trial.plan.rule_at(home), trial.head.content(home[0]).get(home[1])
        if not isinstance(trial.entry.content(home[0]).get(home[1]), int):
            continue
        ticking = isinstance(rule, Vary) and (trial.inexact or (head in used and home not in anchors))
        if ticking or (isinstance(rule, Count) and trial.loop.again is False):
            found.append(home)
    return found


def coefficients(trial: Trial) -> list[Home]:
    """Cells to watch when floats that no input reaches are multiplied by some that one does."""
    nodes = list(nodes_in(trial.loop.body))
    own = {*nodes, *trial.loop.slots}
    driven: set[Node] = {node for node in nodes if isinstance(node, Input) and node.source not in NOISE}
    driven |= {slot for slot in trial.loop.slots if isinstance(slot.history[0], Node)} | {trial.loop.count}
    if len(trial.loop.slots) > LARGEST_CLOCK:
        return []
    size = -1
    while len(driven) > size:
        size = len(driven)
        for node in (*nodes, *trial.loop.slots):
            reads = (node.next,) if isinstance(node, Slot) else node.args
            if any(read in driven or (isinstance(read, Node) and read not in own) for read in reads):
                driven.add(node)
    products = (node.args for node in nodes if node.op in ("mul", "div") and node in driven)
    if not any(arg in own and arg not in driven and _is_state(arg) for args in products for arg in args):
        return []
    return [home for home in _homes(trial) if not isinstance(trial.plan.rule_at(home), Count)]


def _is_state(value: Value) -> bool:
    return value.kind.format != "integer" and not isinstance(value, Input)


def _homes(trial: Trial) -> list[Home]:
    holders = [target for target in trial.plan.cells if type(trial.entry.content(target)) is dict]
    holders = [target for target in holders if type(trial.head.content(target)) is dict]
    return [
        (target, key) for target in holders if target.label != "iterator" for key in trial.plan.cells[target]
    ]


def _snapshot(m: Machine, value: Value) -> tuple[Hashable, ...] | None:
    """The numbers in a value, if they are few and all constants."""
    numbers: list[Hashable] = []
    waiting = [value]
    for _ in range(2 * LARGEST_CLOCK):
        if not waiting:
            return tuple(numbers)
        value = waiting.pop()
        if isinstance(value, Mutable) and type(content := m.state.content(value)) is list:
            waiting += content[: 2 * LARGEST_CLOCK]
        elif type(value) is tuple or isinstance(value, Composite):
            waiting += parts_of(value)
        elif is_number(value) and not isinstance(value, Node):
            numbers.append(value)
        else:
            break
    return None


def sample(m: Machine, run: Callable[[], None], homes: list[Home], passes: int, nodes: int) -> list[Cycle]:
    """Runs passes for as long as some of these cells hold constants that have not repeated yet."""
    seen: dict[Home, list[object]] = {home: [] for home in homes}
    cycles, size = [], m.builder.size
    try:
        for _ in range(passes):
            for home, values in list(seen.items()):
                content = m.state.content(home[0])
                values.append(_snapshot(m, content.get(home[1])) if type(content) is dict else None)
                if values[-1] is None:
                    del seen[home]
                elif cycle := _cycle_of(values):
                    cycles.append(cycle)
                    del seen[home]
            if not seen or m.builder.size - size > nodes:
                break
            run()
    except Dead:
        pass
    return cycles


def _cycle_of(values: list[object]) -> Cycle | None:
    """One that the values have run through twice, and seem to stay in."""
    for length in range(1, len(values) // 2 + 1):
        shown = max(2 * length, 6)
        if values[-1] != values[-1 - length] or len(values) < shown:
            continue
        if values[-shown:-length] == values[length - shown :] and (length > 1 or len(values) > shown):
            return Cycle(len(values) - shown, length)
    return None
