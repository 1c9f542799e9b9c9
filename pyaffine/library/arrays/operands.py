"""Reads what is passed to NumPy: arrays and what can become one, types, axes and sizes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from pyaffine.circuit.kinds import FLOAT, INT, MIXED, Kind
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays.stores import bag_in
from pyaffine.library.arrays.views import (
    KINDS,
    DType,
    Grid,
    Plain,
    Strip,
    View,
    Viewer,
    as_grid,
    as_strip,
    is_short,
    kind_for,
    new_grid,
    new_strip,
    surveyed,
)
from pyaffine.library.complexes import Complex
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
    tapes,
)
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.kinds import ANY_FLOAT, is_number, kind_of
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Choice, Unknown, Value, label_of

T = TypeVar("T")
FLOAT64, INT64, BOOLEAN, COMPLEX = (np.dtype(name) for name in ("float64", "int64", "bool", "complex128"))
EQUAL_LENGTHS = "arrays of unknown length that are combined have the same length"


def really(m: Machine, function: Callable[..., T], *args: Any, **kwargs: Any) -> T:
    """Calls NumPy on plain values. Its errors become the program's."""
    try:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)
    except (
        ArithmeticError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        MemoryError,
        RuntimeError,
    ) as error:
        built_in = next(each for each in type(error).__mro__ if each.__module__ == "builtins")
        exceptions.throw(m, built_in, str(error).strip().partition("\n")[0])


def is_complex(value: Value) -> bool:
    return isinstance(value, Complex)


def is_array_like(value: Value) -> bool:
    return is_number(value) or is_complex(value) or _is_nested(value)


def _is_nested(value: Value) -> bool:
    return isinstance(value, (Viewer, Grid, Strip, tuple, range, sequences.Cells, iteration.Steps))


def twin(m: Machine, value: Value) -> Any:
    """The plain Python twin of a value, a view or a type. Raises `NotConstant`."""
    if isinstance(value, (Grid, Strip)):
        if isinstance(value, Strip) or (array := value.plain(m)) is None:
            raise NotConstant
        return array
    if type(value) is tuple:
        return tuple(twin(m, part) for part in value)
    if isinstance(value, sequences.Cells) and type(m.read(value)) is list and not hasattr(value, "typecode"):
        return [twin(m, part) for part in m.read(value)]
    return operators.constant(m, value)


def plains(m: Machine, values: Sequence[Value]) -> list[Any] | None:
    try:
        return [twin(m, value) for value in values]
    except NotConstant:
        return None


def fixed(m: Machine, value: Value, what: str) -> Any:
    """An option, which must be a constant."""
    if isinstance(value, Unknown):
        value.cannot(m, "")
    try:
        return twin(m, value)
    except NotConstant:
        m.refuse(f"{what} must be a constant", "give it a fixed value, with --set or a default")


def as_dtype(m: Machine, value: Value, default: DType | None = None) -> DType:
    if value is None and default is not None:
        return default
    dtype: DType = really(m, np.dtype, fixed(m, value, "a dtype"))
    if dtype not in KINDS and dtype not in (COMPLEX, np.complex64):
        m.refuse(f"an array of type {dtype} is not supported")
    return dtype


def axis_of(m: Machine, axis: Value, ndim: int) -> int:
    number = operators.index(m, fixed(m, axis, "the axis"))
    if not -ndim <= number < ndim:
        exceptions.throw(m, ValueError, f"there is no axis {number} in an array of {ndim} dimensions")
    return int(number % ndim)


def dims_of(m: Machine, shape: Value) -> tuple[Value, ...]:
    sizes = iteration.to_cells(m, shape) if _is_nested(shape) else [shape]
    return tuple(operators.index(m, size) for size in sizes)


def dtype_of_kind(m: Machine, kind: Kind) -> DType:
    """As `numpy.array` sees a number."""
    if kind is MIXED or kind is ANY_FLOAT:
        m.need_exact_kinds()
    return FLOAT64 if kind is FLOAT else INT64 if kind is INT else np.dtype(kind.name)


def stored(m: Machine, value: Value, dtype: DType) -> Value:
    """A number as an array of that type keeps it."""
    kind, own = KINDS.get(dtype), kind_of(value)
    if kind is not None and own is not None:
        return (
            value
            if own is kind
            else casts.cast(m, value, kind, strict=not own.numpy and own.format == "integer")
        )
    if type(value) is Choice:
        return m.split(value, lambda option: stored(m, option, dtype))
    if isinstance(value, Unknown):
        value.cannot(m, "")
    if kind is None and (own is not None or is_complex(value)):
        parts = value.parts() if is_complex(value) else (value, 0.0)
        return Complex(*(stored(m, part, np.finfo(dtype).dtype) for part in parts))
    m.refuse(f"storing {label_of(value)} in an array of {dtype.name} is not supported")


