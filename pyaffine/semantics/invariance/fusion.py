"""Keeps a sequence that one loop fills, a cell a pass, correlated for the loops that read it.

Its cell i is what the loop's body gave at the matching pass, so a reader can run a copy of that body.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.nodes import Guard, Input, Node, Operand, Slot
from pyaffine.semantics import arithmetic, series, tapes
from pyaffine.semantics.invariance.trial import Trial
from pyaffine.semantics.kinds import operand, typed
from pyaffine.semantics.state import Outcome, State
from pyaffine.semantics.tapes import Series, Tape
from pyaffine.semantics.values import Mutable, Value, same_constant

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

MOST_NODES, MOST_SLOTS = 3000, 300


def fuse(m: Machine, trial: Trial, start: State, early: Sequence[Outcome], exits: Sequence[Outcome]) -> None:
    """`early` left during the passes that were peeled; `exits` leave from the loop's body."""
    end = m.state
    for target in trial.plan.tapes:
        written = {index for each, index in trial.writes if each is target}
        if len(written) != 1 or len(exits) != 1 or target in trial.plan.replaced:
            continue
        (index,) = written
        first, last = trial.starts[target], end.content(target)
        left = exits[0].state.content(target)
        if index.terms != ((trial.loop.count, 1),) or not 0 <= index.constant <= tapes.NEAR:
            continue
        if type(last) is not Tape or type(left) is not Tape or last.piled or index not in last.known:
            continue
        if not last.steady == left.steady == (target, trial.loop):
            continue  # an `insert` or a store to a slice has moved other cells
        # The run must leave before this pass writes, and have written every later cell by then.
        if left.written is not trial.head.content(target).written or left.written is None:
            continue
        m.state = exits[0].state
        grown = trial.head.content(target).length is not first.length
        if not (
            m.integers.linear(trial.head.content(target).length) == index
            if grown
            else _ends_by(m, left, index)
        ):
            continue
        prefix = _prefix(first, index.constant)
        if prefix is None or not all(_agrees(m, outcome.state, target, prefix) for outcome in early):
            continue
        # A pass that does not write leaves the cell as it was, and that value is not in `written`.
        skips = last.origin is not None and not (last.dense and last.frontier == index.plus(1))
        kept = [last.origin.bag] if last.origin and skips else []
        if None in kept:
            continue
        if body := Body.of(m, trial, end, last.known[index]):
            m.state = m.fork(trial.entry)
            m.state.path = start.path
            whole = _series(m, body, prefix, left.written, kept, [*early, *exits])
            for outcome in (*early, *exits):
                content = outcome.state.content(target)
                length = content.length if type(content) is Tape else len(content)
                outcome.state.replace(target, Tape(length, whole))


def _ends_by(m: Machine, tape: Tape, index: Linear) -> bool:
    return m.ordered(m.integers.linear(tape.length), index)


def _cell(tape: Tape, place: int) -> Value:
    """A cell that needs no node, or None."""
    if Linear(place) in tape.known:
        return tape.known[Linear(place)]
    untouched = tape.frontier is not None and not tape.frontier.terms and tape.frontier.constant <= place
    return tape.origin.value if untouched and isinstance(tape.origin, tapes.Filled) else None


def _prefix(tape: Tape, size: int) -> list[Value] | None:
    cells = [_cell(tape, place) for place in range(size)]
    return None if any(cell is None for cell in cells) else cells


def _agrees(m: Machine, state: State, target: Mutable, prefix: list[Value]) -> bool:
    """Whether a run that left early holds the first cells of `prefix`, and no others."""
    m.state, content = state, state.content(target)
    if type(content) is list:
        return len(content) <= len(prefix) and all(map(same_constant, content, prefix))
    if type(content) is not Tape:
        return False
    size = next((size for size in range(len(prefix) + 1) if _ends_by(m, content, Linear(size))), None)
    return size is not None and all(
        same_constant(_cell(content, place), prefix[place]) for place in range(size)
    )


