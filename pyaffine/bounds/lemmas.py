"""Facts about a few shapes of expression that neither intervals nor affine forms see.

Each gives an interval that holds the computed value, rounding included. docs/method.md has the proofs.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, nextafter

from pyaffine.bounds.limiters import limited
from pyaffine.bounds.matching import Lemma, factor_pairs, fits, is_op
from pyaffine.circuit.nodes import Node, Operand, Slot
from pyaffine.domain.formats import rounding_error
from pyaffine.domain.interval import EVERYTHING, Interval, add, divide, multiply, subtract
from pyaffine.domain.rounding import add_up, mul_up

_LONGEST_SHIFT = 4096
_SHARE = Interval(0.0, 1.0)
_ONE = Interval(1.0, 1.0)


def find_lemma(node: Node) -> Lemma | None:
    if node.op == "mul":
        return None if node.pooled else _square(node) or limited(node)
    if node.op in ("mod", "fmod") and node.kind.format == "float64":
        return Lemma(node.args, _below_divisor)
    if node.op in ("add", "sub") and not node.pooled:
        if node.kind.format == "integer":
            return _whole_approach(node)
        return _approach(node) or _approach_in_two_steps(node) or _mix(node) or _expanded_mix(node)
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


def _approach(node: Node) -> Lemma | None:
    """level + rate·(goal - level), also with a division and with the signs turned."""
    orders = [node.args, node.args[::-1]] if node.op == "add" else [node.args]
    for level, move in orders:
        if not isinstance(move, Node) or not (is_op(move, "mul", node) or is_op(move, "div", node)):
            continue
        for gap, rate in [move.args, move.args[::-1]] if move.op == "mul" else [move.args]:
            if isinstance(gap, Node) and is_op(gap, "sub", node):
                goal, same = gap.args if node.op == "add" else gap.args[::-1]
                if same is level and fits(level, node) and fits(goal, node):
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


def _goal(node: Node, level: Operand, gap: Operand) -> Operand | None:
    """If the node moves `level` by a multiple of `gap`: where a whole step would take it."""
    if not isinstance(gap, Node) or not is_op(gap, "sub", node):
        return None
    goal, same = gap.args if node.op == "add" else gap.args[::-1]
    return goal if same is level else None


def _moves(node: Node) -> list[tuple[Operand, Node]]:
    orders = [node.args, node.args[::-1]] if node.op == "add" else [node.args]
    return [(level, move) for level, move in orders if isinstance(move, Node)]


def _approach_in_two_steps(node: Node) -> Lemma | None:
    """level + (goal - level)·time / constant."""
    for level, move in _moves(node):
        for gap, time in factor_pairs(move.args[0], node) if is_op(move, "div", node) else ():
            goal = _goal(node, level, gap)
            if goal is not None and fits(level, node) and fits(goal, node):
                return Lemma([level, goal, time, move.args[1], move.args[0]], _between_in_two_steps)
    return None


def _between_in_two_steps(ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    level, goal, time, divisor, product = ranges
    if divisor.low <= 0 or not (level.is_finite and goal.is_finite and product.is_finite):
        return EVERYTHING
    # The product's rounding is one more factor of the rate. If it underflows, the move keeps its sign.
    slip = Interval(1 - 2 * error[0], 1 + 2 * error[0])
    rate = multiply(divide(time, divisor) or EVERYTHING, slip)
    stray = divide(Interval(-4 * error[1], 4 * error[1]), Interval(min(divisor.low, 1.0), 1.0)) or EVERYTHING
    return _between([level, add(goal, stray), rate, product], error)


def _whole_approach(node: Node) -> Lemma | None:
    """level + ((goal - level)·weight + bias) // scale, or with a shift. Weight and bias may be left out."""
    for level, move in _moves(node):
        if not (is_op(move, "rshift", node) or is_op(move, "floordiv", node)):
            continue
        total = move.args[0]
        sums: list[tuple[Operand, ...]] = [(total, 0)]
        if isinstance(total, Node) and is_op(total, "add", node):
            sums += total.args, total.args[::-1]
        for product, bias in sums:
            for gap, weight in [(product, 1), *factor_pairs(product, node)]:
                if (goal := _goal(node, level, gap)) is not None:
                    bound = _whole_between_shifted if move.op == "rshift" else _whole_between
                    return Lemma([level, goal, weight, bias, move.args[1]], bound)
    return None


def _whole_between(ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    """The exact move lies between 0 and the gap. Both are whole, so a bias under 1 and a floor keep it so."""
    level, goal, weight, bias, scale = ranges
    is_share = weight.low >= 0 and weight.high <= scale.low and bias.low >= 0 and bias.high < scale.low
    return level.hull(goal) if is_share else EVERYTHING


def _whole_between_shifted(ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    places = ranges[-1].low
    if not 0 <= places <= _LONGEST_SHIFT:
        return EVERYTHING
    return _whole_between([*ranges[:-1], Interval(1 << int(places), inf)], error)


def _expanded_mix(node: Node) -> Lemma | None:
    """level - share·level + share·goal, in either order."""
    inner, last = node.args
    if not isinstance(inner, Node) or not is_op(inner, "sub" if node.op == "add" else "add", node):
        return None
    level, first = inner.args
    taken, given = (first, last) if node.op == "add" else (last, first)
    for share, same in factor_pairs(taken, node):
        for other, goal in factor_pairs(given, node):
            if same is level and other is share and isinstance(share, Node):
                return Lemma([share, goal, level, taken, given, inner], _mixed_expanded)
    return None


def _mixed_expanded(ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    """Four roundings, of values that come to at most five times the greater operand."""
    return _mixed(ranges, (2 * error[0], 2 * error[1]))


def _mix(node: Node) -> Lemma | None:
    """share·first + (1 - share)·second."""
    left, right = node.args
    if node.op != "add" or not (is_op(left, "mul", node) and is_op(right, "mul", node)):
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
    if is_op(rest, "sub", like):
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
