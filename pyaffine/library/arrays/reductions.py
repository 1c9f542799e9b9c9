"""Sums, means, extremes and running totals."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from pyaffine.circuit.kinds import INT
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays import summation
from pyaffine.library.arrays.entering import NUMPY, Function, function
from pyaffine.library.arrays.operands import (
    BOOLEAN,
    FLOAT64,
    INT64,
    as_dtype,
    axis_of,
    converted,
    fixed,
    stored,
    view_of,
)
from pyaffine.library.arrays.reducing import State, axes_of, line_count, reduced, scanned
from pyaffine.library.arrays.scalars import extreme, position_in, roughly
from pyaffine.library.arrays.shaping import flattened
from pyaffine.library.arrays.ufuncs import apply, into
from pyaffine.library.arrays.views import DType, View, kind_for
from pyaffine.semantics import arithmetic, bags, comparing, exceptions, merging
from pyaffine.semantics.kinds import typed
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value


def _accumulator(m: Machine, view: View, dtype: Value) -> DType:
    """Integers are summed in 64 bits unless a type is given."""
    return as_dtype(m, dtype, np.zeros(0, view.dtype).sum().dtype)


def _along(m: Machine, view: View, axis: Value, keepdims: Value) -> tuple[tuple[int, ...], bool]:
    return axes_of(m, axis, len(view.dims)), bool(fixed(m, keepdims, "`keepdims`"))


def _in(dtype: DType) -> Callable[[Any], Any]:
    """The `dtype` to pass for an array: the check for wrapping calls again with wider ones."""
    return lambda array: dtype if array.dtype == dtype else None


@function("sum", "sum")
def total(
    m: Machine, a: Value, axis: Value = None, dtype: Value = None, out: Value = None, keepdims: Value = False
) -> Value:
    view = view_of(m, a)
    wide, (axes, keep) = _accumulator(m, view, dtype), _along(m, view, axis, keepdims)
    own = view if wide.kind in "iu" and np.can_cast(view.dtype, wide) else converted(m, view, wide)
    result = summation.on_constants(
        m, lambda array: array.sum(axes, wide if array.dtype == own.dtype else None, keepdims=keep), [own]
    )
    if result is None:
        kind, pairwise = kind_for(m, wide), len(view.dims) == 1
        result = reduced(
            m,
            own,
            axes,
            keep,
            wide,
            lambda cells: summation.total(m, cells, kind),
            lambda bag, count: summation.long_total(m, bag, count, kind, pairwise),
        )
    return into(m, out, result)


@function("mean", "mean")
def mean(
    m: Machine, a: Value, axis: Value = None, dtype: Value = None, out: Value = None, keepdims: Value = False
) -> Value:
    view = view_of(m, a)
    wanted, (axes, keep) = (
        as_dtype(m, dtype, view.dtype if view.dtype.kind in "fc" else FLOAT64),
        _along(m, view, axis, keepdims),
    )
    if wanted.kind not in "fc":
        m.refuse("a mean in integers is not supported", "use sum(...) // len(...)")
    wide = np.dtype(np.float32) if dtype is None and wanted == np.float16 else wanted

    def short(cells: list[Value]) -> Value:
        kind = kind_for(m, wide)
        return arithmetic.binary(m, "/", summation.total(m, cells, kind), typed(len(cells), kind))

    def long(bag: Node, count: Value) -> Value:
        exceptions.demand(m, "division", comparing.test(m, ">", count, 0), arithmetic.NONZERO, None)
        return summation.typical(m, bag, count, len(view.dims) == 1)

    result = None
    if all(isinstance(size, Node) or size for size in view.dims):
        result = summation.on_constants(
            m, lambda array: array.mean(axes, None if dtype is None else wanted, keepdims=keep), [view]
        )
    if result is None:
        result = reduced(m, converted(m, view, wide), axes, keep, wanted, short, long)
    return into(m, out, result)


@function("prod", "prod")
def _product(
    m: Machine, a: Value, axis: Value = None, dtype: Value = None, *, keepdims: Value = False
) -> Value:
    view = view_of(m, a)
    wide, (axes, keep) = _accumulator(m, view, dtype), _along(m, view, axis, keepdims)
    view = converted(m, view, wide)

    def short(cells: list[Value]) -> Value:
        one = typed(1, kind_for(m, wide))
        product = functools.reduce(lambda x, y: arithmetic.binary(m, "*", x, y), cells, one)
        return roughly(m, product, 2 * len(cells))

    result = summation.on_constants(
        m, lambda array: array.prod(axes, _in(wide)(array), keepdims=keep), [view]
    )
    return reduced(m, view, axes, keep, wide, short, None) if result is None else result


def insist_on_elements(m: Machine, count: Value) -> None:
    exceptions.insist(m, comparing.test(m, ">", count, 0), ValueError)


def _extreme(op: str) -> Callable[..., Value]:
    def model(
        m: Machine,
        a: Value,
        axis: Value = None,
        out: Value = None,
        keepdims: Value = False,
        initial: Value = None,
    ) -> Value:
        view = view_of(m, a)
        axes, keep = _along(m, view, axis, keepdims)
        first = [] if initial is None else [stored(m, initial, view.dtype)]

        def short(cells: list[Value]) -> Value:
            insist_on_elements(m, len(cells) + len(first))
            return functools.reduce(lambda x, y: extreme(m, op, x, y), [*first, *cells])

        def long(bag: Node, count: Value) -> Value:
            if not first:
                insist_on_elements(m, count)
            return m.branch(
                comparing.test(m, ">", count, 0), lambda: short([bags.pick(m, bag)]), lambda: short([])
            )

        result = (
            None
            if first
            else summation.on_constants(m, lambda array: getattr(array, op)(axes, keepdims=keep), [view])
        )
        return into(
            m, out, reduced(m, view, axes, keep, view.dtype, short, long) if result is None else result
        )

    return model


least, greatest = function("min amin", "min")(_extreme("min")), function("max amax", "max")(_extreme("max"))


@function("ptp")
def _ptp(m: Machine, a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
    view = view_of(m, a)
    ends = [end(m, view, axis, keepdims=keepdims) for end in (greatest, least)]
    # The two ends of a long array are picked apart, yet the greatest is never below the least.
    return (
        apply(m, "subtract", apply(m, "maximum", *ends), ends[1])
        if view.dtype.kind != "f"
        else apply(m, "absolute", apply(m, "subtract", *ends))
    )


def _logical(name: str, empty: bool) -> Callable[..., Value]:
    def model(m: Machine, a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
        view = view_of(m, a, BOOLEAN)
        axes, keep = _along(m, view, axis, keepdims)
        result = summation.on_constants(m, lambda array: getattr(array, name)(axes, keepdims=keep), [view])
        return (least if empty else greatest)(m, view, axes, None, keep, empty) if result is None else result

    return model


any_true, all_true = (
    function("any", "any")(_logical("any", False)),
    function("all", "all")(_logical("all", True)),
)
function("count_nonzero")(
    lambda m, a, axis=None, *, keepdims=False: total(m, view_of(m, a, BOOLEAN), axis, keepdims=keepdims)
)


def _position(name: str, beats: str) -> Callable[..., Value]:
    def model(m: Machine, a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
        view = view_of(m, a)
        axes, keep = _along(m, view, None if axis is None else axis_of(m, axis, len(view.dims)), keepdims)

        def short(cells: list[Value]) -> Value:
            insist_on_elements(m, len(cells))
            if len(cells) > 16:
                return arithmetic.fresh(m, 0, len(cells) - 1, INT, "approximation")
            best, place = cells[0], 0
            for candidate, cell in enumerate(cells[1:], 1):
                place = merging.select(m, comparing.test(m, beats, cell, best), candidate, place, INT)
                best = extreme(m, name[3:], best, cell)
            return place

        def long(bag: Node, count: Value) -> Value:
            insist_on_elements(m, count)
            return position_in(m, count)

        own = None if axis is None else axes[0]
        result = summation.on_constants(m, lambda array: getattr(array, name)(own, keepdims=keep), [view])
        return reduced(m, view, axes, keep, INT64, short, long) if result is None else result

    return model


function("argmax", "argmax")(_position("argmax", ">"))
function("argmin", "argmin")(_position("argmin", "<"))


def accumulated(m: Machine, name: str, view: View, axis: int) -> Value:
    """`ufunc.accumulate`, which goes from left to right."""
    result = summation.on_constants(
        m, lambda array: getattr(np, name).accumulate(array, axis, array.dtype), [view]
    )
    if result is not None:
        return result
    kind = kind_for(m, view.dtype)
    low, high = kind.limits or (-np.inf, np.inf)

    def step(cell: Value, state: State) -> tuple[Value, State]:
        value = apply(m, name, state[0], cell)
        return value, (value,)

    start = typed({"add": 0, "multiply": 1, "maximum": low, "minimum": high}[name], kind)
    return scanned(m, view, axis, step, [(start,)] * line_count(view, axis))[0]


def _running(name: str) -> Callable[..., Value]:
    def model(m: Machine, a: Value, axis: Value = None, dtype: Value = None, out: Value = None) -> Value:
        view = view_of(m, a)
        view = flattened(m, view) if axis is None else view
        wide = _accumulator(m, view, dtype) if name in ("add", "multiply") else as_dtype(m, dtype, view.dtype)
        return into(
            m,
            out,
            accumulated(
                m, name, converted(m, view, wide), 0 if axis is None else axis_of(m, axis, len(view.dims))
            ),
        )

    return model


function("cumsum", "cumsum")(_running("add"))
function("cumprod", "cumprod")(_running("multiply"))


def _first_axis(model: Callable[..., Value]) -> Callable[..., Value]:
    return lambda m, array, /, axis=0: model(m, array, axis)


for _name, _reduce in {"add": total, "multiply": _product, "maximum": greatest, "minimum": least}.items():
    NUMPY.entries[_name].attributes.update(
        reduce=Function(f"numpy.{_name}.reduce", _first_axis(_reduce)),
        accumulate=Function(f"numpy.{_name}.accumulate", _first_axis(_running(_name))),
    )
