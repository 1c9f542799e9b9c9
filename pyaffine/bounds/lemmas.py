"""Facts about a few shapes of expression that neither intervals nor affine forms see.

Each gives an interval that holds the computed value, rounding included. docs/method.md has the proofs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf, nextafter
from typing import NamedTuple

from pyaffine.circuit.nodes import Node, Operand, Slot
from pyaffine.domain.formats import rounding_error
from pyaffine.domain.interval import EVERYTHING, Interval, add, divide, multiply, subtract
from pyaffine.domain.rounding import add_up, mul_up

_SHARE = Interval(0.0, 1.0)
_ONE = Interval(1.0, 1.0)


class Lemma(NamedTuple):
    operands: Sequence[Operand]
    # From the operands' ranges, and the (relative, absolute) error of one rounding.
    bound: Callable[[Sequence[Interval], tuple[float, float]], Interval]

    def apply(self, node: Node, ranges: Sequence[Interval], machine: bool) -> Interval:
        error = rounding_error(node.kind.format) if machine else (0.0, 0.0)
        return self.bound([found.as_floats() for found in ranges], error)


def find_lemma(node: Node) -> Lemma | None:
    if node.op == "mul":
        return None if node.pooled else _square(node)
    if node.op in ("mod", "fmod") and node.kind.format == "float64":
        return Lemma(node.args, _below_divisor)
    if node.op in ("add", "sub") and node.kind.format != "integer" and not node.pooled:
        return _approach(node) or _mix(node)
    return None


def _below_divisor(ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    """The remainder of positive floats is exact, so it never rounds up to the divisor."""
    value, divisor = ranges
    if error[0] and value.low >= 0 and 0 < divisor.low <= divisor.high < inf:
        return Interval(0.0, nextafter(divisor.high, 0.0))
    return EVERYTHING


def _square(node: Node) -> Lemma | None:
    """(a·x)·(b·x) has the sign of a·b, since rounding keeps signs."""
    first, second = node.args
    if not isinstance(first, Node) or not isinstance(second, Node) or first is second:
        return None
    for root, left, left_sign in _factorings(first):
        for other, right, right_sign in _factorings(second):
            if root is other:
                flip = left_sign * right_sign
                return Lemma([*left, *right], lambda ranges, _, flip=flip: _sign_of_product(ranges, flip))  # type: ignore[misc]
    return None


def _factorings(node: Node, depth: int = 2) -> list[tuple[Node, list[Operand], int]]:
    """Ways to read the node as root · factors · sign."""
    found: list[tuple[Node, list[Operand], int]] = [(node, [], 1)]
    if depth and node.op in ("mul", "div", "neg", "convert"):
        for index, arg in enumerate(node.args[: 2 if node.op == "mul" else 1]):
            if isinstance(arg, Node):
                rest = [*node.args[:index], *node.args[index + 1 :]]
                flip = -1 if node.op == "neg" else 1
                found += [
                    (root, more + rest, sign * flip) for root, more, sign in _factorings(arg, depth - 1)
                ]
    return found


def _sign_of_product(factors: Sequence[Interval], sign: int) -> Interval:
    for factor in factors:
        if factor.low < 0 < factor.high:
            return EVERYTHING
        sign = sign if factor.low >= 0 else -sign
    return Interval(0.0, inf) if sign > 0 else Interval(-inf, 0.0)


def _is(operand: Operand, op: str, like: Node) -> bool:
    return isinstance(operand, Node) and operand.op == op and operand.kind.format == like.kind.format


def _fits(operand: Operand, like: Node) -> bool:
    """Whether the operand is certainly a number of this node's format."""
    if isinstance(operand, Node):
        return operand.kind.format == like.kind.format
    return (
        abs(operand) <= 2048 and operand == int(operand)
        if like.kind.format != "float64"
        else operand == float(operand)
    )


