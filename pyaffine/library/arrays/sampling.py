"""`numpy.random`. Each element is a fresh input, whatever the seed."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pyaffine.circuit.kinds import FLOAT, INT
from pyaffine.library import randomness
from pyaffine.library.arrays import indexing
from pyaffine.library.arrays.array import published
from pyaffine.library.arrays.entering import Function, function
from pyaffine.library.arrays.mapping import is_view, mapped
from pyaffine.library.arrays.operands import FLOAT64, INT64, as_dtype, dims_of, filled, fixed, stored, view_of
from pyaffine.library.arrays.ufuncs import operand_of
from pyaffine.library.arrays.views import KINDS, DType
from pyaffine.library.registry import Type, methods, table
from pyaffine.semantics import arithmetic, casts, operators
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Thing, Value

RANDOM, GENERATOR = table("numpy.random"), methods("numpy.random.Generator")


class Generator(Thing):
    """Also stands for a `RandomState`, whose methods are the module's functions."""

    label = GENERATOR.label


def drawn(m: Machine, size: Value, dtype: DType, one: Callable[..., Value], *parameters: Value) -> Value:
    """`one(*parameters)` anew for each element. A single one is a Python number."""
    operands = [operand_of(m, each) for each in parameters]
    if size is None and not any(map(is_view, operands)):
        return one(*operands)
    # Memory that was never set gives the shape: unlike a constant, its cells are not all alike.
    blank = [] if size is None else [filled(m, dims_of(m, size), None, dtype)]
    return mapped(m, [*operands, *blank], lambda *cells: one(*cells[: len(operands)]), dtype)


@function("random random_sample", into=RANDOM)
def _random(m: Machine, size: Value = None, dtype: Value = None) -> Value:
    own = as_dtype(m, dtype, FLOAT64)
    top = float(np.nextafter(own.type(1), own.type(0)))
    return drawn(m, size, own, lambda: randomness.draw(m, 0.0, top, FLOAT if size is None else KINDS[own]))


@function("uniform", into=RANDOM)
def _uniform(m: Machine, low: Value = 0.0, high: Value = 1.0, size: Value = None) -> Value:
    return drawn(m, size, FLOAT64, lambda a, b: randomness.uniform(m, a, b), low, high)


@function("normal", into=RANDOM)
def _normal(m: Machine, loc: Value = 0.0, scale: Value = 1.0, size: Value = None) -> Value:
    def one(centre: Value, spread: Value) -> Value:
        noise = arithmetic.binary(m, "*", spread, randomness.draw(m, -math.inf, math.inf, FLOAT))
        return casts.cast(m, arithmetic.binary(m, "+", centre, noise), FLOAT)

    return drawn(m, size, FLOAT64, one, loc, scale)


def _integers(
    m: Machine,
    low: Value,
    high: Value = None,
    size: Value = None,
    dtype: Value = None,
    endpoint: Value = False,
) -> Value:
    low, high = (0, low) if high is None else (low, high)
    own, extra = as_dtype(m, dtype, INT64), int(bool(fixed(m, endpoint, "`endpoint`")))

    def one(first: Value, stop: Value) -> Value:
        ends = operators.index(m, first), arithmetic.binary(m, "+", operators.index(m, stop), extra)
        return stored(m, operators.call(m, randomness.RANDOM.entries["randrange"], ends), own)

    return drawn(m, size, own, one, low, high)


@function("randint", into=RANDOM)
def _randint(m: Machine, low: Value, high: Value = None, size: Value = None, dtype: Value = None) -> Value:
    result = _integers(m, low, high, size, dtype)
    return result if is_view(result) or dtype is not None else casts.as_kind(m, result, INT)


@function("choice", into=RANDOM)
def _choice(m: Machine, a: Value, size: Value = None) -> Value:
    options = view_of(m, a)
    if len(options.dims) != 1:
        m.refuse("`choice` is supported among the elements of a vector", "use randint or integers")
    return indexing.read(m, options, published(_integers(m, options.dims[0], None, size)))


function("rand", into=RANDOM)(lambda m, *dims: _random(m, dims or None))
function("randn", into=RANDOM)(lambda m, *dims: _normal(m, size=dims or None))
function("standard_normal", into=RANDOM)(lambda m, size=None: _normal(m, size=size))
function("seed", into=RANDOM)(lambda m, seed=None: None)


def _method(model: Callable[..., Value], name: str) -> Function:
    called = Function(f"{GENERATOR.label}.{name}", model)
    return Function(called.label, lambda m, generator, /, *args, **kwargs: called.call(m, args, kwargs))


for _name, _entry in RANDOM.entries.items():
    GENERATOR.methods[_name] = _method(_entry.model, _name)
GENERATOR.methods["integers"] = _method(_integers, "integers")
function("default_rng", into=RANDOM)(lambda m, seed=None: Generator())
for _name in ("Generator", "RandomState"):
    RANDOM.add(
        _name,
        Type(
            f"numpy.random.{_name}",
            lambda m, seed=None: Generator(),
            lambda m, value: isinstance(value, Generator),
        ),
    )