def converted(m: Machine, view: View, dtype: DType) -> View:
    """The view itself if it has that type, otherwise a copy."""
    if view.dtype == dtype:
        return view
    if isinstance(view, Strip) and not is_short(view):
        lanes = [
            surveyed(m, dtype, lambda index, lane=lane: stored(m, lane.at(m, index), dtype), view.count)  # type: ignore[misc]
            for lane in view.frozen(m)
        ]
        return new_strip(m, lanes, view.frame, view.axis, view.count, dtype)
    grid = as_grid(m, view)
    before = grid.plain(m) if dtype in KINDS and view.dtype in KINDS else None
    if before is not None:
        after = really(m, before.astype, dtype)
        if _kept(before, after):
            return new_grid(m, list(after.flat), grid.dims, dtype, grid.index)
    return new_grid(m, [stored(m, cell, dtype) for cell in grid.cells(m)], grid.dims, dtype, grid.index)


def _kept(before: Plain, after: Plain) -> bool:
    """Whether a cast lost nothing but fractions and rounding."""
    if after.dtype.kind in "iu" and before.size:
        word = np.iinfo(after.dtype)
        return bool(word.min <= before.min().item() and before.max().item() <= word.max)
    return bool(np.isfinite(after).all())


def view_of(m: Machine, value: Value, dtype: DType | None = None) -> View:
    """`numpy.asarray`."""
    if isinstance(value, Viewer):
        value = value.view(m)
    if isinstance(value, (Grid, Strip)):
        return value if dtype is None else converted(m, value, dtype)
    if isinstance(value, sequences.Cells) and hasattr(value, "typecode"):
        m.refuse(
            f"an array that shares memory with `{value.label}` is not supported", "copy it with np.array"
        )
    if isinstance(value, (range, iteration.Steps)):
        return _counted(m, value, dtype or INT64)
    if isinstance(value, sequences.Cells) and not value.is_fixed(m):
        source = series.frozen(m, value)
        if dtype is None and source.kind in (MIXED, ANY_FLOAT):
            m.ledger.assume("a list of unknown length that may hold floats has one when it becomes an array")
            dtype = FLOAT64
        own = _common_dtype(m, [bag_in(m, source)], dtype)
        count = value.length(m)
        lane = series.Formula(m, kind_for(m, own), lambda index: stored(m, source.at(m, index), own))
        series.survey(m, lane, count)
        return new_strip(m, [lane], (1,), 0, count, own)
    cells = iteration.to_cells(m, value) if _is_nested(value) else [value]
    if any(map(_is_nested, cells)):
        return stacked(m, [view_of(m, cell, dtype) for cell in cells])
    own = _common_dtype(m, cells, dtype)
    return new_grid(m, [stored(m, cell, own) for cell in cells], (len(cells),) * _is_nested(value), own)


def _counted(m: Machine, steps: range | iteration.Steps, dtype: DType) -> View:
    count = operators.length(m, steps)
    if type(count) is int and not isinstance(steps.start, Node):
        sequences.check_size(m, count)
        cells = list(np.arange(count) * steps.step + steps.start)
        return converted(m, new_grid(m, cells, (count,), INT64), dtype)

    def cell(index: Any) -> Value:
        linear = m.integers.combine(m.integers.linear(steps.start), index, steps.step)
        # No array is long enough for its own positions to leave 64 bits.
        return stored(m, casts.as_kind(m, arithmetic.from_linear(m, linear), KINDS[INT64]), dtype)

    return new_strip(m, [surveyed(m, dtype, cell, count)], (1,), 0, count, dtype)


def _common_dtype(m: Machine, cells: Sequence[Value], given: DType | None) -> DType:
    if given is not None:
        return given
    if any(type(cell) is Choice for cell in cells):
        found = {_common_dtype(m, [_option(cell, last) for cell in cells], None) for last in (min, max)}
        return (
            found.pop()
            if len(found) == 1
            else m.refuse("this array's type depends on a signal", "give it a dtype")
        )
    for cell in cells:
        if isinstance(cell, Unknown):
            cell.cannot(m, "")
        if not (is_number(cell) or is_complex(cell)):
            m.refuse(f"an array of {label_of(cell)} is not supported")
    kinds = dict.fromkeys(map(kind_of, cells))
    if None in kinds:
        parts = [cell.real if is_complex(cell) else cell for cell in cells]
        return np.result_type(_common_dtype(m, parts, None), np.complex64)
    if not kinds or any(
        kind and kind.format == "float64" and kind not in (MIXED, ANY_FLOAT) for kind in kinds
    ):
        return FLOAT64
    return np.result_type(*(dtype_of_kind(m, kind) for kind in kinds if kind))


