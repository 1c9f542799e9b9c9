"""Calling a ufunc: type promotion, `out`, `where` and `dtype`, and real NumPy on constants."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyaffine.circuit.kinds import FLOAT, INT, MIXED
from pyaffine.library.arrays import assigning
from pyaffine.library.arrays.array import Array
from pyaffine.library.arrays.entering import NUMPY, Function, on_constants, refuse_signals
from pyaffine.library.arrays.mapping import is_view, mapped
from pyaffine.library.arrays.operands import (
    BOOLEAN,
    COMPLEX,
    as_dtype,
    is_complex,
    plains,
    really,
    stored,
    view_of,
)
from pyaffine.library.arrays.scalars import COMPARISONS, SCALARS
from pyaffine.library.arrays.views import KINDS, DType, grid_of, scalar_or
from pyaffine.semantics import arithmetic, comparing, exceptions, operators, sequences
from pyaffine.semantics.kinds import ANY_FLOAT, FLOAT64, NUMBER_TYPES, is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

ALIASES = (
    "abs true_divide mod conj bitwise_not bitwise_invert bitwise_left_shift bitwise_right_shift "
    "pow asin acos atan atan2 asinh acosh atanh"
)
ON_CONSTANTS = "gcd lcm logaddexp logaddexp2 nextafter spacing frexp modf"
_MEMBERS = {MIXED: (INT, FLOAT), ANY_FLOAT: (INT, FLOAT, FLOAT64)}
# For integer results: a function that gives them unwrapped, in floats.
_UNWRAPPED: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ["add", "subtract", "multiply", "negative", "absolute", "square", "power", "reciprocal"]
    },
    **{name: getattr(np, name) for name in ("floor_divide", "remainder", "fmod")},
    "left_shift": lambda a, b: a * 2.0 ** np.minimum(b, 128),
}


def operand_of(m: Machine, value: Value) -> Value:
    """A view; or a number, which keeps Python's weak type."""
    return value if is_number(value) or is_complex(value) else view_of(m, value)


def _candidates(value: Value) -> tuple[Any, ...]:
    """The types that an operand may have, as `resolve_dtypes` takes them."""
    if is_view(value):
        return (value.dtype,)
    if is_complex(value):
        return (np.result_type(value.kind.name, np.complex64) if value.kind.numpy else complex,)
    kind = arithmetic.number_kind(value)
    return tuple(
        {INT: int, FLOAT: float}.get(each) or np.dtype(each.name) for each in _MEMBERS.get(kind, (kind,))
    )


def agreed(m: Machine, operands: Sequence[Value], decide: Callable[..., Any]) -> Any:
    """What `decide` says of the operands' types. The walk starts over if it has blurred one that matters."""
    first, *others = (really(m, decide, *types) for types in itertools.product(*map(_candidates, operands)))
    return m.need_exact_kinds() if any(other != first for other in others) else first


def promoted(m: Machine, operands: Sequence[Value]) -> DType:
    """`numpy.result_type`."""
    dtype: DType = agreed(
        m,
        operands,
        lambda *types: np.result_type(*(each() if isinstance(each, type) else each for each in types)),
    )
    return dtype


def apply(m: Machine, name: str, *args: Value, dtype: DType | None = None) -> Value:
    """A view, or a scalar where there are no axes."""
    real = getattr(np, name)
    if dtype is None and NUMBER_TYPES.issuperset(map(type, args)) and type(args[0]) in (float, np.float64):
        result = really(m, real, *args)
        if type(result) is np.float64 and result - result == 0:
            return result
    operands = [operand_of(m, each) for each in args]
    if any(map(is_view, operands)) and (constants := plains(m, operands)) is not None:
        return _on_constants(m, name, operands, constants, dtype)
    function, result_type = scalar_function(m, name, operands, dtype)
    if not any(map(is_view, operands)):
        return stored(m, function(*operands), result_type)
    return scalar_or(m, mapped(m, operands, function, result_type))