def _series(
    m: Machine, body: Body, prefix: list[Value], written: Node, kept: list[Value], outcomes: Sequence[Outcome]
) -> Series:
    made: list[Mutable] = []
    bag = m.emit("bag", (written, *kept, *(operand(m, cell) for cell in prefix)), written.kind)
    assert isinstance(bag, Node)
    whole: Series = series.Recurrence(m, written.kind, body.step, body.start)
    whole.bag = bag
    made.append(whole)
    if prefix:

        def early(index: Linear) -> Value:
            return m.emit("pick", (bag,), bag.kind) if index.terms else prefix[index.constant % len(prefix)]

        made.append(series.Formula(m, written.kind, early, bag))
        whole = series.joined(m, made[-1], len(prefix), whole)  # type: ignore[arg-type]
    for each in (*made, whole):
        each.born = m.state.epoch
    for outcome in outcomes:
        outcome.state.lineage |= 1 << m.state.epoch
    return whole


class Body:
    """The part of a loop's body that one value depends on."""

    def __init__(self, m: Machine, trial: Trial, value: Value) -> None:
        self.m, self.count, self.value = m, trial.loop.count, value
        self.reads: dict[Node, tuple[Series, Linear]] = {}
        self.passed: dict[Node, Any] = {}
        self.nodes: list[Node] = []
        self.slots: list[Slot] = []
        self.start: tuple[Value, ...] = ()

    @classmethod
    def of(cls, m: Machine, trial: Trial, end: State, value: Value) -> Body | None:
        body = cls(m, trial, value)
        body.passed = dict.fromkeys(end.path[len(trial.head.path) :], True)
        for source, content in end.changed.items():
            if isinstance(source, Series) and trial.entry.has(source) and type(content) is Tape:
                for index, cell in content.known.items():
                    node = cell[0] if type(cell) is tuple else cell
                    steady = len(index.terms) == 1 and index.coefficient(body.count) > 0 <= index.constant
                    if steady and isinstance(node, Node):
                        body.reads.setdefault(node, (source, index))
        own = {statement for statement in trial.loop.body if isinstance(statement, Node)} | set(
            trial.loop.slots
        )
        if any(
            not isinstance(statement, Node) and hasattr(statement, "body") for statement in trial.loop.body
        ):
            return None
        body.reads = {node: read for node, read in body.reads.items() if node in own}
        needed: set[Node] = set()
        waiting = [value]
        while waiting:
            node = waiting.pop()
            if node in own and node not in needed and node not in body.passed:
                needed.add(node)
                if node not in body.reads:
                    waiting += [node.next] if isinstance(node, Slot) else [*node.args, node.guard]
        body.nodes = [node for node in trial.loop.body if node in needed]
        body.slots = [slot for slot in trial.loop.slots if slot in needed and slot not in body.reads]
        body.reads = {node: read for node, read in body.reads.items() if node in needed}
        if len(needed) > MOST_NODES or len(body.slots) > MOST_SLOTS or any(node.pooled for node in needed):
            return None
        body.start = tuple(typed(slot.history[0] or 0, slot.kind) for slot in body.slots)
        return body

    def step(self, index: Linear, state: tuple[Value, ...]) -> tuple[Value, tuple[Value, ...]]:
        m = self.m
        copies: dict[Any, Any] = {**self.passed, self.count: arithmetic.from_linear(m, index)}
        copies.update((slot, operand(m, value)) for slot, value in zip(self.slots, state, strict=True))
        for node, (source, read) in self.reads.items():
            copies[node] = operand(m, source.at(m, m.integers.substitute(read, self.count, index)))

        def copied(value: Any) -> Any:
            return copies.get(value, value) if isinstance(value, Node) else value

        for node in self.nodes:
            if node not in copies:
                copies[node] = self._copy(node, tuple(map(copied, node.args)), copied(node.guard))
        result = typed(copied(self.value), self.value.kind) if isinstance(self.value, Node) else self.value
        return result, tuple(typed(copied(slot.next), slot.kind) for slot in self.slots)

    def _copy(self, node: Node, args: tuple[Any, ...], guard: Guard) -> Operand:
        m = self.m
        if isinstance(node, Input):
            return operand(m, arithmetic.fresh(m, node.low, node.high, node.kind, node.source))
        if not isinstance(guard, Node) and not guard:
            return 0
        path = (*m.state.path, guard) if isinstance(guard, Node) else m.state.path
        if node.op in ("and", "or"):
            first, second = (arg if isinstance(arg, Node) else bool(arg) for arg in args)
            return m.builder.logic(node.op, first, second, path)
        if node.op == "not":
            return m.builder.negation(args[0], path)
        if node.op == "select" and not isinstance(args[0], Node):
            return args[1 if args[0] else 2]  # type: ignore[no-any-return]
        return m.builder.node(node.op, args, node.kind, path, node.site)
