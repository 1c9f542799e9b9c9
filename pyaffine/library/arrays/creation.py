"""Makes arrays: from other values, filled with one, or counting."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NoReturn

import numpy as np

from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import BOOL, FLOAT, INT, Kind
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays import assigning, indexing
from pyaffine.library.arrays.array import Array
from pyaffine.library.arrays.entering import function, on_constants
from pyaffine.library.arrays.mapping import is_view
from pyaffine.library.arrays.operands import (
    FLOAT64,
    as_dtype,
    converted,
    dims_of,
    filled,
    fixed,
    is_complex,
    plains,
    really,
    stored,
    view_of,
)
from pyaffine.library.arrays.scalars import roughly
from pyaffine.library.arrays.shaping import as_if_viewed, flattened, reindexed
from pyaffine.library.arrays.ufuncs import apply, into, promoted
from pyaffine.library.arrays.views import (
    KINDS,
    DType,
    Grid,
    Strip,
    View,
    copied,
    is_short,
    new_grid,
    new_strip,
    size_of,
    surveyed,
)
from pyaffine.semantics import (
    arithmetic,
    casts,
    comparing,
    exceptions,
    iteration,
    limits,
    operators,
    sequences,
    series,
)
from pyaffine.semantics.kinds import is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.sequences import Cells
from pyaffine.semantics.tapes import Tape, summary
from pyaffine.semantics.values import Thing, Unknown, Value


class Parameter(series.Formula):
    """One lane of an entry's array: `length` independent numbers, and as many more as are asked for."""

    length_of: Value = None


def make_input(
    m: Machine,
    kind: Kind,
    shape: tuple[int | None, ...],
    element: Callable[[tuple[int | Linear, ...]], Value],
    length: Value = None,
    bag: Node | None = None,
) -> Array:
    """An array parameter. With a `length`, that is the size of its unknown or long axis."""
    dtype = np.dtype(kind.name)
    if length is None:
        sizes = [size or 0 for size in shape]
        sequences.check_size(m, math.prod(sizes))
        return Array(new_grid(m, [element(index) for index in np.ndindex(*sizes)], sizes, dtype))
    axis = next(axis for axis, size in enumerate(shape) if size is None or size > limits.LONG_LOOP)
    frame = [1 if k == axis else size for k, size in enumerate(shape) if size is not None or k == axis]
    if None in shape[axis + 1 :]:
        m.refuse("an array with two long axes is not supported", "make one of them shorter")
    sequences.check_size(m, 200 * math.prod(size or 1 for size in frame))

    def lane(at: tuple[int, ...]) -> Parameter:
        source = Parameter(m, kind, lambda index: element((*at[:axis], index, *at[axis + 1 :])), bag)
        source.length_of = length
        return source

    sizes = [size or 1 for size in frame]
    return Array(new_strip(m, [lane(at) for at in np.ndindex(*sizes)], sizes, axis, length, dtype))


def _laid_out(m: Machine, view: View, order: Value, shares: bool = False) -> View:
    """The view itself if it has that order already. `shares`: the program has another view of it."""
    order = fixed(m, order, "the order")
    if order in (None, "K", "A"):
        return view
    if isinstance(view, Grid):
        return reindexed(m, view, lambda index: np.asarray(index, order=order))
    return view if view.contiguous or not shares else as_if_viewed(m, view, copied(m, view))


class Pile(Thing):
    """An array made of any number of rows. Only the numbers in it are kept, so it is good for returning."""

    label = "array of a list of any number of rows"

    def __init__(self, tape: Tape) -> None:
        self.tape = tape

    def members(self, m: Machine) -> Iterable[Value]:
        return [summary(m, self.tape)]

    def length(self, m: Machine) -> Value:
        return self.tape.length

    def truth(self, m: Machine) -> NoReturn:
        self.cannot(m, "testing")

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        self.cannot(m, f"`{op}` on")


def _of_objects(m: Machine, value: Value) -> bool:
    cells = iteration.ready_cells(m, value) or ()
    return value is None or any(_of_objects(m, cell) for cell in cells[:1])


