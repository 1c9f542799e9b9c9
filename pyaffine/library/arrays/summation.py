"""Sums whose order NumPy leaves open: pairwise, in SIMD lanes, or with fused multiply-adds.

In any order, each term is off by at most one rounding per operation that it passes through.
So every term gets a factor near 1 of its own, which keeps a linear loop linear, and keeps signs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyaffine.circuit.kinds import INT, Kind
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays.entering import check_finite
from pyaffine.library.arrays.operands import plains, really
from pyaffine.library.arrays.scalars import roughly
from pyaffine.library.arrays.views import KINDS, View, grid_of, scalar_or
from pyaffine.semantics import arithmetic, bags, casts, comparing
from pyaffine.semantics.arithmetic import binary
from pyaffine.semantics.casts import as_kind
from pyaffine.semantics.kinds import typed
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

# The longest array, as a power of two, that a sum of unknown length is taken to have.
LONGEST = {"float64": 32, "float32": 24, "float16": 10}
# NumPy sums one whole axis pairwise, in blocks of 128 and buffers of 8192.
PAIRWISE_DEPTH, BUFFER = 200, 8192


def is_zero(value: Value) -> bool:
    return not isinstance(value, Node) and bool(value == 0)


def term(m: Machine, a: Value, b: Value, terms: int) -> Value:
    """The product, as it counts in a sum of that many terms. Integers come out exact, and untyped."""
    kind = arithmetic.number_kind(a)
    if kind.format == "integer":
        return binary(m, "*", as_kind(m, a, INT), as_kind(m, b, INT))
    roundings = 2 * terms if terms > 1 else 0  # the real sum's, and those of the sum that is emitted
    if isinstance(a, Node) and isinstance(b, Node):
        return roughly(m, binary(m, "*", a, b), roundings)
    constant, other = (b, a) if isinstance(a, Node) else (a, b)
    return binary(m, "*", roughly(m, constant, roundings), other)


def added(m: Machine, terms: Sequence[Value], kind: Kind) -> Value:
    """Terms that have their factors already. An integer sum wraps at the end, as it does on the way."""
    m.spend(len(terms) // 2)
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms = [*(binary(m, "+", a, b) for a, b in pairs), *terms[len(terms) // 2 * 2 :]]
    if not terms or kind.format != "integer":
        return terms[0] if terms else typed(0, kind)
    return casts.cast(m, terms[0], kind)


def dot(m: Machine, left: Sequence[Value], right: Sequence[Value], kind: Kind) -> Value:
    pairs = [(a, b) for a, b in zip(left, right, strict=True) if not (is_zero(a) or is_zero(b))]
    return added(m, [term(m, a, b, len(pairs)) for a, b in pairs], kind)


def total(m: Machine, cells: Sequence[Value], kind: Kind) -> Value:
    cells = [cell for cell in cells if not is_zero(cell)]
    if kind.format == "integer":
        return added(m, [as_kind(m, cell, INT) for cell in cells], kind)
    return added(m, [roughly(m, cell, 2 * len(cells) if len(cells) > 2 else 0) for cell in cells], kind)


def depth(m: Machine, kind: Kind, count: Value, pairwise: bool) -> int:
    """The most additions that one term of a sum passes through."""
    most = m.integers.span(count)[1]
    if most > 2 ** LONGEST[kind.format] and isinstance(count, Node):
        most = 2 ** LONGEST[kind.format]
        m.ledger.assume(f"an array that is summed in {kind.name} has at most {most:,} elements")
    return int(min(most, PAIRWISE_DEPTH + most // BUFFER) if pairwise else most)


def typical(m: Machine, bag: Node, count: Value, pairwise: bool) -> Value:
    """A number that, times `count`, is any sum of that many members of a bag: their mean, as rounded."""
    return roughly(m, bags.pick(m, bag), depth(m, bag.kind, count, pairwise) + 3)


def long_total(m: Machine, bag: Node, count: Value, kind: Kind, pairwise: bool) -> Value:
    """The sum of `count` members of a bag."""

    def some() -> Value:
        if kind.format != "integer":
            return binary(m, "*", typical(m, bag, count, pairwise), casts.cast(m, count, kind))
        scaled = binary(m, "*", as_kind(m, bags.pick(m, bag), INT), count)
        exact = bags.pick(m, bags.bag_of(m, [scaled]))  # anything between two multiples, too
        narrow = bag.kind.limits and bag.kind.limits[1] < 2**32 and kind.limits and kind.limits[1] > 2**62
        if narrow and isinstance(count, Node):
            m.ledger.assume(f"an array that is summed in {kind.name} has fewer than {2**31:,} elements")
            return as_kind(m, exact, kind)
        return casts.cast(m, exact, kind)

    return m.branch(comparing.test(m, ">", count, 0), some, lambda: typed(0, kind))


def on_constants(m: Machine, real: Callable[..., Any], views: Sequence[View]) -> Value:
    """A real sum or product of constant arrays, with the checks that signals get. None for signals."""
    arrays = plains(m, views)
    if arrays is None:
        return None
    result = np.asarray(really(m, real, *arrays))
    if result.dtype.kind in "iu" and result.size:
        _check_wrapping(m, real, arrays, result)
    else:
        check_finite(m, result, arrays)
    return scalar_or(m, grid_of(m, result))


def _check_wrapping(m: Machine, real: Callable[..., Any], arrays: Sequence[Any], result: Any) -> None:
    estimate = really(m, real, *(each.astype(float) for each in arrays))
    if not (np.abs(estimate - result) < 2.0 ** (8 * result.itemsize - 2)).all():
        m.spend(math.prod(each.size for each in arrays) // max(arrays[0].size, 1) * result.size // 200)
        exact = np.asarray(really(m, real, *(each.astype(object) for each in arrays)), object)
        for extreme in (exact.min(), exact.max()):
            casts.fit(m, int(extreme), KINDS[result.dtype])
