"""What a lemma is, and the tests by which one recognises its shape of expression."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pyaffine.circuit.nodes import Node, Operand
from pyaffine.domain.formats import rounding_error
from pyaffine.domain.interval import Interval


class Lemma(NamedTuple):
    operands: Sequence[Operand]
    # From the operands' ranges, and the (relative, absolute) error of one rounding.
    bound: Callable[[Sequence[Interval], tuple[float, float]], Interval]

    def apply(self, node: Node, ranges: Sequence[Interval], machine: bool) -> Interval:
        error = rounding_error(node.kind.format) if machine else (0.0, 0.0)
        is_whole = node.kind.format == "integer" and node.op != "mul"
        return self.bound(ranges if is_whole else [found.as_floats() for found in ranges], error)


def is_op(operand: Operand, op: str, like: Node) -> bool:
    return isinstance(operand, Node) and operand.op == op and operand.kind.format == like.kind.format


def fits(operand: Operand, like: Node) -> bool:
    """Whether the operand is certainly a number of this node's format."""
    if isinstance(operand, Node):
        return operand.kind.format == like.kind.format
    return (
        abs(operand) <= 2048 and operand == int(operand)
        if like.kind.format != "float64"
        else operand == float(operand)
    )


def factor_pairs(product: Operand, like: Node) -> list[tuple[Operand, ...]]:
    return (
        [product.args, product.args[::-1]]
        if isinstance(product, Node) and is_op(product, "mul", like)
        else []
    )
