"""Expands a network in the symbols of coefficients that are unknown but fixed for the run.

Taken as spreads, such coefficients may change at every pass and each on its own, which costs a share of
the bound in proportion to their range. Here each signal is written p + Σ ε·q + Σ ε·ε'·r, with a signal for
every part. That is exact but for r, which is of second order and becomes noise at each delay. The first
two parts are affine in the symbols, so they are extreme at a corner.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from pyaffine.domain.form import Form
from pyaffine.domain.interval import EVERYTHING, Interval
from pyaffine.domain.rounding import sum_up
from pyaffine.loops.linear.network import Coefficient, Delay, Signal, Sum

_MOST_SYMBOLS = 2
_NOTABLE = 0.05  # of the weight of the main symbol
_ROUNDING = 1e-6  # a weight below this is no parameter

Monomial = tuple[int, ...]  # symbols, sorted
Parts = dict[Monomial, int]


class Scaling(NamedTuple):
    """A sum that is `signal` times a fixed number."""

    signal: int
    factor: Form


def main_symbols(scalings: Mapping[int, Scaling]) -> list[int]:
    weights: dict[int, float] = {}
    for _, factor in scalings.values():
        size = factor.range().magnitude
        for symbol, weight in factor.terms.items():
            weights[symbol] = weights.get(symbol, 0.0) + abs(weight) / size
    ranked = sorted(weights, key=lambda symbol: -weights[symbol])[:_MOST_SYMBOLS]
    return [s for s in ranked if weights[s] > max(_NOTABLE * weights[ranked[0]], _ROUNDING)]


class Expansion:
    def __init__(
        self, original: Sequence[Signal], scalings: Mapping[int, Scaling], wanted: Collection[int]
    ) -> None:
        self.symbols = main_symbols(scalings)
        self.signals: list[Signal] = []
        self.parts: list[Parts] = []
        moving = _downstream(original, scalings)
        for index, signal in enumerate(original):
            if isinstance(signal, Sum):
                self.parts.append(self._expand(signal, scalings.get(index)))
            else:
                monomials = [(), *((symbol,) for symbol in self.symbols)] if index in moving else [()]
                self.parts.append({monomial: self._emit(signal) for monomial in monomials})
        for signal, parts in zip(original, self.parts, strict=True):
            if isinstance(signal, Delay):
                self._close(signal, parts)
        self.corners = [self._corners(parts, index in wanted) for index, parts in enumerate(self.parts)]

    def ranges(self, solved: Sequence[Interval]) -> list[Interval]:
        """Of the original signals."""
        return [
            Interval(min(solved[c].low for c in corners), max(solved[c].high for c in corners))
            if corners
            else EVERYTHING
            for corners in self.corners
        ]

    def _emit(self, signal: Signal) -> int:
        self.signals.append(signal)
        return len(self.signals) - 1

    def _expand(self, signal: Sum, scaling: Scaling | None) -> Parts:
        terms: dict[Monomial, list[tuple[int, Coefficient]]] = {(): []}
        spreads, linear, loose = signal.spreads, signal.terms, []
        if scaling:
            source, factor = scaling
            others = [abs(weight) for symbol, weight in factor.terms.items() if symbol not in self.symbols]
            spreads, linear = [(source, sum_up([factor.perturbation, *others]))], [(source, factor.centre)]
            for symbol, (monomial, part) in product(self.symbols, self.parts[source].items()):
                weight = factor.terms.get(symbol)
                if weight and len(monomial) < 2:
                    terms.setdefault(tuple(sorted((*monomial, symbol))), []).append((part, weight))
                elif weight:
                    loose.append((part, abs(weight)))
        for source, coefficient in linear:
            for monomial, part in self.parts[source].items():
                terms.setdefault(monomial, []).append((part, coefficient))
        loose += [
            (part, spread) for source, spread in spreads for part in self.parts[source].values() if spread
        ]
        # One relative error on the whole is that same error on each part.
        loose = [(part, spread * (1 + 4 * signal.rounding + 1e-15)) for part, spread in loose]
        first = self._emit(Sum(terms.pop(()), signal.low, signal.high, signal.rounding, loose, signal.source))
        return {
            (): first,
            **{m: self._emit(Sum(found, rounding=signal.rounding)) for m, found in terms.items()},
        }

    def _close(self, delay: Delay, parts: Parts) -> None:
        source = self.parts[delay.source]
        for monomial, index in parts.items():
            if monomial:
                follows = source[monomial] if monomial in source else self._emit(Sum())
                self.signals[index] = Delay(follows, [0.0] * len(delay.history))
            else:
                self.signals[index] = Delay(self._at(source, dict.fromkeys(self.symbols, 0)), delay.history)

    def _corners(self, parts: Parts, is_wanted: bool) -> list[int]:
        if len(parts) == 1:
            return [parts[()]]
        signs = product((-1, 1), repeat=len(self.symbols)) if is_wanted else ()
        return [self._at(parts, dict(zip(self.symbols, each, strict=True))) for each in signs]

    def _at(self, parts: Parts, values: Mapping[int, int]) -> int:
        """The first-order parts at these values of the symbols, and the second-order ones as noise."""
        terms = [(part, values[m[0]]) for m, part in parts.items() if len(m) == 1 and values[m[0]]]
        spreads = [(part, 1.0) for monomial, part in parts.items() if len(monomial) == 2]
        return self._emit(Sum([(parts[()], 1), *terms], spreads=spreads)) if terms or spreads else parts[()]


def _downstream(signals: Sequence[Signal], starts: Collection[int]) -> set[int]:
    readers: dict[int, list[int]] = {}
    for index, signal in enumerate(signals):
        sources = [source for source, _ in signal.terms] if isinstance(signal, Sum) else []
        for source in [signal.source] if isinstance(signal, Delay) else sources:
            readers.setdefault(source, []).append(index)
    found, queue = set(starts), list(starts)
    for index in queue:
        fresh = [reader for reader in readers.get(index, ()) if reader not in found]
        found.update(fresh)
        queue += fresh
    return found
