"""Finds filters that only run in some passes, and keep their state or start afresh in the others.

With the idle passes left out such a filter is the same filter, so long as all that feeds it counts as noise.
"""

from __future__ import annotations

from collections.abc import Hashable

from pyaffine.bounds.study import Study
from pyaffine.circuit.nodes import Node, Operand, Slot
from pyaffine.domain.number import Number

_MOST_GROUPS = 4
_DEEPEST = 12
_KEEPS, _RESTARTS, _RUNS = "keeps", "restarts", "runs"


def held_groups(study: Study) -> list[dict[Slot, Operand | None]]:
    """Sets of slots that run, keep and restart together, each with its next value in a pass that runs."""
    groups: dict[Hashable, dict[Slot, Operand | None]] = {}
    for slot, source in study.shape.nexts.items():
        if not slot.pooled and len(slot.history) == 1 and isinstance(source, Node) and source.op == "select":
            updates: dict[Operand, None] = {}
            pattern = _pattern(study, slot, source, updates, _DEEPEST)
            if pattern != _RUNS and len(updates) == 1:
                groups.setdefault(pattern, {})[slot] = next(iter(updates))
    return sorted(groups.values(), key=len, reverse=True)[:_MOST_GROUPS]


def _pattern(
    study: Study, slot: Slot, operand: Operand, updates: dict[Operand, None], depth: int
) -> Hashable:
    """The tree of tests that chooses the slot's next value, with what it does at each leaf."""
    start = study.state.cells[slot][0]
    if operand is slot:
        return _KEEPS
    if not isinstance(operand, Node):
        is_start = start.interval == (operand, operand) if isinstance(start, Number) else start == operand
        if is_start:
            return _RESTARTS
    elif operand.op == "select" and depth and study.shape.owns(operand):
        inner: dict[Operand, None] = {}
        arms = [_pattern(study, slot, arm, inner, depth - 1) for arm in operand.args[1:]]
        if arms != [_RUNS, _RUNS]:
            updates.update(inner)
            return operand.args[0], *arms
    updates[operand] = None
    return _RUNS