def _approach(node: Node) -> Lemma | None:
    """level + rate·(goal - level), also with a division and with the signs turned."""
    orders = [node.args, node.args[::-1]] if node.op == "add" else [node.args]
    for level, move in orders:
        if not isinstance(move, Node) or not (_is(move, "mul", node) or _is(move, "div", node)):
            continue
        for gap, rate in [move.args, move.args[::-1]] if move.op == "mul" else [move.args]:
            if isinstance(gap, Node) and _is(gap, "sub", node):
                goal, same = gap.args if node.op == "add" else gap.args[::-1]
                if same is level and _fits(level, node) and _fits(goal, node):
                    return Lemma([level, goal, rate, gap], _between if move.op == "mul" else _between_divided)
    return None


def _between(ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    level, goal, rate, gap = ranges
    if not _SHARE.contains(rate) or (level.is_finite and goal.is_finite and not gap.is_finite):
        return EVERYTHING
    if rate.high > 1 - 4 * error[0]:
        # So near a whole step, rounding may carry the result past the goal.
        overshoot = mul_up(4 * error[0], add_up(level.magnitude, goal.magnitude))
        goal = add(goal, Interval(-overshoot, overshoot))
    return level.hull(goal)


def _between_divided(ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    level, goal, divisor, gap = ranges
    return _between([level, goal, divide(_ONE, divisor) or EVERYTHING, gap], error)


def _mix(node: Node) -> Lemma | None:
    """share·first + (1 - share)·second."""
    left, right = node.args
    if node.op != "add" or not (_is(left, "mul", node) and _is(right, "mul", node)):
        return None
    assert isinstance(left, Node) and isinstance(right, Node)
    for one, other in ((left, right), (right, left)):
        for rest, second in (other.args, other.args[::-1]):
            for share, first in (one.args, one.args[::-1]):
                if isinstance(share, Node) and isinstance(rest, Node) and _is_complement(rest, share, node):
                    bound = (
                        _mixed_from_slots if isinstance(share, Slot) and isinstance(rest, Slot) else _mixed
                    )
                    return Lemma([share, first, second, one, other], bound)
    return None


def _is_complement(rest: Operand | None, share: Operand | None, like: Node, depth: int = 8) -> bool:
    """Whether rest is 1 - share, rounded at most once. Two slots are if they start so and stay so."""
    if not isinstance(rest, Node) or not isinstance(share, Node):
        return isinstance(rest, int | float) and isinstance(share, int | float) and rest == 1 - share
    if _is(rest, "sub", like):
        return rest.args[0] == 1 and rest.args[1] is share
    if not isinstance(rest, Slot) or not isinstance(share, Slot) or depth < 8:
        return False

    def stay(a: Operand | None, b: Operand | None, depth: int) -> bool:
        if isinstance(a, Node) and isinstance(b, Node) and a.op == b.op == "select" and depth:
            return a.args[0] is b.args[0] and all(stay(a.args[arm], b.args[arm], depth - 1) for arm in (1, 2))
        return (a is rest and b is share) or _is_complement(a, b, like, 0)

    starts = len(rest.history) == len(share.history) == 1 and stay(rest.history[0], share.history[0], 0)
    is_set_together = isinstance(rest.next, Node) and rest.next.op == "select"
    return starts and is_set_together and stay(rest.next, share.next, depth)


def _mixed_from_slots(ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    """A constant complement was rounded when it was stored, even if the arithmetic is real."""
    return _mixed(ranges, max(error, rounding_error("float64")))


def _mixed(ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    """The exact value is affine in the share, so it is extreme at one of the share's ends."""
    share, first, second = ranges[:3]
    if not _SHARE.contains(share) or not all(found.is_finite for found in ranges):
        return EVERYTHING
    low, high = (
        add(multiply(Interval(end, end), first), multiply(subtract(_ONE, Interval(end, end)), second))
        for end in share
    )
    exact = low.hull(high)
    relative, absolute = error
    slack = add_up(mul_up(4 * relative, max(first.magnitude, second.magnitude)), 4 * absolute)
    return add(exact, Interval(-slack, slack))
