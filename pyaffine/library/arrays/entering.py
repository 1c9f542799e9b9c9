"""Enters models in NumPy's tables, and calls the real functions on constants."""

from __future__ import annotations

import importlib
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pyaffine.library.arrays.array import Array, published
from pyaffine.library.arrays.operands import plains, really
from pyaffine.library.arrays.stores import Store
from pyaffine.library.arrays.views import KINDS, grid_of
from pyaffine.library.registry import Builtin, Model, Table, methods, table
from pyaffine.semantics import casts
from pyaffine.semantics.kinds import is_number
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.sequences import List
from pyaffine.semantics.values import Choice, Unknown, Value

NUMPY = table("numpy")
NDARRAY, NUMBER = methods("ndarray"), methods("number")


class Function(Builtin):
    """Its model may return views. With a `real` function, the model is for signals only."""

    def __init__(
        self, label: str, model: Callable[..., Value], real: Callable[..., Any] | None = None
    ) -> None:
        super().__init__(label, model)
        self.real = real

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        for place, arg in enumerate(args):
            if (found := _open_choice(m, arg)) is not None:
                return self._each_way(m, args, kwargs, place, *found)
        if self.real and (result := on_constants(m, self.real, args, kwargs)) is not NotImplemented:
            return result
        return published(super().call(m, args, kwargs))

    def _each_way(
        self,
        m: Machine,
        args: Sequence[Value],
        kwargs: dict[str, Value],
        place: int,
        parts: Sequence[Value],
        at: int,
    ) -> Value:
        def use(option: Value) -> Value:
            return self.call(
                m, (*args[:place], (*parts[:at], option, *parts[at + 1 :]), *args[place + 1 :]), kwargs
            )

        return m.split(parts[at], use)


def _open_choice(m: Machine, arg: Value) -> tuple[Sequence[Value], int] | None:
    """In a short sequence of arrays, the first whose shape depends on a signal."""
    parts = arg if type(arg) is tuple else m.read(arg) if type(arg) is List else ()
    if type(parts) in (tuple, list) and len(parts) <= 8:
        for at, part in enumerate(parts):
            if type(part) is Choice and not all(is_number(option) for _, option in part.options):
                return tuple(parts), at
    return None


def function(
    names: str, method: str = "", into: Table = NUMPY, real: Callable[..., Any] | None = None
) -> Callable[[Model], Model]:
    """Enters a model as functions, and as methods of arrays."""

    def enter(model: Model) -> Model:
        into.entries.update({name: Function(f"{into.label}.{name}", model, real) for name in names.split()})
        NDARRAY.methods.update({name: Function(f"ndarray.{name}", model, real) for name in method.split()})
        return model

    return enter


def adopt(m: Machine, constant: Any) -> Value:
    if isinstance(constant, np.ndarray):
        return Array(grid_of(m, constant))
    if isinstance(constant, tuple):  # named ones too
        return tuple(adopt(m, part) for part in constant)
    return m.library.adopt(m, constant)


def on_constants(
    m: Machine, real: Callable[..., Any], args: Sequence[Value], kwargs: Mapping[str, Value]
) -> Value:
    """The real function's result, or NotImplemented if an argument depends on a signal."""
    given = [*args, *kwargs.values()]
    constants = plains(m, given)
    if constants is None:
        return NotImplemented
    before = [each.tobytes() for each in constants if isinstance(each, np.ndarray)]
    with warnings.catch_warnings(action="ignore"):
        result = really(
            m, real, *constants[: len(args)], **dict(zip(kwargs, constants[len(args) :], strict=True))
        )
    if before != [each.tobytes() for each in constants if isinstance(each, np.ndarray)]:
        m.refuse("this call changes an array that it is given", "use its result instead")
    value = adopt(m, result)
    pairs = zip(result, value, strict=True) if isinstance(result, tuple) else [(result, value)]
    for part, adopted in pairs:
        for argument, constant in zip(given, constants, strict=True):
            if (
                isinstance(argument, Array)
                and isinstance(part, np.ndarray)
                and np.may_share_memory(part, constant)
            ):
                for store in (*argument.stores(), *adopted.stores()):
                    assert isinstance(store, Store)
                    store.seal(m)
    return value


def refuse_signals(m: Machine, label: str, values: Sequence[Value]) -> Value:
    for value in values:
        if isinstance(value, Unknown):
            value.cannot(m, "")
    m.refuse(
        f"`{label}` is supported on constants only",
        "give its arguments fixed values, with --set or a default",
    )


def fold(into: Table, names: str, cells: int = 1_000_000, **most: int) -> None:
    """Enters pure functions of constants. `most` limits the parameters that set a size; `cells`, arrays."""
    for name in names.split():
        into.folded.append(name)
        into.entries[name] = Function(f"{into.label}.{name}", _folding(into, name, cells, most))


def _folding(into: Table, name: str, cells: int, most: Mapping[str, int]) -> Callable[..., Value]:
    label = f"{into.label}.{name}"

    def model(m: Machine, /, *args: Value, **kwargs: Value) -> Value:
        real = getattr(importlib.import_module(into.real), name, None)
        if real is None:
            m.refuse(f"`{label}` is not in the installed version of its package")
        given = [*args, *kwargs.values()]
        constants = plains(m, given)
        if constants is None:
            return refuse_signals(m, label, given)
        names = [*list(inspect.signature(real).parameters)[: len(args)], *kwargs] if most else []
        too_large = any(_count(each) > cells for each in constants) or any(
            _largest(each) > most[key] for key, each in zip(names, constants, strict=False) if key in most
        )
        if too_large:
            m.refuse(f"this call of `{label}` is too large to work out", "pass the result in, with a range")
        m.spend(20)
        return on_constants(m, real, args, kwargs)

    return model


def _count(constant: Any) -> int:
    if isinstance(constant, (list, tuple)):
        return sum(map(_count, constant))
    return (
        constant.size if isinstance(constant, np.ndarray) else len(constant) if type(constant) is range else 1
    )


def _largest(constant: Any) -> Any:
    if isinstance(constant, (list, tuple)) or (
        isinstance(constant, np.ndarray) and constant.dtype.kind in "iu"
    ):
        return max(map(_largest, constant), default=0) if np.iterable(constant) else _largest(constant[()])
    return abs(constant) if isinstance(constant, (int, float, np.integer, np.floating)) else 0


def check_finite(m: Machine, result: Any, operands: Sequence[Any]) -> None:
    """The check that a signal gets when it leaves its format, for a result that was computed for real."""
    if (
        result.dtype.kind == "f"
        and not np.isfinite(result).all()
        and all(np.isfinite(each).all() for each in operands)
    ):
        m.ledger.check("overflow", False, casts.fits_sentence(KINDS[result.dtype]))
