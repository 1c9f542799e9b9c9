"""`statistics`. It computes exactly and rounds once, which the bound of each float operation covers."""

import importlib
from collections.abc import Callable

from pyaffine.circuit.kinds import FLOAT, MIXED
from pyaffine.circuit.nodes import Node
from pyaffine.library import maths
from pyaffine.library.builtin import ordering, sums
from pyaffine.library.builtin.numbers import real, to_float
from pyaffine.library.registry import folded, table
from pyaffine.semantics import arithmetic, bags, casts, comparing, exceptions, iteration, operators
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.sequences import List
from pyaffine.semantics.values import Value

STATISTICS = table("statistics")
STATISTICS.fold("geometric_mean harmonic_mean mode quantiles")
STATISTICS.add(
    "StatisticsError", exceptions.ErrorClass(importlib.import_module("statistics").StatisticsError)
)


def _enter(name: str, model: Callable[[Machine, List], Value], fewest: int = 1) -> None:
    def call(m: Machine, data: Value) -> Value:
        row, module = iteration.to_list(m, data), importlib.import_module("statistics")
        exceptions.insist(m, comparing.test(m, ">=", row.length(m), fewest), module.StatisticsError)
        if row.is_fixed(m) and not any(isinstance(real(m, cell), Node) for cell in row.members(m)):
            return folded(m, f"statistics.{name}", getattr(module, name), (row,), {})
        return model(m, row)

    STATISTICS.function(name)(call)


def _average(m: Machine, row: List, term: Callable[[Value], Value] = lambda value: value) -> Value:
    total = sums.dividend(m, row, lambda value: term(to_float(m, real(m, value))))
    with m.ledger.muted():  # it is not empty
        return operators.binary(m, "/", total, row.length(m))


def _typed_as(m: Machine, row: List, value: Value) -> Value:
    """The result has the type of the data, or is a float where that of ints is no whole number."""
    kind = bags.kind_of_all(m, row.members(m))
    if kind is None or (kind.numpy and kind.format != "float64"):
        m.refuse("`statistics` is supported on Python's numbers and float64 only", "use NumPy's functions")
    if kind.format != "integer":
        return casts.as_kind(m, value, kind)
    if not m.hints.exact_kinds:
        return casts.as_kind(m, value, MIXED)
    whole = casts.to_integer(m, "round", value)
    return m.branch(comparing.test(m, "==", whole, value), lambda: whole, lambda: value)


def _variance(m: Machine, row: List, sample: bool) -> Value:
    centre = _average(m, row)

    def square(value: Value) -> Value:
        gap = arithmetic.binary(m, "-", value, centre)
        return arithmetic.binary(m, "*", gap, gap)

    spread = _average(m, row, square)
    if not sample:
        return spread
    with m.ledger.muted():
        others = comparing.extreme(m, "max", arithmetic.binary(m, "-", row.length(m), 1), 1)
        return arithmetic.binary(m, "+", spread, arithmetic.binary(m, "/", spread, others))


def _median(m: Machine, row: List, even: Callable[[Value, Value], Value]) -> Value:
    ordered, count = ordering.sorted_list(m, row), row.length(m)
    middle = arithmetic.binary(m, "//", count, 2)
    return m.branch(
        comparing.test(m, "==", arithmetic.binary(m, "%", count, 2), 1),
        lambda: ordered.get(m, middle),
        lambda: even(ordered.get(m, arithmetic.binary(m, "-", middle, 1)), ordered.get(m, middle)),
    )


_enter("fmean", _average)
_enter("mean", lambda m, row: _typed_as(m, row, _average(m, row)))
_enter("pvariance", lambda m, row: _typed_as(m, row, _variance(m, row, False)))
_enter("variance", lambda m, row: _typed_as(m, row, _variance(m, row, True)), 2)
_enter("pstdev", lambda m, row: maths.elementary(m, "sqrt", _variance(m, row, False), FLOAT, True))
_enter("stdev", lambda m, row: maths.elementary(m, "sqrt", _variance(m, row, True), FLOAT, True), 2)
_enter("median_low", lambda m, row: _median(m, row, lambda low, high: low))
_enter("median_high", lambda m, row: _median(m, row, lambda low, high: high))
_enter(
    "median",
    lambda m, row: _median(
        m, row, lambda a, b: arithmetic.binary(m, "/", arithmetic.binary(m, "+", a, b), 2)
    ),
)
