"""What can be said of integer nodes without solving any loop: linear shape, span and congruence."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyaffine.circuit.nodes import Input, Node, Operand

Span = tuple[int | float, int | float]
UNKNOWN: Span = (-math.inf, math.inf)
MOST_TERMS = 4
LARGEST_SPAN = 2**200
LARGEST_TABLE = 2**23


class Linear(NamedTuple):
    """constant + Σ coefficient·atom, exactly."""

    constant: int
    terms: tuple[tuple[Node, int], ...] = ()

    def plus(self, offset: int) -> Linear:
        return Linear(self.constant + offset, self.terms)

    def coefficient(self, atom: Node) -> int:
        return next((factor for node, factor in self.terms if node is atom), 0)

    def gap(self, other: Linear) -> int | None:
        """self - other, when that is a constant."""
        return self.constant - other.constant if self.terms == other.terms else None


class Integers:
    def __init__(self) -> None:
        self._linear: dict[Node, Linear] = {}
        self._rank: dict[Node, int] = {}  # orders terms the same way on every run
        self._sources: dict[Node, tuple[Node, ...]] = {}
        self._tables: dict[Node, Any] = {}
        self.spans: dict[Node, Span] = {}

    def linear(self, value: Operand) -> Linear:
        if not isinstance(value, Node):
            return Linear(int(value))
        found = self._linear.get(value)
        if found is None:
            self._rank[value] = len(self._rank)
            found = self._linear[value] = Linear(0, ((value, 1),))
        return found

    def combine(self, a: Linear, b: Linear, factor: int = 1) -> Linear:
        """a + factor·b."""
        if not b.terms:
            return a.plus(factor * b.constant)
        terms = dict(a.terms)
        for atom, coefficient in b.terms:
            terms[atom] = terms.get(atom, 0) + factor * coefficient
        kept = sorted((term for term in terms.items() if term[1]), key=lambda term: self._rank[term[0]])
        return Linear(a.constant + factor * b.constant, tuple(kept))

    def substitute(self, linear: Linear, atom: Node, value: Linear) -> Linear:
        factor = linear.coefficient(atom)
        return (
            self.combine(self.combine(linear, self.linear(atom), -factor), value, factor)
            if factor
            else linear
        )

    def shape_of(self, op: str, args: tuple[Operand, ...]) -> Linear | None:
        """The linear expression that an integer operation amounts to, if it has a short one."""
        if not all(is_integer(arg) for arg in args):
            return None
        a, b = self.linear(args[0]), self.linear(args[-1])
        if op in ("add", "sub"):
            result = self.combine(a, b, 1 if op == "add" else -1)
        elif op in ("neg", "convert"):
            result = self.combine(Linear(0), a, -1 if op == "neg" else 1)
        elif op == "mul" and not (a.terms and b.terms):
            result = self.combine(Linear(0), *((a, b.constant) if a.terms else (b, a.constant)))
        elif (modulus := modulus_of(op, args)) and all(factor % modulus == 0 for _, factor in a.terms):
            result = Linear(a.constant % modulus)
        else:
            return None
        return result if len(result.terms) <= MOST_TERMS else None

    def register(self, node: Node, shape: Linear | None) -> None:
        parts = [self.sources(arg) for arg in node.args] if node.op in _TABULATED else [None]
        if None not in parts:
            sources = tuple(dict.fromkeys(source for part in parts for source in part or ()))
            if len(sources) <= MOST_TERMS:
                self._sources[node] = sources
        if shape is not None:
            self._linear[node] = shape
        elif node.args and node.kind.name != "bool":
            low, high = _span_of(node.op, [self.span(arg) for arg in node.args])
            self.spans[node] = (
                low if low > -LARGEST_SPAN else -math.inf,
                high if high < LARGEST_SPAN else math.inf,
            )

    def span(self, value: Operand) -> Span:
        if not isinstance(value, Node):
            return (value, value)
        return self.span_of(self.linear(value)) if value.kind.format == "integer" else UNKNOWN

    def span_of(self, linear: Linear) -> Span:
        if max(map(abs, (linear.constant, *(factor for _, factor in linear.terms)))) > LARGEST_SPAN:
            return UNKNOWN
        low: int | float = linear.constant
        high = low
        for atom, factor in linear.terms:
            least, most = self._atom_span(atom)
            low += factor * (least if factor > 0 else most)
            high += factor * (most if factor > 0 else least)
        return low, high

    def _atom_span(self, atom: Node) -> Span:
        if atom.op == "count":
            return (0, math.inf)
        if isinstance(atom, Input) and -LARGEST_SPAN < atom.low <= LARGEST_SPAN:
            return (atom.low, atom.high if atom.high < LARGEST_SPAN else math.inf)
        return self.spans.get(atom) or atom.kind.limits or UNKNOWN

    def offset(self, value: Operand, anchor: Operand, modulus: int) -> int | None:
        """(value - anchor) mod modulus, when that is the same on every run."""
        difference = self.combine(self.residue(value, modulus), self.residue(anchor, modulus), -1)
        if all(factor % modulus == 0 for _, factor in difference.terms):
            return difference.constant % modulus
        tables = self.tabulate(value, anchor)
        if tables is None:
            return None
        offsets = np.atleast_1d((tables[0] - tables[1]) % modulus)
        return int(offsets[0]) if (offsets == offsets[0]).all() else None

    def residue(self, value: Operand, modulus: int) -> Linear:
        result = linear = self.linear(value)
        for atom, _ in linear.terms:
            inner = modulus_of(atom.op, atom.args)
            if inner and inner % modulus == 0:
                result = self.substitute(result, atom, self.residue(atom.args[0], modulus))
        return result

    def exact_span(self, value: Operand) -> Span:
        tables = self.tabulate(value)
        return self.span(value) if tables is None else (int(np.min(tables[0])), int(np.max(tables[0])))

    def tabulate(self, *values: Operand) -> list[Any] | None:
        """Each value at every point of the span of the one slot that they all depend on."""
        sources = {source for value in values for source in self.sources(value) or (None,)}
        source = sources.pop() if len(sources) == 1 else None
        if source is None or source.op != "slot":
            return None
        low, high = self._atom_span(source)
        if not -LARGEST_TABLE < low <= high < LARGEST_TABLE:
            return None
        if source not in self._tables or len(self._tables) * (high - low) > 2 * LARGEST_TABLE:
            self._tables = {source: np.arange(low, high + 1, dtype=np.int64)}
        with np.errstate(all="ignore"):
            tables = [self._table(value) for value in values]
        return None if any(table is None for table in tables) else tables

    def _table(self, value: Operand) -> Any:
        if not isinstance(value, Node):
            return value
        if value not in self._tables:
            args = [self._table(arg) for arg in value.args]
            table = (
                None
                if any(arg is None for arg in args)
                else np.asarray(_TABULATED[value.op](*args), np.int64)
            )
            # Small operands throughout mean that int64 never wraps.
            self._tables[value] = table if table is not None and np.abs(table).max() < 2**31 else None
        return self._tables[value]

    def sources(self, value: Operand) -> tuple[Node, ...] | None:
        """The few slots and counts that an integer depends on; None if it has other sources."""
        if not isinstance(value, Node):
            return () if isinstance(value, int) and abs(value) < 2**31 else None
        if value.kind.format != "integer" or value.pooled:
            return None
        return (value,) if value.op in ("slot", "count") else self._sources.get(value)


def modulus_of(op: str, args: tuple[Operand, ...]) -> int | None:
    """m, when the operation takes an integer modulo the constant m."""
    if op not in ("mod", "bitand") or not isinstance(args[1], int) or args[1] <= 0 or not is_integer(args[0]):
        return None
    if op == "mod":
        return args[1]
    return args[1] + 1 if args[1] & (args[1] + 1) == 0 else None


def is_integer(value: Operand) -> bool:
    return value.kind.format == "integer" if isinstance(value, Node) else isinstance(value, int)


def _span_of(op: str, spans: list[Span]) -> Span:
    (low, high), (least, most) = spans[0], spans[-1]
    if op in ("select", "lookup", "either"):
        lows, highs = zip(*spans[op != "either" :], strict=True)
        return min(lows), max(highs)
    if op in ("min", "max"):
        extreme = min if op == "min" else max
        return extreme(low, least), extreme(high, most)
    if op == "abs":
        return 0, max(abs(low), abs(high))
    if op == "mod" and least > 0:
        return 0, most - 1
    if op == "bitand" and max(low, least) >= 0:
        return 0, min(top for bottom, top in spans if bottom >= 0)
    if op == "floordiv" and least == most > 0:
        return (low if low == -math.inf else low // least), (high if high == math.inf else high // least)
    return UNKNOWN


_TABULATED: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs", "floordiv", "mod")},
    **{name: getattr(operator, name) for name in ("lt", "le", "eq", "ne")},
    "bitand": operator.and_,
    "bitor": operator.or_,
    "bitxor": operator.xor,
    "min": np.minimum,
    "max": np.maximum,
    "not": np.logical_not,
    "and": np.logical_and,
    "or": np.logical_or,
    "select": np.where,
    "convert": np.asarray,
}