def scalar_function(
    m: Machine, name: str, operands: Sequence[Value], dtype: DType | None = None
) -> tuple[Callable[..., Value], DType]:
    """What the ufunc does to one element of each operand, and the type of its result."""
    real, model = getattr(np, name), SCALARS[name]
    if any(is_complex(each) or (is_view(each) and each.dtype.kind == "c") for each in operands):
        return _complex_function(m, name, operands, dtype)
    if dtype is None and (name in COMPARISONS or name.startswith(("logical", "is"))):
        return (lambda *cells: model(m, *cells)), BOOLEAN
    options = {} if dtype is None else {"signature": (*[None] * real.nin, dtype)}
    *inputs, result = agreed(m, operands, lambda *types: real.resolve_dtypes((*types, None), **options))
    if any(each not in KINDS for each in (*inputs, result)):
        m.refuse(f"`{name}` with a result of type {result} is not supported")
    return (lambda *cells: model(m, *map(stored, [m] * len(cells), cells, inputs))), result


_COMPLEX_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}


def _complex_function(
    m: Machine, name: str, operands: Sequence[Value], dtype: DType | None
) -> tuple[Callable[..., Value], DType]:
    real = getattr(np, name)
    if not any(map(is_view, operands)) and (constants := plains(m, operands)) is not None:
        result = really(m, real, *constants, dtype=dtype)
        return (lambda *cells: m.library.adopt(m, result)), result.dtype
    models: dict[str, Callable[..., Value]] = {
        **{
            key: lambda a, b, op=op: operators.binary(m, op, a, b)
            for key, op in _COMPLEX_OPERATORS.items()
            if op != "/"
        },
        "negative": lambda z: operators.unary(m, "-", z),
        "absolute": lambda z: operators.unary(m, "abs", z),
        "conjugate": lambda z: operators.call(m, operators.attribute(m, z, "conjugate"), ()),
        "exp": lambda z: operators.call(m, operators.attribute(m, m.library.module("cmath"), "exp"), (z,)),
    }
    if name not in models or dtype is not None or promoted(m, operands) != COMPLEX:
        m.refuse(
            f"`numpy.{name}` of these complex signals is not supported",
            "work on the real and imaginary parts",
        )
    model = models[name]
    return (lambda *cells: model(*(stored(m, cell, COMPLEX) for cell in cells))), np.dtype(
        float
    ) if name == "absolute" else COMPLEX


def _on_constants(
    m: Machine, name: str, operands: list[Value], constants: list[Any], dtype: DType | None
) -> Value:
    """Real NumPy. The few elements that may have gone wrong then go through the model, for its checks."""
    sequences.check_size(m, really(m, np.broadcast, *constants).size)
    if any(np.iscomplexobj(each) for each in constants):
        return scalar_or(m, grid_of(m, np.asarray(really(m, getattr(np, name), *constants, dtype=dtype))))
    function, _ = scalar_function(m, name, operands, dtype)
    if any(type(each) is int and abs(each) > 127 for each in constants) and all(
        np.size(each) for each in constants
    ):
        function(
            *(each.flat[0] if isinstance(each, np.ndarray) else each for each in constants)
        )  # it may not fit
    result = np.asarray(really(m, getattr(np, name), *constants, dtype=dtype))
    for place in _suspects(name, constants, result):
        function(
            *(
                np.broadcast_to(each, result.shape).flat[place] if isinstance(each, np.ndarray) else each
                for each in constants
            )
        )
    return scalar_or(m, grid_of(m, result))


