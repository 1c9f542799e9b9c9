"""Forms for all signals of one loop, with its rounding and spreads solved self-consistently."""

from collections.abc import Collection, Mapping

import numpy as np

from pyaffine.loops.linear.closing import Closure
from pyaffine.loops.linear.forms import Form, Source, added
from pyaffine.loops.linear.graph import Part
from pyaffine.loops.linear.ledger import Ledger, worth_a_source
from pyaffine.loops.linear.margins import SAFE, TINY, Array, settle, to_float
from pyaffine.loops.linear.network import Delay, Sum
from pyaffine.loops.linear.reading import Reading, read
from pyaffine.loops.linear.recursion import Recursion
from pyaffine.loops.linear.response import IMPULSE

_NOTICEABLE = 2e-5  # a share of a signal's width
_MOST_LOUD = 64
_RETRY_WORK = 300_000
_BRIEF_FROM = 5  # cuts


def solve_loop(ledger: Ledger, loop: Part, recursion: Recursion) -> str | None:
    """Records every signal of the loop. Otherwise says what failed: "decay", "rounding" or "spreads"."""
    sums = {i: signal for i in loop.order if isinstance(signal := ledger.signals[i], Sum)}
    spreading = [index for index, signal in sums.items() if signal.spreads]
    rounding = [index for index, signal in sums.items() if signal.rounding or signal.spreads]
    brief = recursion.size >= _BRIEF_FROM
    before = ledger.budget.work
    attempt = _Attempt(ledger, loop, recursion, spreading[:_MOST_LOUD], brief)
    if attempt.failure == "decay":
        return attempt.failure
    if attempt.noise_share > _NOTICEABLE and not ledger.budget.spent:
        # Lumping the noise at the cuts was too crude: give each sum a source of its own.
        allowed = _RETRY_WORK * ledger.budget.effort * (8 if attempt.failure else 1)
        runs = allowed / (ledger.budget.work - before)
        loud = rounding if len(rounding) <= min(_MOST_LOUD, 2 * runs) else spreading[:_MOST_LOUD]
        if len(loud) > len(spreading) or (brief and recursion.size <= runs):
            second = _Attempt(ledger, loop, recursion, loud, brief=False)
            attempt = attempt if second.failure else second
    if attempt.failure:
        return "spreads" if spreading else "rounding"
    attempt.record()
    return None


