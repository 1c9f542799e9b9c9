"""The induction step for tapes: which cells near the loop's position are carried from pass to pass."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.nodes import Node
from pyaffine.circuit.walk import nodes_in
from pyaffine.semantics import bags, limits, tapes
from pyaffine.semantics.invariance.opening import as_tape
from pyaffine.semantics.invariance.plan import Parts, Rule, TapeRule, Vary
from pyaffine.semantics.kinds import common_kind, kind_of
from pyaffine.semantics.tapes import Series, Tape
from pyaffine.semantics.values import Mutable, Value

if TYPE_CHECKING:
    from pyaffine.semantics.invariance.closing import Closing


def advance(closing: Closing) -> None:
    """Reads the cells that the next pass's windows start with, and widens windows that were too short."""
    m, trial = closing.m, closing.trial
    for target, rule in closing.plan.tapes.items():
        if target in closing.plan.replaced or type(m.state.content(target)) is not Tape:
            continue
        for index, stride in rule.window.items():
            following = trial.at_pass(index, stride, ahead=1)
            if following not in m.state.content(target).known:
                cell = (
                    target.cell(m, following)
                    if isinstance(target, Series)
                    else tapes.read(m, target, following)
                )
                m.write(target).known[following] = cell
    missed: dict[Mutable, dict[Linear, None]] = {}
    for target, index in trial.misses:
        if trial.entry.has(target) and index.coefficient(trial.loop.count):
            missed.setdefault(target, {})[index] = None
    if missed:
        inside = {*trial.loop.slots, *nodes_in(trial.loop.body)}
        for target, indices in missed.items():
            if type(content := m.state.content(target)) is Tape:
                _widen(closing, target, [*content.known, *indices], list(indices), inside)


def _widen(
    closing: Closing, target: Mutable, touched: list[Linear], missed: list[Linear], inside: set[Node]
) -> None:
    count = closing.trial.loop.count
    if type(closing.trial.head.content(target)) is not Tape:
        return
    for index in missed:
        stride = index.coefficient(count)
        first = closing.m.integers.substitute(index, count, Linear(0))
        rule = closing.plan.tapes.get(target) or TapeRule()
        if any(atom in inside for atom, _ in first.terms) or first in rule.window:
            continue
        gaps = [
            gap for other in touched if (gap := other.gap(index)) and gap % stride == 0 and gap // stride > 0
        ]
        passes = min((gap // stride for gap in gaps), default=0)
        if 0 < passes <= limits.LONGEST_WINDOW and (first, stride) not in rule.refused:
            closing.plan.tapes[target] = rule
            for ahead in range(passes):
                rule.window.setdefault(first.plus(ahead * stride), stride)
            closing.trial.retry = True


def close(closing: Closing, original: Mutable, head: Tape, content: Any) -> None:
    m, trial = closing.m, closing.trial
    rule = closing.plan.tapes.get(original) or TapeRule()
    before = _fingerprint(rule)
    start: Tape = trial.starts.get(original, trial.entry.content(original))
    end = as_tape(m, content, rule.blurred)
    if end is None:
        closing.give_up(original, "a list whose length depends on a signal must hold numbers of one type")
        return
    rule.piled |= end.piled
    if end.origin is not head.origin:
        rule.blurred = True
    else:
        rule.length = closing.value(rule.length, start.length, head.length, end.length)
        _close_written(closing, original, rule, head, end)
        _close_frontier(closing, original, rule, head, end)
        rule.dropped.update(index for index, cell in start.known.items() if end.known.get(index) is not cell)
        _close_window(closing, original, rule, head, end)
    if _fingerprint(rule) != before:
        closing.plan.tapes[original] = rule
        trial.retry = True


def _fingerprint(rule: TapeRule) -> tuple[Any, ...]:
    return (
        rule.length,
        rule.written,
        rule.advance,
        rule.dense,
        rule.blurred,
        rule.piled,
        len(rule.dropped),
        dict(rule.cells),
        len(rule.window),
    )


def _close_written(closing: Closing, original: Mutable, rule: TapeRule, head: Tape, end: Tape) -> None:
    if end.written is head.written or end.written is None:
        return
    kind = end.written.kind
    if head.written is not None and not bags.is_empty(head.written):
        found = (
            head.written.kind
            if bags.is_empty(end.written)
            else common_kind(closing.m, head.written.kind, kind)
        )
        if found is None:
            closing.give_up(original, "a list that grows without end must hold numbers of one type")
            return
        kind = found
    if kind is rule.written:
        head.written.next = end.written  # type: ignore[union-attr]
    rule.written = kind


def _close_frontier(closing: Closing, original: Mutable, rule: TapeRule, head: Tape, end: Tape) -> None:
    if head.frontier is None or rule.advance is None:
        return
    gap = None if end.frontier is None else end.frontier.gap(head.frontier)
    if gap == rule.advance:
        rule.dense = rule.dense and (end.dense or not head.dense)
    elif gap is not None and rule.advance == 0:
        rule.advance = gap
    elif rule.advance and not closing.stubborn(original):
        closing.trial.misfits.append(original)  # the first pass skips cells, or writes them twice
    else:
        rule.advance = None


def _close_window(closing: Closing, original: Mutable, rule: TapeRule, head: Tape, end: Tape) -> None:
    trial = closing.trial
    for index, stride in list(rule.window.items()):
        first = head.known.get(trial.at_pass(index, stride))
        last = end.known.get(trial.at_pass(index, stride, ahead=1))
        if first is None:
            continue  # it joins the window at the next trial
        cell_rule = _varying(closing, first, last)
        if cell_rule is None:
            del rule.window[index]
            rule.refused.add((index, stride))
        elif cell_rule == rule.cells.get(index):
            closing.value(cell_rule, closing.opening.window_start(original, index), first, last)
        else:
            rule.cells[index] = cell_rule


def _varying(closing: Closing, first: Value, last: Value) -> Rule:
    """The rule that makes a slot of every number in a cell."""
    if type(first) is tuple:
        if type(last) is not tuple or len(first) != len(last):
            return None
        rules = tuple(_varying(closing, *pair) for pair in zip(first, last, strict=True))
        return None if None in rules else Parts(rules)
    kind = common_kind(closing.m, kind_of(first), kind_of(last))
    return Vary(kind) if kind else None