@function("array")
def array(
    m: Machine,
    object: Value,
    dtype: Value = None,
    *,
    copy: Value = True,
    order: Value = None,
    ndmin: Value = 0,
) -> Value:
    if isinstance(object, Cells) and getattr(tape := m.read(object), "piled", False) and dtype is None:
        return Pile(tape.copy())
    if _of_objects(m, object):  # a common placeholder for "no measurement yet"
        return Unknown("array of None", "an array of None is not supported")
    if hasattr(object, "typecode") and copy is True:  # an `array.array` has a type of its own
        object = view_of(m, iteration.to_list(m, object), np.dtype(object.typecode))
    own = object.view(m) if isinstance(object, Array) else None
    view = view_of(m, own or object, None if dtype is None else as_dtype(m, dtype))
    view = copied(m, view) if view is own and fixed(m, copy, "`copy`") else view
    view = _laid_out(m, view, order, shares=view is own)
    if own is not None and view is not own and copy is False:
        exceptions.throw(m, ValueError, "this needs a copy")
    missing = fixed(m, ndmin, "`ndmin`") - len(view.dims)
    return indexing.read(m, view, (None,) * missing) if missing > 0 else object if view is own else view


@function("asarray asanyarray")
def _asarray(m: Machine, a: Value, dtype: Value = None, order: Value = None, *, copy: Value = None) -> Value:
    return array(m, a, dtype, copy=copy, order=order)


function("ascontiguousarray")(lambda m, a, dtype=None: array(m, a, dtype, copy=None, order="C", ndmin=1))
function("asfortranarray")(lambda m, a, dtype=None: array(m, a, dtype, copy=None, order="F", ndmin=1))
function("copy")(lambda m, a, order="K": array(m, a, order=order))
function("", "copy __copy__")(lambda m, a, order="C": array(m, a, order=order))
function("", "__deepcopy__")(lambda m, a, memo=None: array(m, a))
function("fromiter")(lambda m, iter, dtype, count=-1: _from_iterator(m, iter, dtype, count))


def _from_iterator(m: Machine, values: Value, dtype: Value, count: Value) -> Value:
    if not (type(count) is int and count < 0):
        values = operators.call(
            m, operators.attribute(m, m.library.module("itertools"), "islice"), (values, count)
        )
    return array(m, iteration.to_list(m, values), dtype)


@function("astype", "astype")
def _astype(
    m: Machine,
    a: Value,
    /,
    dtype: Value,
    order: Value = "K",
    casting: Value = "unsafe",
    *,
    copy: Value = True,
) -> Value:
    if not really(m, np.can_cast, view_of(m, a).dtype, as_dtype(m, dtype), fixed(m, casting, "`casting`")):
        exceptions.throw(m, TypeError, f"this cast is not {casting}")
    return array(m, a, dtype, copy=fixed(m, copy, "`copy`") or None, order=order)


def _full(m: Machine, dims: tuple[Value, ...], value: Value, dtype: DType, like: View | None = None) -> View:
    if value is None or is_number(value) or is_complex(value):
        return filled(m, dims, None if value is None else stored(m, value, dtype), dtype, like)
    result = filled(m, dims, stored(m, 0, dtype), dtype, like)
    assigning.assign(m, result, value)
    return result


@function("full")
def full(m: Machine, shape: Value, fill_value: Value, dtype: Value = None, order: Value = "C") -> View:
    own = view_of(m, fill_value).dtype if dtype is None else as_dtype(m, dtype)
    return _laid_out(m, _full(m, dims_of(m, shape), fill_value, own), None if order == "C" else order)


@function("full_like")
def _full_like(m: Machine, a: Value, fill_value: Value, dtype: Value = None, *, shape: Value = None) -> View:
    view = view_of(m, a)
    return _full(
        m, view.dims if shape is None else dims_of(m, shape), fill_value, as_dtype(m, dtype, view.dtype), view
    )


def _enter_filling(name: str, value: Value) -> None:
    function(name)(
        lambda m, shape, dtype=None, order="C": full(m, shape, value, as_dtype(m, dtype, FLOAT64), order)
    )
    function(f"{name}_like")(
        lambda m, a, dtype=None, *, shape=None: _full_like(m, a, value, dtype, shape=shape)
    )


_enter_filling("zeros", 0)
_enter_filling("ones", 1)
_enter_filling("empty", None)


@function("", "fill")
def _fill(m: Machine, a: Array, value: Value, /) -> None:
    assigning.assign(m, a.view(m), stored(m, value, a.dtype))


@function("copyto")
def _copy_to(m: Machine, dst: Value, src: Value) -> None:
    if not isinstance(dst, Array):
        exceptions.throw(m, TypeError, "`dst` must be an array")
    assigning.assign(m, dst.view(m), src) if is_number(src) else into(m, dst, src)


