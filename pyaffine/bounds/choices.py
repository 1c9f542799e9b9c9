"""The operations that give one of several values: `either`, `lookup`, `bag` and `pick`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from pyaffine.bounds.path import Path
from pyaffine.circuit.nodes import Node, Operand
from pyaffine.domain.interval import Interval, hull_of
from pyaffine.domain.narrowing import join_narrowed
from pyaffine.domain.number import Number

if TYPE_CHECKING:
    from pyaffine.bounds.walker import Walker

# Among more candidates than this, the forms are unlikely to have anything in common.
_FEW = 4


def choose(walker: Walker, node: Node, path: Path) -> Number | None:
    """None if there is nothing to choose from."""
    candidates = node.args
    if node.op == "lookup":
        index = path.range(node.args[0])
        candidates = () if index is None else cells_at(node.args[1:], index)
    walker.context.charge(len(candidates) // 32)
    if node.op in ("bag", "pick") or node.pooled or len(candidates) > _FEW:
        found = hull_of_operands(candidates, path)
        return found and Number(found)
    joined = None
    for candidate in candidates:
        if number := walker.read(path, candidate):
            joined = (
                number if joined is None else join_narrowed(joined, path.narrowing, number, path.narrowing)
            )
    return joined


def cells_at(cells: Sequence[Operand], index: Interval) -> tuple[Operand, ...]:
    size = len(cells)
    inside = index.meet(Interval(-size, size - 1))
    if inside is None or (inside := inside.as_integers()) is None:
        return ()
    low, high = int(inside.low), int(inside.high)
    return (*cells[size + min(low, 0) : size + min(high + 1, 0)], *cells[max(low, 0) : max(high + 1, 0)])


def hull_of_operands(operands: Iterable[Operand | None], path: Path) -> Interval | None:
    distinct = dict.fromkeys(operands)
    constants = [operand for operand in distinct if operand is not None and not isinstance(operand, Node)]
    fixed = Interval(min(constants), max(constants)) if constants else None
    return hull_of(fixed, *(path.range(operand) for operand in distinct if isinstance(operand, Node)))
