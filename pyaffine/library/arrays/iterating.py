"""What runs the program's own functions over an array, walks its indices, or changes nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pyaffine.library.arrays import indexing
from pyaffine.library.arrays.array import Array, published
from pyaffine.library.arrays.entering import function
from pyaffine.library.arrays.operands import axis_of, converted, dims_of, fixed, stacked, view_of
from pyaffine.library.arrays.shaping import transposed
from pyaffine.library.arrays.views import View, copied
from pyaffine.library.registry import methods
from pyaffine.semantics import iteration, operators, sequences
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Thing, Value


def _indices(m: Machine, dims: Sequence[Value]) -> tuple[tuple[int, ...], ...]:
    sizes = fixed(m, tuple(dims), "this shape")
    sequences.check_size(m, math.prod(sizes) * 20)
    return tuple(np.ndindex(*sizes))


@function("ndindex")
def _ndindex(m: Machine, /, *shape: Value) -> Value:
    return iteration.iterator(m, _indices(m, dims_of(m, shape[0] if len(shape) == 1 else shape)))


@function("ndenumerate")
def _ndenumerate(m: Machine, arr: Value) -> Value:
    view = view_of(m, arr)
    if len(view.dims) == 1:
        array = Array(view)
        return iteration.Indexer(m, array, lambda place: ((place,), array.item(m, place)))
    places = iteration.iterator(m, _indices(m, view.dims))
    return iteration.Zip(m, [places], lambda found: (found[0], indexing.read(m, view, found[0])))


@function("apply_along_axis")
def _apply_along_axis(
    m: Machine, func1d: Value, axis: Value, arr: Value, *args: Value, **kwargs: Value
) -> Value:
    view = view_of(m, arr)
    if len(view.dims) != 2:
        m.refuse("`apply_along_axis` is supported on two axes", "write the loop out")
    along = axis_of(m, axis, 2)
    results: list[View] = []
    for (line,) in _indices(m, [view.dims[1 - along]]):
        part = published(indexing.read(m, view, (line, slice(None)) if along else (slice(None), line)))
        result = view_of(m, operators.call(m, func1d, (part, *args), kwargs))
        results.append(copied(m, converted(m, result, results[0].dtype) if results else result))
    if not results or len(results[0].dims) > 1:
        m.refuse("`apply_along_axis` is supported for results that are numbers or vectors")
    return stacked(m, results) if along else transposed(m, stacked(m, results))


class ErrorState(Thing):
    """`numpy.errstate`. It changes only warnings, and the checks are made all the same."""

    label = "numpy.errstate"

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        return args[0] if len(args) == 1 and not kwargs else self.cannot(m, "this call of")


@function("errstate")
def _error_state(
    m: Machine,
    all: Value = None,
    divide: Value = None,
    over: Value = None,
    under: Value = None,
    invalid: Value = None,
) -> Value:
    for action in (all, divide, over, under, invalid):
        if fixed(m, action, "the action") not in (None, "ignore", "warn", "print"):
            m.refuse(
                f"treating floating-point errors with {action!r} is not supported", "use 'warn' or 'ignore'"
            )
    return ErrorState()


function("seterr")(_error_state)
methods(ErrorState.label).method("__enter__")(lambda m, state: None)
function("set_printoptions")(lambda m, *args, **options: None)