class _Attempt:
    """Until the radii of the new sources are known, a bound is a row over those radii and then 1."""

    def __init__(
        self, ledger: Ledger, loop: Part, recursion: Recursion, loud: Collection[int], brief: bool
    ) -> None:
        self._ledger, self._loop = ledger, loop
        self._loud = {index: Source(0.0, 0.0) for index in loud}
        self.failure: str | None = None
        self.noise_share = np.inf
        opened = self._evaluate({})
        drives = [opened[cut] for cut in loop.cuts]
        del opened
        sources = len({source for drive in drives for source in drive.responses})
        mixes = sum(isinstance(s := ledger.signals[i], Sum) and len(s.terms) > 1 for i in loop.order)
        copies = (mixes + 2 * len(drives)) * (sources + (1 if brief else len(drives))) + 2
        closure = Closure(recursion, drives, ledger.budget.longest(copies), ledger.budget, brief=brief)
        if not closure.decays and not ledger.trusting:
            self.failure = "decay"
            return
        closed = dict(zip(loop.cuts, closure.forms(), strict=True))
        self._unknowns = [*closure.mends, *self._loud.values()]
        self._forms = self._evaluate(closed)
        self._readings = {index: read(form, ledger.budget) for index, form in self._forms.items()}
        self._settle(closure)

    def _evaluate(self, closed: Mapping[int, Form]) -> dict[int, Form]:
        """With no closed forms given, the delays that read a cut give only their history."""
        ledger = self._ledger
        forms = dict(closed)
        for index in self._loop.order:
            if index in closed:
                continue
            signal = ledger.signals[index]
            opened = not closed and isinstance(signal, Delay) and signal.source in self._loop.cuts
            form = ledger.linear_form(index, forms, alone=opened)
            if index in self._loud:
                form = added([form, Form({self._loud[index]: IMPULSE})], ledger.budget)
            forms[index] = form
        return forms

    def _carried(self, index: int, rows: Mapping[int, Array]) -> Array:
        """What a signal inherits from errors in its operands within the loop."""
        signal = self._ledger.signals[index]
        row = np.zeros(len(self._unknowns) + 1)
        if isinstance(signal, Delay):
            return row if signal.source in self._loop.cuts else rows[signal.source]
        for other, coefficient in signal.terms if isinstance(signal, Sum) else ():
            if other in rows:
                row += (abs(to_float(coefficient)) * SAFE + TINY) * rows[other]
        return row

    def _noises(self) -> tuple[dict[int, Array], dict[int, Array]]:
        """Each sum's own noise, and what the closed forms leave out of each signal."""
        ledger, loop = self._ledger, self._loop
        zero = np.zeros(len(self._unknowns) + 1)
        missing = dict.fromkeys(loop.cuts, zero)
        sizes: dict[int, Array] = {}
        for index, form in self._forms.items():
            gains = [r.gain if (r := form.responses.get(s)) else 0.0 for s in self._unknowns]
            sizes[index] = np.array([*gains, self._readings[index].magnitude + TINY])
        noises: dict[int, Array] = {}
        for index in loop.order:
            signal = ledger.signals[index]
            if index not in loop.cuts:
                missing[index] = self._carried(index, missing)
            if not isinstance(signal, Sum) or not (signal.rounding or signal.spreads):
                continue
            spread = zero.copy()
            for other, factor in signal.spreads:
                if other in sizes:
                    spread += factor * (sizes[other] + missing[other])
                elif factor:
                    spread[-1] += factor * ledger.ranges.magnitude(other)
            rest = sizes[index] + missing[index] + spread
            rest[-1] += max(-signal.low, signal.high)
            counted = index in loop.cuts or index in self._loud  # its form holds its noise already
            factor = signal.rounding / max(1 - signal.rounding, TINY) if counted else signal.rounding
            noises[index] = (factor * rest + spread) * SAFE + TINY
            if not counted:
                missing[index] = missing[index] + noises[index]
        return noises, missing

    def _settle(self, closure: Closure) -> None:
        ledger, loop = self._ledger, self._loop
        ledger.budget.work += 100 + 25 * len(loop.order)
        noises, self._missing = self._noises()
        lumped: dict[int, Array] = {}
        for index in loop.order:
            lumped[index] = self._carried(index, lumped)
            if index in noises and index not in self._loud:
                lumped[index] = lumped[index] + noises[index]
        width = len(self._unknowns) + 1
        entering = np.array([lumped[cut] for cut in loop.cuts]) * SAFE
        mends = (closure.leftovers(self._unknowns) + entering) * SAFE
        rows = np.vstack([mends, *(noises[index] for index in self._loud)])
        radii = np.zeros(width - 1) if ledger.trusting else settle(rows[:, :-1], rows[:, -1])
        if radii is None:
            self.failure = "noise"
            return
        self._radii = np.append(radii, 1.0)
        for source, radius in zip(self._unknowns, radii.tolist(), strict=True):
            source.low, source.high = -radius, radius
        for index, source in self._loud.items():
            signal = ledger.signals[index]
            source.rounded = float(isinstance(signal, Sum) and not signal.spreads)
        rounded = entering @ self._radii * SAFE
        self.noise_share = 0.0
        leaning = False
        for mend, noise, cut in zip(closure.mends, rounded.tolist(), loop.cuts, strict=True):
            mend.rounded = min(1.0, noise / (mend.high + TINY))
            reading = self._readings[cut]
            scale = self._forms[cut].responses[mend].gain / (reading.high - reading.low + TINY)
            self.noise_share = max(self.noise_share, noise * scale)
            leaning |= mend.high * scale > 1e-7
        if leaning and not ledger.trusting:
            closure.lean(rounded)

    def record(self) -> None:
        ledger = self._ledger
        # A source is kept or dropped for all signals at once, or it could not cancel between them.
        faint = [
            source
            for source in self._unknowns
            if not any(
                (response := form.responses.get(source))
                and len(response.taps)
                and worth_a_source(response.gain * source.magnitude, form, self._readings[index])
                for index, form in self._forms.items()
            )
        ]
        for index in self._loop.order:
            form, (low, high, doubt) = self._forms[index], self._readings[index]
            missing = float(self._missing[index] @ self._radii) * SAFE
            gains = [r.gain * s.magnitude for s in self._unknowns if (r := form.responses.get(s))]
            extra = (sum(gains) + missing) * SAFE + 2.0**-51 * max(-low, high)
            form = form.widened(missing).folded(faint)
            if extra > 1e-6 * (high - low):
                reading = read(form, ledger.budget)
            else:
                reading = Reading(low - extra, high + extra, doubt + 2 * extra)
            ledger.record(index, form, reading)
