"""NumPy's types as values: scalar classes, dtypes, their limits, and the methods of scalars."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pyaffine.circuit.kinds import NUMPY_KINDS
from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays.array import Array, published
from pyaffine.library.arrays.entering import NDARRAY, NUMBER, NUMPY, Function, function
from pyaffine.library.arrays.operands import as_dtype, fixed, is_complex, really, stored, view_of
from pyaffine.library.arrays.views import scalar_or
from pyaffine.library.registry import Type, methods, table
from pyaffine.semantics import exceptions, operators
from pyaffine.semantics.kinds import VAGUE, is_number, kind_of
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.specs import Hint
from pyaffine.semantics.values import Thing, Value

CONCRETE = (*NUMPY_KINDS, "complex64", "complex128")
ALIASES = (
    "bool_ byte ubyte short ushort intc uintc int_ uint intp uintp long ulong longlong ulonglong "
    "half single double csingle cdouble"
)
SCALAR_METHODS = "astype item tolist copy clip round sum mean min max any all conj squeeze"
ABSTRACT = "generic number integer signedinteger unsignedinteger inexact floating complexfloating"


class ScalarType(Type):
    def __init__(self, name: str) -> None:
        super().__init__(f"numpy.{name}", self._convert if name in CONCRETE else None)
        self.python: Any = getattr(np, name)
        self.numpy_kind = NUMPY_KINDS.get(name)

    def _convert(self, m: Machine, value: Value = 0, /) -> Value:
        dtype = np.dtype(self.python)
        if isinstance(value, str):
            return operators.fold(m, self.python, value)
        if is_number(value) or is_complex(value):
            return stored(m, value, dtype)
        return published(scalar_or(m, view_of(m, value, dtype)))

    def has_instance(self, m: Machine, value: Value) -> bool:
        if is_complex(value) and issubclass(np.complex128, self.python):
            m.refuse("telling NumPy's complex numbers from Python's is not supported")
        return isinstance(value, self.python)

    def constant(self, m: Machine) -> Any:
        return self.python


for _name in (*CONCRETE, *ABSTRACT.split()):
    NUMPY.add(_name, ScalarType(_name))
for _name in ALIASES.split():
    NUMPY.add(_name, NUMPY.entries[np.dtype(getattr(np, _name)).name])
NUMPY.add("ndarray", Type("numpy.ndarray"))
NUMPY.add(
    "dtype",
    Type("numpy.dtype", lambda m, dtype: as_dtype(m, dtype), lambda m, value: isinstance(value, np.dtype)),
)
for _name in ("NDArray", "ArrayLike", "DTypeLike"):
    table("numpy.typing").add(_name, Hint(_name))
for _name in ("pi", "e", "inf", "nan", "euler_gamma", "newaxis"):
    NUMPY.add(_name, getattr(np, _name))

for _name in CONCRETE:
    _methods = methods(type(np.dtype(_name)).__name__)
    _methods.property("type")(lambda m, dtype: NUMPY.entries[dtype.name])
    for _field in ("name", "kind", "char", "itemsize", "str"):
        _methods.properties[_field] = lambda m, dtype, field=_field: getattr(dtype, field)  # type: ignore[misc]


class Limits(Thing):
    """What `finfo` or `iinfo` gives."""

    FIELDS = (
        "min max bits dtype eps epsneg tiny smallest_normal smallest_subnormal resolution precision "
        "nmant maxexp minexp"
    )

    def __init__(self, real: Any) -> None:
        self.real = real
        self.label = f"numpy.{type(real).__name__}"

    def attribute(self, m: Machine, name: str) -> Value:
        if name not in self.FIELDS.split():
            self.cannot(m, f"`{name}` of")
        return operators.fold(m, getattr, self.real, name)


def type_in(m: Machine, value: Value) -> Any:
    """What stands for a value in a question about types alone."""
    if isinstance(value, Array):
        return value.dtype
    if isinstance(value, Node):
        if value.kind in VAGUE:
            m.need_exact_kinds()
        return (
            np.dtype(value.kind.name).type(0)
            if value.kind.numpy
            else {"int": 0, "bool": False}.get(value.kind.name, 0.0)
        )
    return 0j if is_complex(value) else fixed(m, value, "a type")


def _about_types(real: Callable[..., Any]) -> Callable[..., Value]:
    return lambda m, *args, **options: really(
        m,
        real,
        *(type_in(m, each) for each in args),
        **{key: fixed(m, each, key) for key, each in options.items()},
    )


for _name in ("issubdtype", "result_type", "promote_types", "can_cast"):
    function(_name)(_about_types(getattr(np, _name)))
function("finfo")(lambda m, dtype: Limits(really(m, np.finfo, type_in(m, dtype))))
function("iinfo")(lambda m, int_type: Limits(really(m, np.iinfo, type_in(m, int_type))))


def _as_scalar(m: Machine, value: Value, name: str) -> Array:
    """A NumPy scalar has the attributes of an array with no axes."""
    kind = kind_of(value)
    assert kind is not None
    if kind in VAGUE:
        m.need_exact_kinds()
    if not kind.numpy:
        exceptions.throw(m, AttributeError, f"{kind.name} has no attribute `{name}`")
    return Array(view_of(m, value))


def _scalar_method(name: str) -> Callable[..., Value]:
    def model(m: Machine, value: Value, /, *args: Value, **kwargs: Value) -> Value:
        result = NDARRAY.methods[name].call(m, (_as_scalar(m, value, name), *args), kwargs)
        return scalar_or(m, result.view(m)) if isinstance(result, Array) else result

    return model


for _name in SCALAR_METHODS.split():
    NUMBER.methods[_name] = Function(f"numpy.generic.{_name}", _scalar_method(_name))
for _name in ("dtype", "shape", "ndim", "size", "itemsize"):
    NUMBER.properties[_name] = lambda m, value, name=_name: _as_scalar(m, value, name).attribute(m, name)  # type: ignore[misc]
