"""Functions that give positions. On signals, each may be any position in the array."""

from __future__ import annotations

import numpy as np

from pyaffine.circuit.kinds import INT
from pyaffine.library.arrays.entering import function
from pyaffine.library.arrays.mapping import mapped
from pyaffine.library.arrays.operands import INT64, axis_of, fixed, plains, view_of
from pyaffine.library.arrays.pointwise import elementwise
from pyaffine.library.arrays.scalars import position_in, up_to
from pyaffine.library.arrays.shaping import flattened
from pyaffine.library.arrays.views import View, new_strip, size_of, surveyed
from pyaffine.semantics import comparing, merging
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

MOST_EDGES = 32  # that a signal is compared with one by one


@function("nonzero", "nonzero", real=np.nonzero)
def _nonzero(m: Machine, a: Value) -> tuple[View, ...]:
    view = view_of(m, a)
    count = up_to(m, size_of(m, view))
    lanes = [surveyed(m, INT64, lambda index, size=size: position_in(m, size), count) for size in view.dims]  # type: ignore[misc]
    return tuple(new_strip(m, [lane], (1,), 0, count, INT64) for lane in lanes)


function("flatnonzero", real=np.flatnonzero)(lambda m, a: _nonzero(m, flattened(m, view_of(m, a)))[0])


@function("argsort", "argsort", real=np.argsort)
def _argsort(m: Machine, a: Value, axis: Value = -1) -> View:
    view = view_of(m, a)
    length = view.dims[axis_of(m, axis, len(view.dims))]
    return mapped(m, [view], lambda cell: position_in(m, length), INT64)


@function("searchsorted", "searchsorted", real=np.searchsorted)
def _search_sorted(m: Machine, a: Value, v: Value, side: Value = "left") -> Value:
    edges, values = view_of(m, a), view_of(m, v)
    if len(edges.dims) != 1 or fixed(m, side, "`side`") not in ("left", "right"):
        m.refuse("`searchsorted` needs a vector, and side='left' or 'right'")
    constants = plains(m, [edges])
    if not (constants and len(constants[0]) <= MOST_EDGES and (constants[0][1:] >= constants[0][:-1]).all()):
        return elementwise(m, [values], lambda cell: up_to(m, edges.dims[0]), INT64)

    def place(cell: Value) -> Value:
        found: Value = 0
        for passed, edge in enumerate(constants[0], 1):
            found = merging.select(
                m, comparing.test(m, ">" if side == "left" else ">=", cell, edge), passed, found, INT
            )
        return found

    return elementwise(m, [values], place, INT64)


@function("digitize", real=np.digitize)
def _digitize(m: Machine, x: Value, bins: Value, right: Value = False) -> Value:
    return _search_sorted(m, bins, x, "left" if fixed(m, right, "`right`") else "right")
