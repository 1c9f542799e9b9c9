"""Perturbed affine forms, their range, their linear arithmetic, and the shift."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from types import MappingProxyType
from typing import TypeAlias

from pyaffine.domain.interval import Interval, centre_and_radius
from pyaffine.domain.rounding import (
    ABOVE,
    SAFE_LOW,
    SMALLEST,
    SPLITTER,
    TINY,
    UNIT,
    add_up,
    mul_down,
    mul_up,
    product_excess,
    sum_down,
    sum_up,
)

# The sub-ranges of [-1, 1] that symbols keep to on one path. A symbol that is absent has all of it.
Narrowing: TypeAlias = Mapping[int, tuple[float, float]]
UNNARROWED: Narrowing = MappingProxyType({})

# Past this many terms, scaling bounds its rounding errors in bulk unless they may well be zero.
_FEW_TERMS = 6


class Symbols:
    """Hands out noise symbols that it has not handed out before: 1, 2, 3, ..."""

    __slots__ = ("next",)

    def __init__(self, start: int = 1) -> None:
        self.next = start

    def fresh(self) -> int:
        self.next += 1
        return self.next - 1


class Form:
    """centre + Σ terms[i]·εᵢ + perturbation·εU, with every symbol in [-1, 1].

    The εᵢ are shared between forms; each use of a form has an εU of its own.
    Forms share their `terms`, so never change one.
    """

    __slots__ = ("centre", "perturbation", "terms")

    def __init__(
        self, centre: float = 0.0, terms: dict[int, float] | None = None, perturbation: float = 0.0
    ) -> None:
        self.centre = centre
        self.terms = {} if terms is None else terms
        self.perturbation = perturbation

    @staticmethod
    def from_interval(interval: Interval, symbol: int | None = None) -> Form:
        """Any number in a finite interval: along `symbol`, or with no symbol as a perturbation."""
        centre, radius = centre_and_radius(interval)
        if interval.low > interval.high or not radius < inf:
            raise ValueError(f"a form needs a finite range with low <= high, not {interval}")
        if symbol is None or not radius:
            return Form(centre, {}, radius)
        return Form(centre, {symbol: radius}, 0.0)

    @property
    def is_finite(self) -> bool:
        """False after an overflow. Every operation lets one show in the centre or the perturbation."""
        return -inf < self.centre < inf and -inf < self.perturbation < inf

    def range(self, narrowing: Narrowing | None = None) -> Interval:
        """The concretization γ: all values that the form takes."""
        lows, highs = [self.centre, -self.perturbation], [self.centre, self.perturbation]
        for symbol, weight in self.terms.items():
            if narrowing and symbol in narrowing:
                low, high = narrowing[symbol]
                if weight < 0.0:
                    low, high = high, low
                lows.append(mul_down(weight, low))
                highs.append(mul_up(weight, high))
            else:
                size = abs(weight)
                lows.append(-size)
                highs.append(size)
        low, high = sum_down(lows), sum_up(highs)
        return Interval(low if low == low else -inf, high if high == high else inf)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Form):
            return NotImplemented
        return self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        return self.centre, self.perturbation, frozenset(term for term in self.terms.items() if term[1])

    def __repr__(self) -> str:
        return f"Form({self.centre!r}, {self.terms!r}, {self.perturbation!r})"

    def __neg__(self) -> Form:
        terms = {symbol: -weight for symbol, weight in self.terms.items()}
        return Form(0.0 - self.centre, terms, self.perturbation)

    def __str__(self) -> str:
        from pyaffine.domain.notation import notation

        return notation(self)

    def __add__(self, other: Form | float) -> Form:
        return _operate("add", self, other)

    def __radd__(self, other: float) -> Form:
        return _operate("add", other, self)

    def __sub__(self, other: Form | float) -> Form:
        return _operate("sub", self, other)

    def __rsub__(self, other: float) -> Form:
        return _operate("sub", other, self)

    def __mul__(self, other: Form | float) -> Form:
        return _operate("mul", self, other)

    def __rmul__(self, other: float) -> Form:
        return _operate("mul", other, self)

    def __truediv__(self, other: Form | float) -> Form:
        return _operate("div", self, other)

    def __rtruediv__(self, other: float) -> Form:
        return _operate("div", other, self)

    def __pow__(self, other: Form | float) -> Form:
        return _operate("pow", self, other)

    def __rpow__(self, other: float) -> Form:
        return _operate("pow", other, self)

    def __abs__(self) -> Form:
        return _operate("abs", self)


def _operate(op: str, *operands: Form | float) -> Form:
    # Imported late: it builds on this module, and the analyzer itself has no use for it.
    from pyaffine.domain.algebra import evaluate

    if not all(isinstance(operand, Form | int | float) for operand in operands):
        return NotImplemented  # type: ignore[no-any-return]
    return evaluate(op, *operands)


def noise(symbol: int) -> Form:
    """The form that is just the noise symbol of this number."""
    return Form(0.0, {symbol: 1.0})


def add_forms(x: Form, y: Form, sign: float = 1.0) -> Form:
    """x + sign·y, for a sign of 1 or -1. The exact rounding errors go into the perturbation."""
    a, b = x.centre, sign * y.centre
    centre = a + b
    part = centre - a
    error = abs(a - (centre - part) + (b - part))
    terms = x.terms
    if y.terms:
        terms = terms.copy()
        for symbol, b in y.terms.items():
            b *= sign
            if symbol in terms:
                a = terms[symbol]
                total = a + b
                if total:
                    terms[symbol] = total
                    part = total - a
                    error += abs(a - (total - part) + (b - part))
                else:
                    del terms[symbol]
            else:
                terms[symbol] = b
    perturbation = add_up(x.perturbation, y.perturbation)
    return Form(centre, terms, add_up(perturbation, error * ABOVE) if error else perturbation)


def scale(form: Form, factor: float) -> Form:
    """factor·form. Rounding errors go into the perturbation."""
    if factor == 1.0:
        return form
    if not factor:
        return Form()
    centre = form.centre * factor
    spread = SPLITTER * factor
    head = spread - (spread - factor)
    tail = factor - head
    error = _product_error(form.centre, factor, centre) if form.centre else 0.0
    if tail and len(form.terms) > _FEW_TERMS:
        terms = {symbol: weight * factor for symbol, weight in form.terms.items()}
        error += UNIT * sum(map(abs, terms.values())) + TINY
    else:
        terms = {}
        for symbol, weight in form.terms.items():
            if not weight:
                continue
            terms[symbol] = product = weight * factor
            spread = SPLITTER * weight
            top = spread - (spread - weight)
            rest = weight - top
            missed = abs(top * head - product + top * tail + rest * head + rest * tail)
            exact = missed < inf and abs(product) > SAFE_LOW
            error += missed if exact else 2 * UNIT * abs(product) + SMALLEST
    perturbation = mul_up(form.perturbation, abs(factor))
    return Form(centre, terms, add_up(perturbation, error * ABOVE) if error else perturbation)


def _product_error(a: float, b: float, product: float) -> float:
    if not abs(product) < inf:
        return inf
    return UNIT * abs(product) + SMALLEST if product_excess(a, b, product) else 0.0


def add_interval(form: Form, interval: Interval) -> Form:
    """The form plus any number in the interval."""
    centre, radius = centre_and_radius(interval)
    return add_forms(form, Form(centre, {}, radius)) if centre or radius else form


def shift(form: Form, symbols: Symbols) -> Form:
    """The paper's `!`: the perturbation becomes a fresh symbol, so that later uses can cancel it."""
    if form.perturbation <= 0:
        return form
    return Form(form.centre, {**form.terms, symbols.fresh(): form.perturbation}, 0.0)


def condense(form: Form, limit: int = 64, negligible: float = 0.0) -> Form:
    """Folds terms into the perturbation: those up to `negligible` times the sum of all, and then the
    smallest until `limit` are left."""
    terms = form.terms
    if len(terms) <= limit and not negligible:
        return form
    threshold = negligible * sum(map(abs, terms.values()))
    if len(terms) > limit:
        threshold = max(threshold, sorted(map(abs, terms.values()))[-limit - 1])
    kept = {symbol: weight for symbol, weight in terms.items() if abs(weight) > threshold}
    if len(kept) == len(terms):
        return form
    folded = [abs(weight) for symbol, weight in terms.items() if symbol not in kept]
    return Form(form.centre, kept, sum_up([form.perturbation, *folded]))