@function("arange")
def _arange(
    m: Machine, start: Value = None, stop: Value = None, step: Value = 1, dtype: Value = None
) -> Value:
    start, stop = (0, start) if stop is None else (0 if start is None else start, stop)
    step = 1 if step is None else step
    if (constants := plains(m, [start, stop, step])) is not None:
        count = really(
            m, lambda first, last, stride: (float(last) - float(first)) / float(stride), *constants
        )
        sequences.check_size(m, int(min(count, 1e18)) if count > 0 else 0)
        return on_constants(m, np.arange, constants, {"dtype": dtype})
    if not all(map(operators.is_integer, (start, stop, step))) or isinstance(step, Node) or step == 0:
        m.refuse("`arange` up to a signal needs integers, and a constant step", "scale an integer `arange`")
    steps = iteration.Steps(operators.index(m, start), operators.index(m, stop), int(step))
    return view_of(m, steps, None if dtype is None else as_dtype(m, dtype))


@function("linspace")
def _linspace(
    m: Machine,
    start: Value,
    stop: Value,
    num: Value = 50,
    endpoint: Value = True,
    retstep: Value = False,
    dtype: Value = None,
) -> Value:
    count = operators.index(m, num)
    if type(count) is int:
        sequences.check_size(
            m,
            count * max(size_of(m, view_of(m, each)) if not is_number(each) else 1 for each in (start, stop)),
        )
        result = on_constants(m, np.linspace, (start, stop, count, endpoint, retstep, dtype), {})
        if result is not NotImplemented:
            return result
    if retstep is not False or not (is_number(start) and is_number(stop)):
        m.refuse("this call of `linspace` is supported on constants only")
    own = promoted(m, [start, stop, 0.0])
    kind = KINDS[own]
    first, last = (casts.cast(m, end, kind) for end in (start, stop))
    width = arithmetic.binary(m, "-", last, first)

    def between(index: Linear) -> Value:
        # first + share·width, where rounding moves the share by a little, which may take it past 1.
        share = roughly(m, arithmetic.fresh(m, 0.0, 1.0, kind, "approximation"), 4)
        return arithmetic.binary(m, "+", first, arithmetic.binary(m, "*", share, width))

    if type(count) is int and count <= limits.LONG_LOOP:
        parts = count - bool(fixed(m, endpoint, "`endpoint`"))
        stride = arithmetic.binary(m, "/", width, max(parts, 1))
        cells = [
            arithmetic.binary(m, "+", arithmetic.binary(m, "*", k, stride), first) if k else first
            for k in range(count)
        ]
        cells[max(parts, 1) :] = [last] * len(cells[max(parts, 1) :])
        result = new_grid(m, cells, (len(cells),), own)
    else:
        exceptions.insist(m, comparing.test(m, ">=", count, 0), ValueError)
        result = new_strip(m, [surveyed(m, own, between, count)], (1,), 0, count, own)
    wanted = as_dtype(m, dtype, own)
    return converted(m, apply(m, "floor", result) if wanted.kind in "iu" else result, wanted)


def _as_python(m: Machine, cell: Value, dtype: DType) -> Value:
    kind = {"f": FLOAT, "b": BOOL}.get(dtype.kind, INT)
    return cell if dtype.kind == "c" else casts.as_kind(m, cell, kind)


@function("", "tolist")
def _to_list(m: Machine, a: Array) -> Value:
    view = a.view(m)
    if not view.dims:
        return _as_python(m, view.cells(m)[0], a.dtype)
    if len(view.dims) > 1:
        return sequences.List(m, [_to_list(m, row) for row in a.as_list(m).cells(m)])
    if not isinstance(view, Strip) or is_short(view):
        return sequences.List(m, [_as_python(m, cell, a.dtype) for cell in view.cells(m)])
    [source] = view.frozen(m)
    kind = arithmetic.number_kind(_as_python(m, a.dtype.type(0), a.dtype))
    cells = series.Formula(m, kind, lambda index: _as_python(m, source.at(m, index), a.dtype))
    series.survey(m, cells, view.count)
    return sequences.List(m, Tape(view.count, cells))


@function("", "item")
def _item(m: Machine, a: Array, /, *where: Value) -> Value:
    key = where[0] if len(where) == 1 else where
    if not where:
        return _as_python(m, a.only(m), a.dtype)
    cell = indexing.read(m, a.view(m) if type(key) is tuple else flattened(m, a.view(m)), key)
    return (
        exceptions.throw(m, ValueError, "too few indices") if is_view(cell) else _as_python(m, cell, a.dtype)
    )
