"""Products of vectors and matrices."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays import indexing, summation
from pyaffine.library.arrays.entering import function
from pyaffine.library.arrays.mapping import combined
from pyaffine.library.arrays.operands import converted, same_length, view_of
from pyaffine.library.arrays.reducing import MOST_TERMS, lines
from pyaffine.library.arrays.shaping import flattened, transposed
from pyaffine.library.arrays.stores import bag_in
from pyaffine.library.arrays.ufuncs import apply, into
from pyaffine.library.arrays.views import (
    KNOWN_LENGTH_HELP,
    Grid,
    Strip,
    View,
    as_strip,
    is_short,
    kind_for,
    new_grid,
    new_strip,
    scalar_or,
    settled,
)
from pyaffine.semantics import exceptions, sequences
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value


def contracted(m: Machine, a: View, b: View, real: Callable[..., Any]) -> Value:
    """Sums over the last axis of `a` and the first of `b`, as `real` does on constants."""
    dtype = np.result_type(a.dtype, b.dtype)
    if isinstance(a, Grid) and isinstance(b, Grid):
        sequences.check_size(m, math.prod(a.dims[:-1]) * math.prod(b.dims[1:]))
        m.spend(a.index.size * math.prod(b.dims[1:]) // 20_000)
        if (result := summation.on_constants(m, real, [a, b])) is not None:
            return result
    if len(a.dims) > 2 or len(b.dims) > 2:
        m.refuse("a product of arrays with more than two axes is supported on constants only")
    count = same_length(m, a.dims[-1], b.dims[0])
    a, b = (
        converted(m, _with_length(m, view, axis, count), dtype)
        for view, axis in ((a, len(a.dims) - 1), (b, 0))
    )
    a, b = (
        settled(m, a, MOST_TERMS if is_short(b, MOST_TERMS) and len(a.dims) == 1 else 1024),
        settled(m, b, MOST_TERMS if len(b.dims) == 1 else 1024),
    )
    kind = kind_for(m, dtype)
    if (
        isinstance(count, Node)
        or count > MOST_TERMS
        or any(isinstance(view, Strip) and view.axis == axis for view, axis in ((a, len(a.dims) - 1), (b, 0)))
    ):
        return _long_sums(m, as_strip(m, a, len(a.dims) - 1), as_strip(m, b, 0), count)
    if isinstance(a, Strip) and isinstance(b, Strip):
        m.refuse("an array with two axes of unknown length is not supported", KNOWN_LENGTH_HELP)
    (rows, left), (columns, right) = _lines(m, a, len(a.dims) - 1), _lines(m, b, 0)
    shape = (*left, *right)
    strip = next((view for view in (a, b) if isinstance(view, Strip)), None)
    if strip is None:
        return scalar_or(
            m,
            new_grid(
                m, [summation.dot(m, row, column, kind) for row in rows for column in columns], shape, dtype
            ),
        )

    def dot(*cells: Value) -> Value:
        return summation.dot(m, cells[:count], cells[count:], kind)

    lanes = [combined(m, [*row, *column], dot, dtype, strip.count) for row in rows for column in columns]
    return new_strip(m, lanes, shape, 0 if strip is a else len(shape) - 1, strip.count, dtype)


def _with_length(m: Machine, view: View, axis: int, count: Value) -> View:
    return replace(view, count=count) if isinstance(view, Strip) and view.axis == axis else view


def _lines(m: Machine, view: View, axis: int) -> tuple[list[list[Value]], list[int]]:
    """The numbers or series along an axis, and the shape of the other axes."""
    frame, pool = (view.dims, view.cells(m)) if isinstance(view, Grid) else (view.frame, view.frozen(m))
    rows = [[pool[place] for place in row] for row in lines(frame, [axis]).tolist()]
    return rows, [size for k, size in enumerate(frame) if k != axis]


def _long_sums(m: Machine, a: Strip, b: Strip, count: Value) -> Value:
    kind, cells = kind_for(m, a.dtype), []
    lefts, rights = a.frozen(m), b.frozen(m)
    for left in lefts:
        for right in rights:
            terms = combined(m, [left, right], lambda x, y: apply(m, "multiply", x, y), a.dtype, count)
            cells.append(summation.long_total(m, bag_in(m, terms), count, kind, pairwise=False))
    return scalar_or(m, new_grid(m, cells, (*a.frame[:-1], *b.frame[1:]), a.dtype))


@function("dot", "dot")
def _dot(m: Machine, a: Value, b: Value, out: Value = None) -> Value:
    left, right = view_of(m, a), view_of(m, b)
    return into(
        m,
        out,
        contracted(m, left, right, np.dot) if left.dims and right.dims else apply(m, "multiply", left, right),
    )


@function("matmul")
def _matmul(m: Machine, a: Value, b: Value, /, out: Value = None) -> Value:
    left, right = view_of(m, a), view_of(m, b)
    if not (left.dims and right.dims):
        exceptions.throw(m, ValueError, "`@` needs arrays with at least one axis")
    return into(m, out, contracted(m, left, right, np.matmul))


@function("inner")
def _inner(m: Machine, a: Value, b: Value, /) -> Value:
    right = view_of(m, b)
    if len(right.dims) > 2:
        m.refuse("`inner` with more than two axes is not supported")
    return _dot(m, a, transposed(m, right))


@function("vdot")
def _vdot(m: Machine, a: Value, b: Value, /) -> Value:
    left, right = (flattened(m, view_of(m, each)) for each in (a, b))
    return contracted(m, apply(m, "conjugate", left) if left.dtype.kind == "c" else left, right, np.dot)


@function("outer")
def _outer(m: Machine, a: Value, b: Value, out: Value = None) -> Value:
    left, right = (flattened(m, view_of(m, each)) for each in (a, b))
    return into(m, out, apply(m, "multiply", indexing.read(m, left, (slice(None), None)), right))


@function("cross")
def _cross(m: Machine, a: Value, b: Value) -> Value:
    left, right = view_of(m, a), view_of(m, b)
    if left.dims[-1:] != (3,) or right.dims[-1:] != (3,):
        m.refuse("`cross` is supported for vectors of three elements")

    def product(first: tuple[int, ...], second: tuple[int, ...]) -> Value:
        return apply(
            m, "multiply", indexing.read(m, left, (..., first)), indexing.read(m, right, (..., second))
        )

    return apply(m, "subtract", product((1, 2, 0), (2, 0, 1)), product((2, 0, 1), (1, 2, 0)))
