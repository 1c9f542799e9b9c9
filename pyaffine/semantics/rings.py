"""Buffers that are indexed by a cursor, kept in the cursor's frame so that they become delay lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pyaffine.circuit.nodes import Node, Operand
from pyaffine.semantics import bags
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


class Ring:
    """`cells[k]` is the buffer's element (anchor + k) mod its length."""

    __slots__ = ("anchor", "cells")

    def __init__(self, anchor: Operand, cells: list[Value]) -> None:
        self.anchor = anchor
        self.cells = cells

    def copy(self) -> Ring:
        return Ring(self.anchor, self.cells.copy())


def turn(m: Machine, content: Any, anchor: Operand) -> Ring | None:
    """A list or a ring as seen from `anchor`, if the distance to it is known."""
    ring = content if type(content) is Ring else Ring(0, content)
    steps = m.integers.offset(anchor, ring.anchor, len(ring.cells) or 1)
    return None if steps is None else Ring(anchor, ring.cells[steps:] + ring.cells[:steps])


def as_list(m: Machine, ring: Ring) -> list[Value]:
    """In the buffer's own order. Where the cursor is unknown, each cell may be any of them."""
    if not isinstance(ring.anchor, Node) and (turned := turn(m, ring, 0)):
        return turned.cells
    return blurred(m, ring.cells)


def blurred(m: Machine, cells: list[Value]) -> list[Value]:
    for trial in m.trials:
        trial.inexact = True
    bag = bags.bag_of(m, cells)
    return [bags.pick(m, bag) for _ in cells]
