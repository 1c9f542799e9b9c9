"""Writes signals as exact transfers of their sources, on demand and only as far back as is affordable."""

from collections import deque
from collections.abc import Mapping
from fractions import Fraction

from pyaffine.loops.linear import polynomials
from pyaffine.loops.linear.forms import ROUNDING, Source
from pyaffine.loops.linear.graph import operands
from pyaffine.loops.linear.ledger import Ledger
from pyaffine.loops.linear.margins import SAFE, TINY
from pyaffine.loops.linear.network import Delay, Fixed, Sum
from pyaffine.loops.linear.origins import as_start, distinct
from pyaffine.loops.linear.polynomials import ONE, Polynomial
from pyaffine.loops.linear.transfers import Transfer, eliminated, summed

_MOST_SETTLED_SUMS = 48  # followed back from one part, among signals that need no exact treatment
_MOST_SETTLED_ORDER = 4
_MOST_ORDER = 16
_MOST_CUTS = 6
_MOST_SYMBOLS = 64  # in one history


class Expansion:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.transfers: dict[int, Transfer] = {}
        self.opaque: dict[Source, int] = {}  # sources that stand for a whole signal
        self.errors: dict[Source, int] = {}  # sources that stand for a sum's rounding and spreads
        self._own: dict[int, Transfer] = {}

    def expand(self, number: int) -> bool:
        """Finds the transfers of a part, after those of what it reads."""
        for earlier in sorted(self._wanted(number) - {number}):
            if not self._expand_part(earlier):
                for index in self._ledger.parts[earlier].order:
                    self._stand_in(index)
        return self._expand_part(number)

    def error_bound(self, index: int) -> float:
        """Of a sum whose range is known."""
        signal, ranges = self._ledger.signals[index], self._ledger.ranges
        assert isinstance(signal, Sum)
        spread = ranges.spread(signal)
        if not signal.rounding:
            return spread
        rest = ranges.magnitude(index) + max(-signal.low, signal.high) + 2 * spread
        return (signal.rounding / max(1 - signal.rounding, TINY) * rest + spread) * SAFE + TINY

    def _wanted(self, number: int) -> set[int]:
        ledger = self._ledger
        wanted, queue, settled = {number}, deque([number]), 0
        while queue:
            for index in ledger.parts[queue.popleft()].order:
                for other in operands(ledger.signals[index]):
                    if other in self.transfers or (earlier := ledger.part_of[other]) in wanted:
                        continue
                    members = ledger.parts[earlier].order
                    if other not in ledger.tainted and any(
                        isinstance(ledger.signals[i], Sum) for i in members
                    ):
                        settled += len(members)
                        if settled > _MOST_SETTLED_SUMS:
                            self._stand_in(other)
                            continue
                    wanted.add(earlier)
                    queue.append(earlier)
        return wanted

    def _stand_in(self, index: int) -> None:
        source = Source(self._ledger.ranges.low[index], self._ledger.ranges.high[index])
        self.opaque[source] = index
        self.transfers[index] = Transfer({source: ONE})

    def _expand_part(self, number: int) -> bool:
        ledger = self._ledger
        part = ledger.parts[number]
        if len(part.cuts) > _MOST_CUTS or (part.cuts and len(part.order) > 400):
            return False
        closed: dict[int, Transfer] = {}
        if part.cuts:
            unknowns = {cut: Source(0.0, 0.0) for cut in part.cuts}
            opened = {cut: Transfer({source: ONE}) for cut, source in unknowns.items()}
            for index in part.order:
                if index not in unknowns:
                    opened[index] = self._transfer(index, opened)
            equations = {source: self._transfer(cut, opened) for cut, source in unknowns.items()}
            ledger.budget.work += 10 * len(part.cuts) ** 3 * sum(t.size for t in equations.values())
            if (solved := eliminated(equations)) is None:
                return False
            closed = {cut: solved[source] for cut, source in unknowns.items()}
        for index in part.order:
            if index not in closed:
                closed[index] = self._transfer(index, closed)
        most = _MOST_ORDER if part.order[0] in ledger.tainted else _MOST_SETTLED_ORDER
        if any(transfer.order > most for transfer in closed.values()):
            return False
        self.transfers.update(closed)
        return True

    def _transfer(self, index: int, local: Mapping[int, Transfer]) -> Transfer:
        signal = self._ledger.signals[index]
        if index not in self._own:
            self._own[index] = self._own_transfer(index)
        terms = [self._own[index]]
        if isinstance(signal, Delay):
            source = local.get(signal.source) or self.transfers[signal.source]
            terms.append(source.scaled(1, len(signal.history)))
        elif isinstance(signal, Sum):
            for other, coefficient in signal.terms:
                if coefficient:
                    terms.append((local.get(other) or self.transfers[other]).scaled(Fraction(coefficient)))
        self._ledger.budget.work += 10 + sum(3 * term.size + 5 * term.order for term in terms)
        return summed(terms)

    def _own_transfer(self, index: int) -> Transfer:
        signal, origins = self._ledger.signals[index], self._ledger.origins
        numerators: dict[Source, Polynomial] = {}
        if isinstance(signal, Sum):
            if signal.low != signal.high or abs(signal.low) == float("inf"):
                numerators[origins.noise(index, signal)] = ONE
            elif signal.low:
                numerators[origins.one] = {0: Fraction(signal.low)}
            if signal.rounding or signal.spreads:
                error = Source(0.0, 0.0, ROUNDING)
                self.errors[error], numerators[error] = index, ONE
            return Transfer(numerators)
        if origins.form(index) is None:
            self._stand_in(index)
            return self.transfers.pop(index)
        fixed = isinstance(signal, Fixed)
        history = [signal.value] if isinstance(signal, Fixed) else signal.history
        starts = [as_start(entry) for entry in distinct(history)]
        stride = len(history) // len(starts)
        follow = len({symbol for start in starts for symbol in start.terms}) <= _MOST_SYMBOLS
        radius = 0.0
        for place, start in enumerate(starts):
            values = {origins.one: start.centre}
            values |= {origins.symbol(symbol): value for symbol, value in start.terms.items() if follow}
            radius = max(radius, start.slack + (0 if follow else sum(map(abs, start.terms.values()))) * SAFE)
            for source, value in values.items():
                if value:  # held sources are steps: one starts the value, and another ends it
                    numerators.setdefault(source, {})[place * stride] = Fraction(value)
        if not fixed:
            end = {0: Fraction(1), stride: Fraction(-1)}
            numerators = {source: polynomials.times(p, end) for source, p in numerators.items()}
        if radius and fixed:
            numerators[Source(-1.0, 1.0, held=True)] = {0: Fraction(radius * SAFE)}
        elif radius:
            numerators[Source(-radius * SAFE, radius * SAFE, burst=history)] = ONE
        return Transfer(numerators)
