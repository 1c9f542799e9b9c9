"""Functions that work element by element and are no ufuncs, such as `where`, `clip` and `round`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyaffine.circuit.kinds import BOOL
from pyaffine.library import maths
from pyaffine.library.arrays.array import published
from pyaffine.library.arrays.entering import NDARRAY, NUMPY, function, on_constants
from pyaffine.library.arrays.mapping import is_view, mapped
from pyaffine.library.arrays.operands import (
    FLOAT64,
    filled,
    fixed,
    is_complex,
    plains,
    really,
    stored,
    view_of,
)
from pyaffine.library.arrays.reductions import all_true
from pyaffine.library.arrays.scalars import extreme
from pyaffine.library.arrays.shaping import as_if_viewed
from pyaffine.library.arrays.ufuncs import apply, into, operand_of, promoted
from pyaffine.library.arrays.views import (
    DType,
    copied,
    grid_of,
    kind_for,
    scalar_or,
)
from pyaffine.semantics import arithmetic, bags, casts, exceptions, iteration, merging, operators, sequences
from pyaffine.semantics.comparing import truth
from pyaffine.semantics.kinds import VAGUE, is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import UNSET, Value


def elementwise(m: Machine, operands: Sequence[Value], function: Any, dtype: DType) -> Value:
    """`mapped`, with a scalar for scalars."""
    if not any(map(is_view, operands)):
        return stored(m, function(*operands), dtype)
    return scalar_or(m, mapped(m, operands, function, dtype))


def _constants(m: Machine, operands: Sequence[Value]) -> list[Any] | None:
    constants = plains(m, operands)
    if constants is not None:
        sequences.check_size(m, really(m, np.broadcast, *constants).size)
    return constants


@function("where")
def where(m: Machine, condition: Value, x: Value = UNSET, y: Value = UNSET, /) -> Value:
    if x is UNSET or y is UNSET:
        if x is not UNSET:
            exceptions.throw(m, ValueError, "give both of x and y, or neither")
        return operators.call(m, NUMPY.entries["nonzero"], [condition])
    operands = [view_of(m, condition), operand_of(m, x), operand_of(m, y)]
    if (constants := _constants(m, operands)) is not None:
        return grid_of(m, really(m, np.where, *constants))
    dtype = promoted(m, operands[1:])

    def chosen(flag: Value, a: Value, b: Value) -> Value:
        first, second = (casts.cast(m, each, kind_for(m, dtype)) for each in (a, b))
        return merging.select(m, truth(m, flag), first, second, kind_for(m, dtype))

    return mapped(m, operands, chosen, dtype)


@function("select")
def _select(m: Machine, condlist: Value, choicelist: Value, default: Value = 0) -> Value:
    conditions, choices = iteration.to_cells(m, condlist), iteration.to_cells(m, choicelist)
    if len(conditions) != len(choices) or not conditions:
        exceptions.throw(m, ValueError, "there must be one choice for each condition")
    result = view_of(m, default, promoted(m, [operand_of(m, each) for each in (*choices, default)]))
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        result = where(m, condition, choice, result)
    return result


@function("clip")
def _clip(
    m: Machine,
    a: Value,
    a_min: Value = None,
    a_max: Value = None,
    out: Value = None,
    *,
    min: Value = None,
    max: Value = None,
) -> Value:
    if not (min is None and max is None):
        if not (a_min is None and a_max is None):
            exceptions.throw(m, ValueError, "give the limits under one pair of names")
        a_min, a_max = min, max
    value = (
        a
        if is_number(a)
        and arithmetic.number_kind(a).format == "float64"
        and arithmetic.number_kind(a) not in VAGUE
        else view_of(m, a)
    )
    if is_number(value):
        value = stored(m, value, FLOAT64)
    limits = {op: operand_of(m, end) for op, end in (("max", a_min), ("min", a_max)) if end is not None}
    if is_view(value) and value.dtype.kind in "iu":  # NumPy drops a Python int that lies beyond the type
        word = np.iinfo(value.dtype)
        beyond = {"max": lambda end: end <= word.min, "min": lambda end: end >= word.max}
        limits = {op: end for op, end in limits.items() if not (type(end) is int and beyond[op](end))}
    dtype = promoted(m, [value, *limits.values()])

    def clipped(cell: Value, *ends: Value) -> Value:
        for op, end in zip(limits, ends, strict=True):
            cell = extreme(m, op, stored(m, cell, dtype), stored(m, end, dtype))
        return cell

    operands = [value, *limits.values()]
    if is_view(value) and value.dims and (constants := _constants(m, operands)) is not None:
        ends = dict(zip(limits, constants[1:], strict=True))
        return into(
            m,
            out,
            grid_of(m, really(m, np.clip, constants[0], ends.get("max"), ends.get("min")))
            if ends
            else copied(m, value),
        )
    return into(m, out, elementwise(m, operands, clipped, dtype))


function("", "clip")(lambda m, a, min=None, max=None, out=None: _clip(m, a, min, max, out))


@function("round around", "round")
def _round(m: Machine, a: Value, decimals: Value = 0, out: Value = None) -> Value:
    view, digits = view_of(m, a), fixed(m, operators.index(m, decimals), "the number of digits")
    if (constants := plains(m, [view])) is not None:
        return into(m, out, scalar_or(m, grid_of(m, np.asarray(really(m, np.round, constants[0], digits)))))
    if view.dtype.kind in "iu" and digits >= 0:
        return into(m, out, scalar_or(m, copied(m, view)))
    if not digits:
        return into(m, out, apply(m, "rint", view))
    if abs(digits) > 22 or view.dtype.kind in "bc":
        m.refuse(f"rounding this signal to {digits} digits is not supported", "scale it, then round")
    there, back = ("multiply", "divide") if digits > 0 else ("divide", "multiply")
    scale = 10.0 ** abs(digits)

    def rounded(cell: Value) -> Value:
        return apply(m, back, apply(m, "rint", apply(m, there, cell, scale)), scale)

    return into(m, out, elementwise(m, [view], rounded, view.dtype))


function("fix")(lambda m, x: apply(m, "trunc", x))
function("divmod")(lambda m, a, b, /: (apply(m, "floor_divide", a, b), apply(m, "remainder", a, b)))


@function("nan_to_num")
def _nan_to_num(
    m: Machine, x: Value, *, nan: Value = 0.0, posinf: Value = None, neginf: Value = None
) -> Value:
    result = on_constants(m, np.nan_to_num, [x], {"nan": nan, "posinf": posinf, "neginf": neginf})
    view = view_of(m, x)
    if result is not NotImplemented or view.dtype.kind != "f":
        return scalar_or(m, copied(m, view)) if result is NotImplemented else result
    limits = np.finfo(view.dtype)
    stand_ins = [nan, limits.max if posinf is None else posinf, limits.min if neginf is None else neginf]
    bag = bags.bag_of(m, [stored(m, each, view.dtype) for each in stand_ins])
    return elementwise(
        m,
        [view],
        lambda cell: m.branch(maths.is_finite(m, cell), lambda: cell, lambda: bags.pick(m, bag)),
        view.dtype,
    )


@function("isclose")
def _is_close(m: Machine, a: Value, b: Value, rtol: Value = 1e-5, atol: Value = 1e-8) -> Value:
    if _constants(m, [a, b, rtol, atol]) is not None:
        return on_constants(m, np.isclose, (a, b, rtol, atol), {})
    second = apply(m, "multiply", b, 1.0) if not is_number(b) else b
    allowed = apply(m, "add", atol, apply(m, "multiply", rtol, apply(m, "absolute", second)))
    near = apply(
        m,
        "less_equal",
        apply(m, "absolute", apply(m, "subtract", a, apply(m, "multiply", second, 1.0))),
        allowed,
    )
    return apply(
        m, "logical_or", apply(m, "logical_and", near, apply(m, "isfinite", b)), apply(m, "equal", a, b)
    )


function("allclose")(
    lambda m, a, b, rtol=1e-5, atol=1e-8: _as_bool(m, all_true(m, _is_close(m, a, b, rtol, atol)))
)


def _as_bool(m: Machine, value: Value) -> Value:
    return casts.as_kind(m, value, BOOL)


@function("array_equal")
def _array_equal(m: Machine, a1: Value, a2: Value) -> Value:
    left, right = view_of(m, a1), view_of(m, a2)
    alike = operators.truth(m, operators.compare(m, "==", left.dims, right.dims))
    return m.branch(alike, lambda: _as_bool(m, all_true(m, apply(m, "equal", left, right))), lambda: False)


def _part(name: str) -> Any:
    def model(m: Machine, val: Value) -> Value:
        if is_number(val) or is_complex(val):
            return operators.attribute(m, val, name)
        view = view_of(m, val)
        if view.dtype.kind != "c":
            return (
                view if name == "real" else filled(m, view.dims, stored(m, 0, view.dtype), view.dtype, view)
            )
        return as_if_viewed(
            m,
            view,
            mapped(m, [view], lambda cell: operators.attribute(m, cell, name), np.finfo(view.dtype).dtype),
        )

    return model


for _name in ("real", "imag"):
    _model = function(_name)(_part(_name))
    NDARRAY.properties[_name] = lambda m, a, model=_model: published(model(m, a))  # type: ignore[misc]
function("", "conj conjugate")(lambda m, a: apply(m, "conjugate", a) if a.dtype.kind == "c" else a)
function("iscomplexobj")(lambda m, x: is_complex(x) or (not is_number(x) and view_of(m, x).dtype.kind == "c"))
function("isrealobj")(lambda m, x: is_number(x) or view_of(m, x).dtype.kind != "c")


@function("angle")
def _angle(m: Machine, z: Value, deg: Value = False) -> Value:
    if (result := on_constants(m, np.angle, (z, deg), {})) is not NotImplemented:
        return result
    parts = [
        _part(name)(m, z if is_number(z) or is_complex(z) else copied(m, view_of(m, z)))
        for name in ("imag", "real")
    ]
    angle = apply(m, "arctan2", *parts)
    return apply(m, "multiply", angle, 180 / np.pi) if fixed(m, deg, "`deg`") else angle