def _option(cell: Value, extreme: Callable[..., Value]) -> Value:
    """The narrowest or the widest thing that a cell may be."""
    if type(cell) is not Choice:
        return cell
    options = [_option(option, extreme) for _, option in cell.options]
    return extreme(options, key=lambda each: getattr(kind_of(each), "format", "other").replace("integer", ""))


def same_length(m: Machine, a: Value, b: Value) -> Value:
    """The length of two arrays that must agree. Runs in which they do not raise."""
    linear = m.integers.linear
    if a is not b and linear(a) != linear(b):
        if isinstance(a, Node) or isinstance(b, Node):
            m.ledger.assume(EQUAL_LENGTHS)
        exceptions.insist(m, comparing.test(m, "==", a, b), ValueError)
        for length, other in ((a, b), (b, a)):
            if isinstance(length, Node) and length.op == "max" and any(arg is other for arg in length.args):
                for arg in length.args:
                    m.assume(comparing.test(m, ">=", other, arg))
    return b if isinstance(a, Node) and (not isinstance(b, Node) or a.args) else a


def stacked(m: Machine, views: Sequence[View]) -> View:
    """Along a new first axis."""
    dtype = np.result_type(*(view.dtype for view in views))
    views = [converted(m, view, dtype) for view in views]
    long = next((view for view in views if isinstance(view, Strip) and not is_short(view)), None)
    if long is None:
        if len({view.dims for view in views}) > 1:
            exceptions.throw(m, ValueError, "the rows of an array must have the same shape")
        sequences.check_size(m, len(views) * int(np.prod(views[0].dims)))
        return new_grid(
            m, [cell for view in views for cell in view.cells(m)], (len(views), *views[0].dims), dtype
        )
    assert long.axis is not None
    count, lanes = long.count, []
    for view in views:
        if len(view.dims) != len(long.frame) or (strip := as_strip(m, view, long.axis)).frame != long.frame:
            exceptions.throw(m, ValueError, "the rows of an array must have the same shape")
        count = same_length(m, count, strip.count)
        lanes += strip.frozen(m)
    return new_strip(m, lanes, (len(views), *long.frame), long.axis + 1, count, dtype)


def filled(m: Machine, dims: Sequence[Value], value: Value, dtype: DType, like: View | None = None) -> View:
    """`value` None is memory that was never set."""
    if any(type(size) is int and size < 0 for size in dims):
        exceptions.throw(m, ValueError, "a dimension is negative")
    unknown = [axis for axis, size in enumerate(dims) if isinstance(size, Node)]
    if len(unknown) > 1:
        m.refuse("an array with two axes of unknown length is not supported", "give the input a shape")
    if not unknown and m.oracle is None and dims and max(dims) > limits.LONG_LOOP:
        sequences.check_size(m, math.prod(dims))
        if (
            (value is None or isinstance(like, Strip))
            and dtype in KINDS
            and math.prod(dims) <= 64 * max(dims)
        ):
            unknown = [dims.index(max(dims))]
    if unknown:
        axis, count = unknown[0], dims[unknown[0]]
        exceptions.insist(m, comparing.test(m, ">=", count, 0), ValueError)
        frame = [1 if k == axis else size for k, size in enumerate(dims)]
        sequences.check_size(m, 200 * math.prod(frame))
        return new_strip(
            m, [tapes.Filled(m, kind_for(m, dtype), value)] * math.prod(frame), frame, axis, count, dtype
        )
    size = math.prod(dims)
    sequences.check_size(m, max(size, *dims, 0))
    layout = like.index if isinstance(like, Grid) and like.dims == tuple(dims) else None
    unset = stored(m, np.nan if dtype.kind in "fc" else 0, dtype) if value is None else value
    grid = new_grid(m, [unset] * size, dims, dtype, layout)
    if value is None and m.oracle is None and size:
        m.state.replace(grid.store, tapes.Tape(size, tapes.Filled(m, kind_for(m, dtype), None)))
    return grid
