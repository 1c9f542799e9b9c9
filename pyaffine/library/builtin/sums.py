"""`sum`, which adds floats plainly up to Python 3.11 and with compensation from 3.12 on.

The bound of a float addition holds its exact result too, so a plain chain of additions covers the
exact sum. The compensated sum is that, rounded once, but for an error about 2**-53 times the plain
chain's own, which gets no term here. Constants are folded and leave no bound, so what they lose to
rounding is carried beside the chain.
"""

import math
import sys
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from pyaffine.circuit.kinds import BOOL, FLOAT, INT, MIXED, NUMPY_KINDS
from pyaffine.circuit.nodes import Node
from pyaffine.library.builtin.iterators import Counting, Register
from pyaffine.library.builtin.typed import BUILTINS
from pyaffine.semantics import arithmetic, bags, casts, comparing, exceptions, iteration, operators
from pyaffine.semantics.comprehensions import Lazy
from pyaffine.semantics.kinds import ANY_FLOAT, FLOAT64, is_number, kind_of, operand
from pyaffine.semantics.limits import ENDLESS
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Mutable, Thing, Value

_COMPENSATED = sys.version_info >= (3, 12)
_MAY_BE_FLOAT = (FLOAT, MIXED, ANY_FLOAT)
LONGEST_MEAN = 2**29


def _add(m: Machine, state: tuple[Value, Value], value: Value) -> tuple[Value, Value]:
    total, lost = state
    if type(total) is float and type(value) is float:
        result = arithmetic.binary(m, "+", total, value)
        large, small = (total, value) if abs(total) >= abs(value) else (value, total)
        error = (large - result) + small
        return result, arithmetic.binary(m, "+", lost, error) if math.isfinite(error) else lost
    size = m.builder.size
    result = operators.binary(m, "+", total, value)
    added = is_number(total) and is_number(value) and result is not total and result is not value
    if added and isinstance(result, Node) and result.kind in _MAY_BE_FLOAT:
        # The same addition written out elsewhere may round another way, so the two share no node.
        if m.builder.size == size:
            return m.builder.add(Node(result.op, result.args, result.kind, m.guard, m.site)), lost
        m.builder.remember((result.op, result.args, result.kind), None)
    return result, lost


def _mended(m: Machine, total: Value, lost: Value) -> Value:
    """Covers the sum both with and without what was lost."""
    if isinstance(lost, Node):
        return operators.binary(m, "+", total, m.emit("either", (0.0, lost), FLOAT))
    if lost == 0:
        return total
    return operators.binary(
        m, "+", total, arithmetic.fresh(m, min(lost, 0.0), max(lost, 0.0), FLOAT, "rounding")
    )


def covering_sum(m: Machine, values: Value, start: Value = 0) -> Value:
    """Covers the plain sum, the compensated one and the exact one. Constants give a constant."""
    state = Register(m, "sum", (start, 0.0))
    if (cells := iteration.ready_cells(m, values)) is None:
        iteration.each(m, values, lambda value: state.set(m, _add(m, state.get(m), value)))
    else:
        state.set(m, reduce(lambda state, value: _add(m, state, value), cells, state.get(m)))
    total, lost = state.get(m)
    if not is_number(total) or isinstance(total, Node) or isinstance(lost, Node):
        return _mended(m, total, lost)
    if lost == 0 or total + lost == total:
        return total
    # Coefficients must stay constants, so one version has to be chosen.
    version = "3.12 and later do" if _COMPENSATED else "3.11 does"
    m.ledger.assume(f"`sum` rounds constants as Python {version}")
    return total + lost if _COMPENSATED else total