def _suspects(name: str, constants: Sequence[Any], result: Any) -> list[int]:
    with np.errstate(all="ignore"):
        if result.dtype.kind == "f":
            wrong, exact = ~np.isfinite(result), result
            if wrong.any():
                for each in constants:
                    wrong &= np.isfinite(np.asarray(each, float))
        elif result.dtype.kind in "iu" and name in _UNWRAPPED:
            exact = _UNWRAPPED[name](*(np.asarray(each, float) for each in constants))
            wrong = ~(np.abs(exact - result) < 2.0 ** (8 * result.itemsize - 1) - 1)
        else:
            return []
    places = np.flatnonzero(wrong)
    if not places.size:
        return []
    values = np.asarray(exact).ravel()[places]
    ordered = np.nan_to_num(values)
    return sorted(
        {int(places[each]) for each in (ordered.argmin(), ordered.argmax(), np.isnan(values).argmax())}
    )


def into(m: Machine, out: Value, result: Value, casting: Any = "same_kind") -> Value:
    """The result, stored in `out` if there is one."""
    out = out[0] if type(out) is tuple and len(out) == 1 else out
    if out is None:
        return result
    if not isinstance(out, Array):
        exceptions.throw(m, TypeError, "`out` must be an array")
    source = view_of(m, result)
    if not really(m, np.can_cast, source.dtype, out.dtype, casting):
        exceptions.throw(m, TypeError, f"a result of type {source.dtype} cannot be stored in {out.dtype}")
    assigning.assign(m, out.view(m), source)
    return out


def _model(name: str) -> Callable[..., Value]:
    arity = getattr(np, name).nin

    def model(
        m: Machine,
        /,
        *args: Value,
        out: Value = None,
        where: Value = True,
        dtype: Value = None,
        casting: Value = "same_kind",
    ) -> Value:
        if len(args) == arity + 1 and out is None:
            args, out = args[:-1], args[-1]
        if len(args) != arity:
            exceptions.throw(m, TypeError, f"`{name}` takes {arity} operands")
        wanted = None if dtype is None else as_dtype(m, dtype)
        if casting not in ("same_kind", "unsafe"):
            m.refuse(f"`casting={casting!r}` is not supported")
        if where is True:
            return into(m, out, apply(m, name, *args, dtype=wanted), casting)
        if not isinstance(out, Array):
            m.refuse("`where` without `out` leaves memory unset", "pass out=np.zeros_like(...)")
        operands = [operand_of(m, each) for each in args]
        function, result_type = scalar_function(m, name, operands, wanted)
        if not np.can_cast(result_type, out.dtype, casting):
            exceptions.throw(m, TypeError, f"a result of type {result_type} cannot be stored in {out.dtype}")

        def chosen(flag: Value, old: Value, *cells: Value) -> Value:
            return m.branch(
                comparing.truth(m, flag), lambda: stored(m, function(*cells), out.dtype), lambda: old
            )

        return into(m, out, mapped(m, [view_of(m, where), out.view(m), *operands], chosen, out.dtype))

    return model


def _outer(name: str) -> Callable[..., Value]:
    def model(m: Machine, a: Value, b: Value, /) -> Value:
        right = view_of(m, b)
        left = Array(view_of(m, a)).item(m, (..., *[None] * len(right.dims)))
        return apply(m, name, left, right)

    return model


def _constant_only(name: str) -> Callable[..., Value]:
    def model(m: Machine, /, *args: Value) -> Value:
        if (constants := plains(m, args)) is None:
            return refuse_signals(m, f"numpy.{name}", args)
        sequences.check_size(m, really(m, np.broadcast, *constants).size)
        return on_constants(m, getattr(np, name), args, {})

    return model


for _name in SCALARS:
    _entry = NUMPY.add(_name, Function(f"numpy.{_name}", _model(_name)))
    if getattr(np, _name).nin == 2:
        _entry.attributes["outer"] = Function(f"numpy.{_name}.outer", _outer(_name))
for _name in ALIASES.split():
    NUMPY.add(_name, NUMPY.entries[getattr(np, _name).__name__])
for _name in ON_CONSTANTS.split():
    NUMPY.folded.append(_name)
    NUMPY.add(_name, Function(f"numpy.{_name}", _constant_only(_name)))
