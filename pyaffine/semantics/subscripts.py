"""Indices and slices: their bounds checks, and the cells that they can mean."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pyaffine.circuit.kinds import INT
from pyaffine.circuit.nodes import Guard, Node
from pyaffine.semantics import (
    arithmetic,
    bags,
    comparing,
    exceptions,
    iteration,
    limits,
    merging,
    operators,
)
from pyaffine.semantics.kinds import operand
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

IN_BOUNDS = "the index is in bounds"


def checked_index(m: Machine, key: Value, length: Value) -> Value:
    """`key` as an integer in [-length, length)."""
    index = key if type(key) is int else operators.index(m, key)
    if type(index) is int and type(length) is int:
        if not -length <= index < length:
            exceptions.fail(m, "index", IN_BOUNDS, IndexError)
        return index
    low, high = m.integers.exact_span(index)
    inside: Guard = True
    if type(length) is not int or not -length <= low <= high < length:
        above = comparing.test(m, ">=", index, 0) is True or comparing.test(
            m, ">=", index, arithmetic.unary(m, "-", length)
        )
        inside = m.both(_below(m, index, length), above)
    exceptions.demand(m, "index", inside, IN_BOUNDS, IndexError)
    return index


def _below(m: Machine, index: Value, length: Value) -> Guard:
    """index < length. Given n < length, `n - lag` needs only lag >= 0, which ranges can show."""
    below = comparing.test(m, "<", index, length)
    if isinstance(below, Node) and isinstance(length, Node):
        spare = m.integers.combine(m.integers.linear(length), m.integers.linear(index).plus(1), -1)
        for fact in m.facts():
            rest = m.integers.combine(spare, fact, -1)
            if rest.terms and len(rest.terms) < len(spare.terms):
                below = m.any_of(comparing.test(m, ">=", arithmetic.from_linear(m, rest), 0), below)
    return below


def look_up(m: Machine, cells: Sequence[Value], index: Value) -> Value:
    """The element at a checked index."""
    if not isinstance(index, Node):
        return cells[index]
    if not cells:
        m.stop()  # no index passes its check
    kind = bags.kind_of_all(m, cells)
    if kind is None:
        position = arithmetic.binary(m, "%", index, len(cells))
        return comparing.cases(m, position, lambda k: cells[k], "an index into a list of objects")
    if len(cells) > limits.LARGEST_LOOKUP or (
        len(cells) > 64 and any(isinstance(cell, Node) for cell in cells)
    ):
        return bags.pick(m, bags.bag_of(m, cells))
    return m.emit("lookup", (index, *(operand(m, cell) for cell in cells)), kind)


def with_slice(m: Machine, key: slice, length: int, use: Any) -> Value:
    """`use(span)` for each slice of constants that `key` can be."""
    bounds = [
        None if bound is None else operators.index(m, bound) for bound in (key.start, key.stop, key.step)
    ]
    for place, bound in enumerate(bounds):
        if isinstance(bound, Node):
            clipped = comparing.extreme(m, "min", comparing.extreme(m, "max", bound, -length - 1), length)

            def fixed(k: int, place: int = place) -> Value:
                return with_slice(m, slice(*[*bounds[:place], k, *bounds[place + 1 :]]), length, use)

            return comparing.cases(m, bound if place == 2 else clipped, fixed, "this slice")
    if bounds[2] == 0:
        exceptions.throw(m, ValueError, "a slice's step cannot be zero")
    return use(slice(*bounds))


def slice_bounds(m: Machine, key: slice, length: Value) -> tuple[Value, Value, int]:
    """The first index, the count and the step of a slice of a sequence of any length."""
    step = 1 if key.step is None else operators.index(m, key.step)
    if isinstance(step, Node) or step == 0:
        m.refuse("a slice's step must be a constant other than zero")
    lowest, highest = (0, length) if step > 0 else (-1, arithmetic.binary(m, "-", length, 1))

    def from_start(bound: Value, default: Value) -> Value:
        if bound is None:
            return default
        bound = operators.index(m, bound)
        return merging.select(
            m, comparing.test(m, "<", bound, 0), arithmetic.binary(m, "+", bound, length), bound, INT
        )

    # Each end is clipped on one side only: past the other side the slice is empty anyway.
    if step > 0:
        start = comparing.extreme(m, "max", from_start(key.start, lowest), lowest)
        stop = comparing.extreme(m, "min", from_start(key.stop, highest), highest)
    else:
        start = comparing.extreme(m, "min", from_start(key.start, highest), highest)
        stop = comparing.extreme(m, "max", from_start(key.stop, lowest), lowest)
    return start, iteration.Steps(start, stop, step).length(m), step
