"""Forms from exact transfers, for signals behind a loop that does not decay, or decays too slowly to run."""

import math
from collections.abc import Collection

import numpy as np

from pyaffine.loops.linear import causes, polynomials
from pyaffine.loops.linear.closing import Closure
from pyaffine.loops.linear.expansion import Expansion
from pyaffine.loops.linear.forms import APPROXIMATION, ROUNDING, ZERO, Form, Source, added
from pyaffine.loops.linear.graph import Part
from pyaffine.loops.linear.growth import UNBOUNDED, Growth, Sums
from pyaffine.loops.linear.ledger import Ledger
from pyaffine.loops.linear.margins import SAFE, TINY, UNIT, settle, to_float
from pyaffine.loops.linear.network import Sum
from pyaffine.loops.linear.polynomials import Factor, Polynomial
from pyaffine.loops.linear.reading import limits, read
from pyaffine.loops.linear.recursion import SLOWEST_RUN, Recursion
from pyaffine.loops.linear.response import IMPULSE, Response, convolved, measured, unknown
from pyaffine.loops.linear.transfers import Transfer

_WORK = 800_000
_STEPPED = 1 << 17  # passes; a shorter horizon is simply run


class _UnboundedError(Exception):
    """Carries the cause."""


class Lasting:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._budget = ledger, ledger.budget
        self._expansion = Expansion(ledger)
        self._growths: dict[tuple[Factor, ...], Growth] = {}
        self._recursions: dict[Factor, Recursion] = {}
        self._excesses: dict[Source, float] = {}  # how far each summed source may be from attainable
        self._work_left = float(_WORK * ledger.budget.effort)
        self._deadline = 0.0  # the count of work at which that is used up

    def improve(self, number: int) -> None:
        """Replaces the forms of a part wherever exact transfers give narrower ones."""
        if self._work_left < 0:
            return
        ledger, self._deadline = self._ledger, self._budget.work + self._work_left
        if self._expansion.expand(number):
            part = ledger.parts[number]
            forms, failures = self._forms(part)
            for index in part.order:
                if index in forms:
                    self._offer(index, forms[index])
                elif index in ledger.causes:
                    ledger.causes[index] = failures[index]
        self._work_left = self._deadline - self._budget.work

    def _offer(self, index: int, form: Form) -> None:
        ledger = self._ledger
        reading, known = read(form, self._budget), ledger.readings.get(index)
        ledger.ranges.narrow(index, reading.low, reading.high)
        allowance = 1 + 1e-5 if ledger.is_rough(index) else 1.0
        if known is not None and not reading.high - reading.low < (known.high - known.low) * allowance:
            return
        sure = {s: excess for s in form.responses if (excess := self._excesses.get(s, math.inf)) < math.inf}
        if sure and self._expansion.opaque.keys().isdisjoint(self._expansion.transfers[index].numerators):
            # These sources are independent, and all peak at the horizon. Of the rest, assume the worst.
            rest = read(
                Form({s: r for s, r in form.responses.items() if s not in sure}, form.slack), self._budget
            )
            doubt = rest.high - rest.low + sum(sure.values()) + 4 * (SAFE - 1) * reading.magnitude
            reading = reading._replace(doubt=doubt)
        ledger.hold(index, form)
        ledger.dropped.discard(index)
        ledger.record(index, form, reading)

    def _forms(self, part: Part) -> tuple[dict[int, Form], dict[int, str]]:
        """A form or a cause for each signal."""
        members = set(part.order)
        errors = {source: index for source, index in self._expansion.errors.items() if index in members}
        forms, failures = {}, {}
        for index in [*part.cuts, *(index for index in part.order if index not in part.cuts)]:
            try:
                forms[index] = self._form(self._expansion.transfers[index], errors)
            except _UnboundedError as error:
                if errors:  # rounding an unbounded value spoils the whole loop
                    return {}, dict.fromkeys(part.order, str(error))
                failures[index] = str(error)
        try:
            return self._with_errors(forms, errors) if errors else forms, failures
        except _UnboundedError as error:
            return {}, dict.fromkeys(part.order, str(error))

    def _with_errors(self, forms: dict[int, Form], errors: dict[Source, int]) -> dict[int, Form]:
        """A part's own rounding depends on its magnitudes, so it was left out and is settled now."""
        ledger, transfers, order = self._ledger, self._expansion.transfers, list(forms)
        spreading = any(isinstance(s := ledger.signals[i], Sum) and s.spreads for i in order)
        gains = {i: np.array([self._gain(transfers[i], source) for source in errors]) for i in order}
        if not all(np.isfinite(row).all() for row in gains.values()):
            raise _UnboundedError(causes.SPREAD_GAIN if spreading else causes.DRIFT)
        sizes = {i: np.append(gains[i], read(forms[i], self._budget).magnitude) for i in order}
        rows = []
        for index in errors.values():
            signal = ledger.signals[index]
            assert isinstance(signal, Sum)
            spread = np.zeros(len(errors) + 1)
            for other, factor in signal.spreads:
                if other in sizes:
                    spread += factor * sizes[other]
                elif factor:
                    spread[-1] += factor * ledger.ranges.magnitude(other)
            rest = sizes[index] + 2 * spread
            rest[-1] += max(-signal.low, signal.high)
            rows.append((signal.rounding / max(1 - signal.rounding, TINY) * rest + spread) * SAFE + TINY)
        if (radii := settle(np.array(rows)[:, :-1], np.array(rows)[:, -1])) is None:
            raise _UnboundedError(causes.SPREAD_GAIN if spreading else causes.ROUNDING_GAIN)
        return {index: form.widened(float(gains[index] @ radii) * SAFE) for index, form in forms.items()}

    def _form(self, transfer: Transfer, skipped: Collection[Source]) -> Form:
        expansion = self._expansion
        groups: dict[tuple[Factor, ...], list[tuple[Source, Polynomial]]] = {}
        faint = []
        for source, numerator in transfer.numerators.items():
            if source in expansion.errors or (source.label == ROUNDING and source.magnitude < 1e-36):
                faint.append(source)
            else:
                numerator, factors = self._reduced(numerator, transfer.factors)
                groups.setdefault(factors, []).append((source, numerator))
        forms, failures = [ZERO], []
        for factors, members in groups.items():
            if (form := self._run(members, factors)) is not None:
                forms.append(form)
                continue
            for source, numerator in members:
                try:
                    forms.append(self._summed(source, numerator, factors))
                except _UnboundedError as error:
                    failures.append(str(error))
        if failures:
            raise _UnboundedError(min(failures, key=lambda cause: cause == causes.DRIFT))
        rounding = 0.0
        for source in faint:
            if source not in skipped:
                index = expansion.errors.get(source)
                size = source.magnitude if index is None else expansion.error_bound(index)
                rounding += size * self._gain(transfer, source) + TINY if size else 0.0
        if not math.isfinite(rounding):
            inherited = [self._ledger.causes.get(expansion.errors.get(source, -1)) for source in faint]
            raise _UnboundedError(
                causes.NO_INPUT_BOUND if causes.NO_INPUT_BOUND in inherited else causes.DRIFT
            )
        return added(forms, self._budget).widened(rounding * SAFE)

    def _reduced(
        self, numerator: Polynomial, factors: tuple[Factor, ...]
    ) -> tuple[Polynomial, tuple[Factor, ...]]:
        kept = []
        for factor in factors:
            self._budget.work += 10 + len(numerator)
            if not polynomials.is_stable(factor) or max(numerator) < 32:
                numerator, factor = polynomials.cancelled(numerator, factor)
                self._budget.work += 2 * len(numerator) * len(factor)
            if len(factor) > 1:
                kept.append(factor)
        return numerator, tuple(kept)

    def _gain(self, transfer: Transfer, source: Source) -> float:
        """A crude ℓ1 norm, for a source that is very small."""
        if source not in transfer.numerators:
            return 0.0
        numerator, factors = self._reduced(transfer.numerators[source], transfer.factors)
        gain = polynomials.norm(numerator)
        for factor in factors:
            sums = self._sums(polynomials.ONE, (factor,))
            gain *= (sums.plus + sums.minus) * SAFE
        return gain

    def _sums(self, numerator: Polynomial, factors: tuple[Factor, ...]) -> Sums:
        left = (self._deadline - self._budget.work) / (_WORK * self._budget.effort)
        if left < 0:
            return UNBOUNDED
        if factors not in self._growths:
            denominator = polynomials.dense(polynomials.product(factors))
            self._growths[factors] = Growth(denominator, self._budget)
        growth = self._growths[factors]
        growth.coarse = left < 0.7  # leave room for what may cancel
        return growth.sums(numerator)

    def _summed(self, source: Source, numerator: Polynomial, factors: tuple[Factor, ...]) -> Form:
        """What a source can add up to, as a new source."""
        index = self._expansion.opaque.get(source)
        if not math.isfinite(source.magnitude):
            raise _UnboundedError(
                self._ledger.causes.get(-1 if index is None else index, causes.NO_INPUT_BOUND)
            )
        if source.burst:  # each of its values meets the impulse response at its peak, at worst
            numerator, factors = self._reduced(polynomials.times(numerator, polynomials.DIFFERENCE), factors)
        excess = math.inf
        if not factors:
            high = polynomials.norm(numerator) * source.magnitude * max(1, len(source.burst))
            low = -high
        elif source.burst or (source.held and source.low < source.high):
            sums = self._sums(numerator, factors)
            high = max(-sums.lowest, sums.highest) * source.magnitude * max(1, len(source.burst))
            low = -high
        elif source.held:
            low, high = self._sums(numerator, factors)[2:4]
        else:
            sums = self._sums(numerator, factors)
            low, high = limits(source, sums.plus, sums.minus)
            if source.is_real and source.low <= 0 <= source.high:
                excess = sums.excess * (source.high - source.low)
        if not math.isfinite(high - low):
            if self._budget.horizon is not None:
                raise _UnboundedError(causes.of_factors(factors) + ", even within the horizon")
            raise _UnboundedError(causes.DRIFT if source.label == ROUNDING else causes.of_factors(factors))
        label = APPROXIMATION if source.held and source.low == source.high else source.label
        summed = Source(low * SAFE - TINY, high * SAFE + TINY, label, summed=True)
        self._excesses[summed] = excess
        return Form({summed: IMPULSE})

    def _run(self, members: list[tuple[Source, Polynomial]], factors: tuple[Factor, ...]) -> Form | None:
        """Filters the sources' forms in floats, if the poles that are left allow it."""
        ledger, budget = self._ledger, self._budget
        recursions = [self._recursion(factor) for factor in factors]
        near = budget.horizon is not None and budget.horizon <= _STEPPED
        if not near and not all(r.radius is not None and r.radius < SLOWEST_RUN for r in recursions):
            return None
        forms = []
        for source, numerator in members:
            if not math.isfinite(source.magnitude):
                return None
            index, response = self._expansion.opaque.get(source), self._response(numerator)
            if index is None or index not in ledger.forms or index in ledger.dropped:
                forms.append(Form({source: response}))
                continue
            inner = ledger.forms[index]
            responses = {s: convolved(response, r, budget) for s, r in inner.responses.items()}
            forms.append(
                Form(responses, inner.slack * response.gain * SAFE + TINY, inner.rounded * response.gain)
            )
        form = added(forms, budget)
        for recursion in recursions:
            closure = Closure(recursion, [form], 4, budget)
            rows = closure.leftovers(closure.mends)
            if not closure.decays or (radius := settle(rows[:, :1], rows[:, 1])) is None:
                return None
            closure.mends[0].low, closure.mends[0].high = -float(radius[0]), float(radius[0])
            form = closure.forms()[0].folded(closure.mends)
        return form

    def _recursion(self, factor: Factor) -> Recursion:
        if factor not in self._recursions:
            self._budget.work += 100
            self._recursions[factor] = Recursion.of(factor)
        return self._recursions[factor]

    def _response(self, numerator: Polynomial) -> Response:
        lag = min(numerator)
        stride = math.gcd(*(power - lag for power in numerator)) or 1
        length = (max(numerator) - lag) // stride + 1
        if length > self._budget.longest(4):
            return unknown(polynomials.norm(numerator))
        taps = np.zeros(length)
        taps[[(power - lag) // stride for power in numerator]] = [to_float(v) for v in numerator.values()]
        self._budget.work += 10 + len(numerator)
        error = UNIT * float(np.abs(taps).sum()) * SAFE + TINY
        return measured(taps, 0, stride, error).later(lag, self._budget)
