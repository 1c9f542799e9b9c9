"""`lfilter` and `sosfilt`: recurrences that repeat SciPy's own operations, in its order."""

from __future__ import annotations

import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyaffine.library.arrays import summation
from pyaffine.library.arrays.convolution import direct_step, transposed_step
from pyaffine.library.arrays.entering import adopt, check_finite, function
from pyaffine.library.arrays.mapping import spread
from pyaffine.library.arrays.operands import axis_of, converted, plains, really, view_of
from pyaffine.library.arrays.reducing import State, Step, line_count, lines, scanned
from pyaffine.library.arrays.shaping import flattened
from pyaffine.library.arrays.views import (
    KNOWN_LENGTH_HELP,
    DType,
    Strip,
    View,
    as_grid,
    is_short,
    kind_for,
    new_grid,
)
from pyaffine.library.registry import table
from pyaffine.semantics import exceptions
from pyaffine.semantics.arithmetic import binary
from pyaffine.semantics.comparing import test
from pyaffine.semantics.kinds import typed
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

SIGNAL = table("scipy.signal")


def on_constants(m: Machine, name: str, arrays: Sequence[View | None], *options: Any, **named: Any) -> Value:
    """The real filter's result, or None if an array holds signals. The last array is `zi`."""
    constants = plains(m, arrays)
    if constants is None:
        return None
    *given, state = constants
    m.spend(given[0].size * given[-1].size // 20_000)
    real = getattr(importlib.import_module("scipy.signal"), name)
    result = really(m, real, *given, *options, **named, **({} if state is None else {"zi": state}))
    check_finite(m, result if state is None else result[0], [each for each in constants if each is not None])
    return adopt(m, result)


def _product(m: Machine, coefficient: Value, cell: Value) -> Value:
    return coefficient if summation.is_zero(coefficient) else binary(m, "*", coefficient, cell)


def _lfilter_step(m: Machine, b: Sequence[Value], a: Sequence[Value]) -> Step:
    """Transposed direct form II."""

    def step(x: Value, state: State) -> tuple[Value, State]:
        fed = [_product(m, tap, x) for tap in b]
        fed[:-1] = [binary(m, "+", held, new) for held, new in zip(state, fed, strict=False)]
        y = fed[0]
        return y, tuple(
            binary(m, "-", held, _product(m, tap, y)) for held, tap in zip(fed[1:], a[1:], strict=True)
        )

    return step


def _sosfilt_step(m: Machine, sections: Sequence[Value]) -> Step:
    def step(x: Value, state: State) -> tuple[Value, State]:
        after: list[Value] = []
        for place in range(len(sections) // 6):
            b0, b1, b2, _, a1, a2 = sections[6 * place : 6 * place + 6]
            y = binary(m, "+", _product(m, b0, x), state[2 * place])
            first = binary(m, "-", _product(m, b1, x), _product(m, a1, y))
            after += (
                binary(m, "+", first, state[2 * place + 1]),
                binary(m, "-", _product(m, b2, x), _product(m, a2, y)),
            )
            x = y
        return x, tuple(after)

    return step


def _working_type(m: Machine, views: Sequence[View | None]) -> DType:
    dtype = np.result_type(*(view.dtype for view in views if view is not None))
    if dtype not in (np.float32, np.float64):
        m.refuse(f"filtering signals in {dtype} is not supported", "convert them to float32 or float64")
    return dtype


def _filtered(
    m: Machine,
    x: View,
    axis: int,
    step: Step,
    zi: View | None,
    shape: Sequence[Value],
    along: Sequence[int],
    cost: int,
) -> Value:
    """`shape` is that of `zi`, in which one line's state lies along the axes `along`."""
    size = math.prod(shape[each] for each in along)
    if zi is None:
        start = (typed(0, kind_for(m, x.dtype)),) * size
        return scanned(m, x, axis, step, [start] * line_count(x, axis), cost)[0]
    if isinstance(x, Strip) and x.axis != axis and not is_short(x):
        m.refuse("`zi` needs the other axes to have known lengths", KNOWN_LENGTH_HELP)
    if len(zi.dims) != len(shape) or any(zi.dims[each] != shape[each] for each in along):
        exceptions.throw(m, ValueError, f"`zi` must have the shape {tuple(shape)}")
    cells, rows = list(spread(m, as_grid(m, converted(m, zi, x.dtype)), shape)), lines(shape, along).tolist()
    y, finals = scanned(m, x, axis, step, [tuple(cells[place] for place in row) for row in rows], cost)
    for row, final in zip(rows, finals, strict=True):
        for place, cell in zip(row, final, strict=True):
            cells[place] = cell
    return y, new_grid(m, cells, shape, x.dtype)


@function("lfilter", into=SIGNAL)
def lfilter(m: Machine, b: Value, a: Value, x: Value, axis: Value = -1, zi: Value = None) -> Value:
    top, bottom, signal = (view_of(m, each) for each in (b, a, x))
    state, along = None if zi is None else view_of(m, zi), axis_of(m, axis, len(signal.dims))
    if (result := on_constants(m, "lfilter", [top, bottom, signal, state], along)) is not None:
        return result
    dtype = _working_type(m, [top, bottom, signal, state])
    kind = kind_for(m, dtype)
    forward, back = (list(converted(m, flattened(m, view), dtype).cells(m)) for view in (top, bottom))
    if len(top.dims) > 1 or len(bottom.dims) > 1 or not forward or not back:
        exceptions.throw(m, ValueError, "`b` and `a` must be vectors with at least one element")
    scale, size = back[0], max(len(forward), len(back))
    if not (summation.is_zero(binary(m, "-", scale, 1))):
        forward, back = ([binary(m, "/", tap, scale) for tap in taps] for taps in (forward, back))
    if len(back) == 1:  # SciPy convolves, in whatever order NumPy likes
        step = (direct_step if state is None else transposed_step)(m, forward, kind)
    else:
        step = _lfilter_step(
            m, *([*taps, *[typed(0, kind)] * (size - len(taps))] for taps in (forward, back))
        )
    shape = [size - 1 if k == along else each for k, each in enumerate(signal.dims)]
    return _filtered(m, converted(m, signal, dtype), along, step, state, shape, [along], 4 * size)


@function("sosfilt", into=SIGNAL)
def sosfilt(m: Machine, sos: Value, x: Value, axis: Value = -1, zi: Value = None) -> Value:
    sections, signal = as_grid(m, view_of(m, sos)), view_of(m, x)
    state, along = None if zi is None else view_of(m, zi), axis_of(m, axis, len(signal.dims))
    if (result := on_constants(m, "sosfilt", [sections, signal, state], along)) is not None:
        return result
    if sections.dims[-1:] != (6,) or len(sections.dims) > 2:
        exceptions.throw(m, ValueError, "`sos` must have the shape (sections, 6)")
    dtype = _working_type(m, [sections, signal, state])
    cells = list(converted(m, sections, dtype).cells(m))
    for leading in cells[3::6]:
        exceptions.insist(m, test(m, "==", leading, 1), ValueError)
    shape = [len(cells) // 6, *(2 if k == along else each for k, each in enumerate(signal.dims))]
    step = _sosfilt_step(m, cells)
    return _filtered(
        m, converted(m, signal, dtype), along, step, state, shape, [0, along + 1], 2 * len(cells)
    )
