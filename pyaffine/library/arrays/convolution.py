"""Convolution. Along an axis of unknown length it is a recurrence, so the linear solver sees a filter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import INT, Kind
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays import summation
from pyaffine.library.arrays.creation import Parameter
from pyaffine.library.arrays.entering import function
from pyaffine.library.arrays.operands import converted, fixed, view_of
from pyaffine.library.arrays.reducing import MOST_SCANNED, State, Step
from pyaffine.library.arrays.shaping import flattened, flipped
from pyaffine.library.arrays.stores import bag_in, series_of_cells
from pyaffine.library.arrays.views import (
    KNOWN_LENGTH_HELP,
    View,
    as_strip,
    copied,
    is_short,
    kind_for,
    new_grid,
    new_strip,
    settled,
    surveyed,
)
from pyaffine.semantics import bags, casts, comparing, exceptions, series
from pyaffine.semantics.arithmetic import binary
from pyaffine.semantics.comparing import test
from pyaffine.semantics.kinds import typed
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.tapes import Series
from pyaffine.semantics.values import Value


def direct_step(m: Machine, taps: Sequence[Value], kind: Kind) -> Step:
    """The state is the earlier inputs, newest first."""

    def step(cell: Value, state: State) -> tuple[Value, State]:
        line = (cell, *state)
        return summation.dot(m, taps, line, kind), line[:-1]

    return step


def transposed_step(m: Machine, taps: Sequence[Value], kind: Kind) -> Step:
    """The state is the outputs that would follow if the input ended here. Integers are not yet wrapped."""

    def step(cell: Value, state: State) -> tuple[Value, State]:
        terms = [0 if summation.is_zero(tap) else summation.term(m, tap, cell, len(taps) + 1) for tap in taps]
        sums = [binary(m, "+", earlier, new) for earlier, new in zip(state, terms, strict=False)]
        first, *rest = *sums, casts.as_kind(m, terms[-1], INT if kind.limits else kind)
        return casts.cast(m, first, kind), tuple(rest)

    return step


def _may_fall_silent(source: Series, count: Value) -> bool:
    """Whether the cells past its end are free inputs that may all be zero, and so can stand for padding."""
    if not (
        isinstance(source, Parameter) and source.length_of is count and source.bag and source.bag.op == "bag"
    ):
        return False
    ends = [end for end in source.bag.args if not isinstance(end, Node)]
    return len(ends) == 2 and min(ends) <= 0 <= max(ends)


def _full(
    m: Machine, source: Series, count: Value, taps: Sequence[Value], kind: Kind
) -> tuple[Series, Series]:
    """Every output; and a series that agrees with it before the input ends."""
    padded = _may_fall_silent(source, count)
    step = (direct_step if padded else transposed_step)(m, taps, kind)
    start = (typed(0, kind if padded or not kind.limits else INT),) * (len(taps) - 1)
    head = series.Recurrence(m, kind, lambda index, state: step(source.at(m, index), state), start)
    tail = series.survey(m, head, binary(m, "+", count, len(start)) if padded else count)
    if padded or not tail:
        return head, head
    return series.joined(
        m, head, count, series_of_cells(m, [casts.cast(m, cell, kind) for cell in tail])
    ), head


def _over_other_inputs(m: Machine, source: Series, taps: Sequence[Value], bag: Node) -> Series:
    """The same filter on free inputs of the same range."""
    assert isinstance(source, Parameter)
    inputs, step = (
        series.Formula(m, source.kind, source.formula, source.bag),
        direct_step(m, taps, source.kind),
    )
    start = (typed(0, source.kind),) * (len(taps) - 1)
    outputs = series.Recurrence(m, source.kind, lambda index, state: step(inputs.at(m, index), state), start)
    outputs.bag = bag
    return outputs


def _window(m: Machine, mode: str, long: Value, short: Value) -> tuple[Value, Value]:
    """Where the result starts among all the outputs, and its length."""
    if mode == "full":
        return 0, binary(m, "+", long, binary(m, "-", short, 1))
    if mode == "same":
        return binary(m, "//", binary(m, "-", short, 1), 2), long
    return binary(m, "-", short, 1), binary(m, "+", binary(m, "-", long, short), 1)


def convolved(m: Machine, a: View, v: View, mode: Any) -> Value:
    """`numpy.convolve` of two vectors of one type."""
    for view in (a, v):
        exceptions.insist(m, test(m, ">", view.dims[0], 0), ValueError)
    a, v = (v, a) if not is_short(v) or (is_short(a) and a.dims[0] < v.dims[0]) else (a, v)
    if is_short(a):
        m.spend(a.dims[0] * v.dims[0] // 20_000)
        if (result := summation.on_constants(m, lambda x, y: np.convolve(x, y, mode), [a, v])) is not None:
            return result
    if isinstance(v.dims[0], Node):
        m.refuse("a convolution needs one array of known length", KNOWN_LENGTH_HELP)
    kind, taps, length = kind_for(m, a.dtype), list(v.cells(m)), a.dims[0]
    if is_short(a) and length * len(taps) <= MOST_SCANNED:
        start, count = _window(m, mode, length, len(taps))
        line = [typed(0, kind)] * (len(taps) - 1)
        line = [*line, *a.cells(m), *line]
        cells = [
            summation.dot(m, taps[::-1], line[k : k + len(taps)], kind) for k in range(start, start + count)
        ]
        return new_grid(m, cells, (count,), a.dtype)
    [source] = as_strip(m, a, 0).frozen(m)
    whole, head = _full(m, source, length, taps, kind)
    start, count = _window(m, mode, length, len(taps))
    usual, longer = (
        series.sliced(m, head if mode == "valid" else whole, Linear(start), 1),
        test(m, ">=", length, len(taps)),
    )
    if mode == "full" or longer is True:
        lane = surveyed(m, a.dtype, lambda index: usual.at(m, index), count) if mode == "valid" else usual
        return new_strip(m, [lane], (1,), 0, count, a.dtype)
    # NumPy swaps the two when the signal is the shorter, which moves the result among the outputs.
    bag = bag_in(m, whole)
    unrelated = _over_other_inputs(m, source, taps, bag) if _may_fall_silent(source, length) else None

    def cell(index: Linear) -> Value:
        longer = m.decided(test(m, ">=", length, len(taps)))
        if longer is not True and unrelated is not None:
            # The moved result is the usual one for the same input after a short silence.
            return unrelated.at(m, index.plus(start))
        return m.branch(longer, lambda: usual.at(m, index), lambda: bags.pick(m, bag))

    count = comparing.extreme(m, "max", count, _window(m, mode, len(taps), length)[1])
    return new_strip(m, [series.Formula(m, kind, cell, bag)], (1,), 0, count, a.dtype)


def vectors(m: Machine, a: Value, v: Value, mode: Value) -> tuple[View, View, str]:
    views = [view_of(m, each) for each in (a, v)]
    if any(len(view.dims) > 1 for view in views):
        exceptions.throw(m, ValueError, "a convolution takes two vectors")
    if fixed(m, mode, "the mode") not in ("full", "same", "valid"):
        exceptions.throw(m, ValueError, "the mode must be 'full', 'same' or 'valid'")
    dtype = np.result_type(*(view.dtype for view in views))
    first, second = (settled(m, converted(m, flattened(m, view), dtype)) for view in views)
    return first, second, mode


@function("convolve")
def _convolve(m: Machine, a: Value, v: Value, mode: Value = "full") -> Value:
    return convolved(m, *vectors(m, a, v, mode))


@function("correlate")
def _correlate(m: Machine, a: Value, v: Value, mode: Value = "valid") -> Value:
    first, second, mode = vectors(m, a, v, mode)
    if (
        result := summation.on_constants(m, lambda x, y: np.correlate(x, y, mode), [first, second])
    ) is not None:
        return result
    if mode == "same" and is_short(first) and (not is_short(second) or first.dims[0] < second.dims[0]):
        return copied(m, flipped(m, convolved(m, second, flipped(m, first), mode)))
    return convolved(m, first, flipped(m, second), mode)
