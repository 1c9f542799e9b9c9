"""What to do about a range that is not met: scale the input, or add bits."""

from __future__ import annotations

import math

from pyaffine.analysis.inputs import LENGTH, Address
from pyaffine.analysis.tracing import Trace
from pyaffine.analysis.wording import rounded
from pyaffine.bounds import Bounds, bound
from pyaffine.circuit.nodes import Input
from pyaffine.circuit.walk import nodes_in
from pyaffine.domain.interval import Interval
from pyaffine.semantics.ledger import CheckKey

CHEAP_WORK = 60_000  # an analysis of at most this much is repeated to try a scale


def remedies(trace: Trace, bounds: Bounds, key: CheckKey) -> list[str]:
    found = bounds.ranges[key]
    share = _room(key, found)
    if not 0 < share < 1:
        return []
    bits = 1
    while not _fits_with(key, found, bits, trace.ledger.integral[key]):
        bits += 1
    advice = [f"add {bits} bit{'s' * (bits > 1)}"]
    if bounds.work <= CHEAP_WORK and (scale := _proved_scale(trace, key, share)):
        advice.insert(
            0, f"scale the input by {scale} ({rounded(20 * math.log10(float(scale)), False, 3)} dB)"
        )
    return advice


def _room(key: CheckKey, found: Interval) -> float:
    """The factor that would bring the bound inside the claim; 0 if none does."""
    if not (key.low <= 0 <= key.high and -1e300 < found.low <= found.high < 1e300):
        return 0
    sides = [(key.high, found.high), (-key.low, -found.low)]
    return min((limit / peak for limit, peak in sides if peak > limit), default=1)


def _fits_with(key: CheckKey, found: Interval, bits: int, integral: bool) -> bool:
    return bool(key.low * 2**bits <= found.low and found.high <= (key.high + integral) * 2**bits - integral)


def _proved_scale(trace: Trace, key: CheckKey, share: float) -> str | None:
    """A factor for every input whose range holds zero, under which the claim is proved."""
    inputs = [
        node
        for node in nodes_in(trace.circuit)
        if isinstance(node, Input) and isinstance(node.address, Address)
    ]
    ranges = {
        node: (node.low, node.high)
        for node in inputs
        if node.source == node.address.parameter and LENGTH not in node.address.steps  # type: ignore[attr-defined]
        if -1e300 < node.low <= 0 <= node.high < 1e300
    }
    try:
        for _ in range(3 if ranges else 0):
            scale = rounded(share * (1 - 1e-9), False, 4)
            for node, ends in ranges.items():
                whole = math.trunc if node.kind.format == "integer" else float
                node.low, node.high = (whole(end * float(scale)) for end in ends)
            found = bound(trace.circuit, trace.settings).ranges.get(key)
            if found is None or (room := _room(key, found)) == 0:
                return None
            if key.low <= found.low and found.high <= key.high:
                return scale
            share = float(scale) * room**1.5
    finally:
        for node, ends in ranges.items():
            node.low, node.high = ends
    return None
