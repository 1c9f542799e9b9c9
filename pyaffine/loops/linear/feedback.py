"""Forms for all signals of one loop, with its rounding and spreads solved self-consistently."""

from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from pyaffine.loops.linear.closing import Closure
from pyaffine.loops.linear.forms import ZERO, Form, Source, added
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
        self._readings: dict[int, Reading] = {}
        self._freed: set[int] = set()
        inner = Counter(other for index in loop.order for other in ledger.needs[index])
        # Signals that nothing outside reads can give up their samples once the loop has read them.
        self._inner = {
            i: inner[i] for i in loop.order if i not in loop.cuts and inner[i] == ledger.readers[i]
        }
        drives = self._open()
        mixes = [i for i in loop.order if isinstance(s := ledger.signals[i], Sum) and len(s.terms) > 1]
        copies = min(len(mixes), 1 + sum(index not in self._inner for index in mixes)) + len(drives)
        closure = Closure(recursion, drives, copies, ledger.budget, brief=brief)
        if not closure.decays and not ledger.trusting:
            self.failure = "decay"
            return
        self._unknowns = [*closure.mends, *self._loud.values()]
        self._forms = dict(zip(loop.cuts, closure.forms(), strict=True))
        for index in loop.order:
            ledger.hold(index, self._forms.get(index, ZERO))
        self._evaluate(self._forms, closed=True)
        self._settle(closure)

    def _open(self) -> list[Form]:
        """What drives each cut, while the cuts themselves are held at zero."""
        forms = dict.fromkeys(self._loop.cuts, ZERO)
        self._evaluate(forms, closed=False)
        drives = [self._form(cut, forms) for cut in self._loop.cuts]
        for index in self._loop.order:
            if index not in self._loop.cuts:
                self._ledger.hold(index, ZERO)
        return drives

    def _evaluate(self, forms: dict[int, Form], *, closed: bool) -> None:
        """Adds the forms of the loop's other signals to those of the cuts."""
        ledger, cuts, waiting = self._ledger, self._loop.cuts, dict(self._inner)
        for index in self._loop.order:
            if index not in cuts:
                forms[index] = self._form(index, forms)
            if closed:
                self._readings[index] = read(forms[index], ledger.budget)
            for other in ledger.needs[index] if closed or index not in cuts else ():
                if other not in waiting:
                    continue
                waiting[other] -= 1
                if not waiting[other] and ledger.budget.is_short_of_memory and forms[other].samples() > 64:
                    forms[other] = forms[other].without_taps()
                    ledger.hold(other, ZERO)
                    if closed:
                        self._freed.add(other)

    def _form(self, index: int, forms: Mapping[int, Form]) -> Form:
        form = self._ledger.linear_form(index, forms)
        if index in self._loud:
            return added([form, Form({self._loud[index]: IMPULSE})], self._ledger.budget)
        return form

    def _carried(self, index: int, rows: Mapping[int, Array]) -> Array:
        """What a signal inherits from errors in its operands within the loop."""
        signal = self._ledger.signals[index]
        row = np.zeros(len(self._unknowns) + 1)
        if isinstance(signal, Delay):
            return rows[signal.source]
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
        width = len(self._unknowns) + 1
        entering = np.zeros((len(loop.cuts), width))
        for cut, number in loop.cuts.items():
            own = noises[cut] if cut in noises and cut not in self._loud else 0.0
            entering[number] = (self._carried(cut, self._missing) + own) * SAFE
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
        ledger.dropped |= self._freed
        # A source is kept or dropped for all signals at once, or it could not cancel between them.
        faint = [
            source
            for source in self._unknowns
            if not any(
                (response := form.responses.get(source))
                and response.plus + response.minus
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
            if extra > 1e-6 * (high - low) and index not in self._freed:
                reading = read(form, ledger.budget)
            else:
                reading = Reading(low - extra, high + extra, doubt + 2 * extra)
            ledger.record(index, form, reading)
