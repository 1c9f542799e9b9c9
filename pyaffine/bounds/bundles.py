"""Keeps forms short without losing anything: the terms of a long form move into an array.

The form gets one symbol in their place, which *is* their normalised sum. Taken as a free symbol it is
sound, and multiplied out again it is exact. So an unrolled filter stays tight over thousands of steps,
where folding small terms away would let the loss grow with every step.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyaffine.domain.form import Form, Symbols
from pyaffine.domain.interval import Interval
from pyaffine.domain.rounding import sum_up

_EPSILON = 2.0**-52
_UNDERFLOW = 1e-300  # more than all the underflows in one row together
_STORED = 8_000_000  # weights; past this the oldest bundles become plain symbols
_NEGLIGIBLE = 1e-18
_WEIGHTS_PER_UNIT = 2000


class _Row(NamedTuple):
    start: int  # the first column
    weights: NDArray[np.float64]


class Bundles:
    def __init__(self, symbols: Symbols, charge: Callable[[int], None]) -> None:
        self._symbols = symbols
        self._charge = charge
        self._rows: dict[int, _Row] = {}  # the absolute weights of each sum to at most 1
        self._columns: dict[int, int] = {}  # by plain symbol
        self._stored = 0

    def bundle(self, form: Form) -> Form | None:
        """The same value with a single term. None if it overflows."""
        (start, weights), error = self._multiply_out(form)
        sizes = np.cumsum(np.abs(weights))
        size = float(sizes[-1]) * (1 + (len(weights) + 4) * _EPSILON) + _UNDERFLOW
        if not size + error < inf:
            return None
        faded = int(np.searchsorted(sizes, _NEGLIGIBLE * size))
        symbol = self._symbols.fresh()
        self._rows[symbol] = _Row(start + faded, weights[faded:] / size)
        self._stored += len(weights) - faded
        while self._stored > _STORED:
            self._stored -= len(self._rows.pop(next(iter(self._rows))).weights)
        # One epsilon covers both the division and the weights that have faded.
        return Form(form.centre, {symbol: size}, sum_up([form.perturbation, error, _EPSILON * size]))

    def exact_range(self, form: Form) -> Interval | None:
        """The form's range with its bundles multiplied out, if anything in them could cancel."""
        if not self._rows:
            return None
        bundled = len(self._rows.keys() & form.terms.keys())
        if not bundled or (bundled == 1 and self._columns.keys().isdisjoint(form.terms.keys())):
            return None
        (_, weights), error = self._multiply_out(form)
        size = float(np.abs(weights).sum()) * (1 + (len(weights) + 4) * _EPSILON)
        radius = sum_up([size, error, form.perturbation])
        return Form(form.centre, {}, radius).range() if radius < inf else None

    def unbundled(self, form: Form) -> dict[int, float]:
        """About the weight of each plain symbol, for explanations."""
        if self._rows.keys().isdisjoint(form.terms.keys()):
            return form.terms
        (start, weights), _ = self._multiply_out(form)
        symbols = list(self._columns)[start:]
        return {symbol: weight for symbol, weight in zip(symbols, weights.tolist(), strict=False) if weight}

    def _multiply_out(self, form: Form) -> tuple[_Row, float]:
        """The weights by column, and a bound on the sum of their rounding errors."""
        rows, columns = self._rows, self._columns
        parts = [(rows[symbol], weight) for symbol, weight in form.terms.items() if symbol in rows]
        plain = {columns.setdefault(s, len(columns)): w for s, w in form.terms.items() if s not in rows}
        start = min([*plain, *(row.start for row, _ in parts)])
        end = max([max(plain, default=0) + 1, *(row.start + len(row.weights) for row, _ in parts)])
        total = np.zeros(end - start)
        total[[column - start for column in plain]] = list(plain.values())
        with np.errstate(all="ignore"):
            for (first, weights), weight in parts:
                total[first - start : first - start + len(weights)] += weight * weights
        self._charge(4 + len(plain) // 8 + len(parts) * len(total) // _WEIGHTS_PER_UNIT)
        error = (len(parts) + 1) * _EPSILON * sum(map(abs, form.terms.values())) + _UNDERFLOW
        return _Row(start, total), error
