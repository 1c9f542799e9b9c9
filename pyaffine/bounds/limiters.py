"""The lemma for a peak limiter, whose gain falls just as fast as its input rises."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from pyaffine.bounds.matching import Lemma, factor_pairs, fits, is_op
from pyaffine.circuit.nodes import Node, Operand
from pyaffine.domain.interval import EVERYTHING, Interval
from pyaffine.domain.rounding import add_up, mul_up


def limited(node: Node) -> Lemma | None:
    """x · (ceiling / peak), where the peak is at least |x|. The gain may pass a `min` or a `select`."""
    for value, gain in factor_pairs(node, node):
        if not isinstance(value, Node) or not isinstance(gain, Node) or not fits(value, node):
            continue
        is_choice = is_op(gain, "min", node) or is_op(gain, "select", node)
        for arm, ratio in enumerate(gain.args[-2:] if is_choice else [gain]):
            if isinstance(ratio, Node) and is_op(ratio, "div", node) and _covers(ratio.args[1], value):
                test = gain.args[0] if gain.op == "select" else 1 - arm
                return Lemma([ratio.args[0], gain, ratio, value, test], partial(_under_ceiling, 1 - arm))
    return None


def _covers(peak: Operand, value: Node, depth: int = 4) -> bool:
    """Whether peak >= |value| by the way it is computed."""
    if not isinstance(peak, Node) or not depth or peak.pooled or not fits(peak, value):
        return False
    if peak.op == "abs":
        return peak.args[0] is value
    parts = list(peak.args) if peak.op == "max" else []
    if peak.op == "add":
        parts = [a for a, b in (peak.args, peak.args[::-1]) if not isinstance(b, Node) and b >= 0]
    elif peak.op == "select" and isinstance(test := peak.args[0], Node) and test.op in ("lt", "le"):
        parts = list(test.args) if test.args[::-1] == peak.args[1:] else []  # a `max`, spelled out
    return any(_covers(part, value, depth - 1) for part in parts)


def _under_ceiling(wanted: int, ranges: Sequence[Interval], error: tuple[float, float]) -> Interval:
    ceiling, gain, ratio, value, test = ranges
    if test != Interval(wanted, wanted) or gain.low < 0 or not (ratio.is_finite and value.is_finite):
        return EVERYTHING
    relative, absolute = error
    underflow = mul_up(2 * absolute, add_up(value.magnitude, 1.0))
    most = add_up(mul_up(ceiling.magnitude, 1 + 4 * relative), underflow)
    return Interval(-most, most)