def _count(m: Machine, source: iteration.Iterator, starts: dict[Mutable, Value]) -> Value:
    """How many values there are from where `source` stood when first asked; None if that is not evident."""
    if type(source) is iteration.Counter or isinstance(source, iteration.Indexer):
        position = starts.setdefault(source, m.read(source)["position"])
        if isinstance(source, iteration.Indexer):
            length = operators.length(m, source.source)
            return (
                length
                if type(position) is int and position == 0
                else iteration.Steps(position, length, 1).length(m)
            )
        return iteration.Steps(position, source.stop, source.step).length(m)
    if isinstance(source, Lazy) and len(source.node.generators) == 1 and not source.node.generators[0].ifs:
        return _count(m, source.source, starts)
    if type(source) is iteration.Zip:
        counts = [_count(m, each, starts) for each in source.sources if type(each) is not Counting]
        if counts and all(count is not None for count in counts):
            return iteration.reduce(
                m, tuple(counts), counts[0], lambda a, b: comparing.extreme(m, "min", a, b)
            )
    return None


def _keeps_pace(m: Machine, source: Mutable, start: Value, terms: Value) -> bool:
    """Whether it has given one value for each term: `zip(it, it)` takes two."""
    linear = m.integers.linear
    expected = m.integers.combine(linear(start), linear(terms), getattr(source, "step", 1))
    return linear(m.read(source)["position"]) == expected


class Total(NamedTuple):
    """A sum of any number of terms. Divided by that number, it gives their hull."""

    count_of_terms: Node
    terms: Node

    def divided(self, m: Machine, other: Value, quotient: Value) -> Value:
        whole = other.args[0] if isinstance(other, Node) and other.op == "convert" else other
        linear = m.integers.linear
        if kind_of(whole) is not INT or linear(whole) != linear(self.count_of_terms):
            return quotient
        if arithmetic.number_kind(quotient).format != "float64":
            return quotient
        # Take the hull's ends outward to 24 bits, as the bound of a float32 does. Up to 2**29 of them
        # add without rounding, and rounding is monotone, so no mean can pass them.
        if m.settings.arithmetic == "machine" and m.integers.span(self.count_of_terms)[1] > LONGEST_MEAN:
            m.ledger.assume(f"a mean is taken of at most {LONGEST_MEAN:,} values")
        coarse = m.emit("convert", (m.emit("pick", (self.terms,), FLOAT),), NUMPY_KINDS["float32"])
        return m.emit("convert", (coarse,), quotient.kind)


def dividend(m: Machine, values: Value, convert: Callable[[Value], Value] = lambda value: value) -> Value:
    """The sum, with a note that lets a later `/` see a mean."""
    source = iteration.iterator(m, values)
    starts: dict[Mutable, Value] = {}
    count = _count(m, source, starts) if source.remaining(m) == ENDLESS else None
    seen = Register(m, "terms", bags.bag_of(m, []))
    taken = Register(m, "terms taken", 0)
    plain = [True]

    def note(row: tuple[Value, ...]) -> Value:
        value = convert(row[0])
        if isinstance(count, Node):
            taken.set(m, arithmetic.binary(m, "+", taken.get(m), 1))
            if not all(_keeps_pace(m, each, start, taken.get(m)) for each, start in starts.items()):
                plain.clear()
        if kind_of(value) not in (*_MAY_BE_FLOAT, FLOAT64, INT, BOOL):
            plain.clear()
        elif isinstance(count, Node):
            term = operand(m, casts.cast(m, value, FLOAT))
            seen.set(m, m.emit("bag", (seen.get(m), term), FLOAT))
        return value

    total = covering_sum(m, iteration.Zip(m, [source], note))
    if isinstance(count, Node) and plain and isinstance(total, Node) and _count(m, source, starts) is count:
        m.builder.remember((operators.DIVIDEND, total), Total(count, seen.get(m)).divided)
    return total


def is_endless(m: Machine, values: Value) -> bool:
    if isinstance(values, iteration.Iterator):
        return values.remaining(m) == ENDLESS
    sized = isinstance(values, Thing) and not {"Sequence", "ndarray"}.isdisjoint(values.types)
    return sized and isinstance(values.length(m), Node)


@BUILTINS.function("sum")
def _sum(m: Machine, values: Value, /, start: Value = 0) -> Value:
    if isinstance(start, (str, bytes)):
        exceptions.throw(m, TypeError, "`sum` cannot add strings")
    if type(start) is int and start == 0 and is_endless(m, values):
        return dividend(m, values)
    return covering_sum(m, values, start)
