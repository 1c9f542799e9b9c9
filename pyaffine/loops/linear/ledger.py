"""What is known of each signal so far."""

import math
from collections.abc import Mapping, Sequence

from pyaffine.loops.linear import causes
from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.forms import APPROXIMATION, ZERO, Form, added
from pyaffine.loops.linear.graph import Part, needs
from pyaffine.loops.linear.intervals import Intervals
from pyaffine.loops.linear.margins import to_float
from pyaffine.loops.linear.network import Delay, Signal, Sum
from pyaffine.loops.linear.origins import Origins
from pyaffine.loops.linear.reading import Reading

_NOTICEABLE = 1e-4
_MOST_SOURCES = 8  # in a form, once the budget is spent


def worth_a_source(size: float, form: Form, reading: Reading) -> bool:
    """Whether a remainder should be followed exactly. The more sources a form has, the larger it must be."""
    return size > min(4e-15 * len(form.responses) ** 2, 1e-10) * (reading.high - reading.low) + 1e-290


class Ledger:
    """`trusting` skips every proof. It serves the search for an input, which is replayed anyway."""

    def __init__(self, signals: Sequence[Signal], budget: Budget, *, trusting: bool = False) -> None:
        self.signals = signals
        self.budget = budget
        self.trusting = trusting
        self.origins = Origins(signals, budget)
        self.ranges = Intervals(signals, budget)
        self.needs = [needs(signal) for signal in signals]
        self.forms: dict[int, Form] = {}  # a signal with no form has a cause
        self.readings: dict[int, Reading] = {}
        self.causes: dict[int, str] = {}
        self.dropped: set[int] = set()  # signals whose forms keep only their sums
        self.tainted: set[int] = set()  # signals in or behind a loop that running did not settle
        self.parts: list[Part] = []
        self.part_of: dict[int, int] = {}
        self.readers = [0] * len(signals)  # how many are still to come
        for others in self.needs:
            for other in others:
                self.readers[other] += 1
        self._samples: dict[int, int] = {}

    def linear_form(self, index: int, local: Mapping[int, Form]) -> Form:
        """A signal but for its rounding and spreads."""
        signal, own = self.signals[index], self.origins.form(index)
        assert own is not None
        forms = []
        if isinstance(signal, Delay):
            form = local.get(signal.source) or self.forms[signal.source]
            forms.append(form.later(len(signal.history), self.budget))
        elif isinstance(signal, Sum):
            for other, coefficient in signal.terms:
                if coefficient and (form := local.get(other) or self.forms[other]) is not ZERO:
                    forms.append(form if coefficient == 1 else form.times(to_float(coefficient), self.budget))
        if own is not ZERO or not forms:
            forms.append(own)
        form = added(forms, self.budget)
        if (
            len(forms) > 1 and sum([bool(part.responses) for part in forms]) > 1
        ):  # otherwise it shares its operand's samples
            self.hold(index, form)
        return form

    def hold(self, index: int, form: Form) -> None:
        """Counts a form's samples in place of the signal's earlier ones."""
        self.budget.held -= self._samples.get(index, 0)
        self._samples[index] = form.samples()
        self.budget.held += self._samples[index]

    def record(self, index: int, form: Form, reading: Reading) -> None:
        if not math.isfinite(reading.high - reading.low):
            if index not in self.forms:
                self.causes.setdefault(index, causes.TOO_LARGE)
            return
        self.causes.pop(index, None)
        if self.budget.spent and len(form.responses) > _MOST_SOURCES:
            ranked = sorted(form.responses.items(), key=lambda item: -item[1].gain * item[0].magnitude)
            form = form.folded(source for source, _ in ranked[_MOST_SOURCES:])
        shared = self.readers[index] > 1 and index not in self.dropped
        # A line whose every cell starts uncertain must not gain a source at each cell.
        crowded = len(form.responses) > _MOST_SOURCES and isinstance(self.signals[index], Delay)
        if shared and not crowded and worth_a_source(form.blur(), form, reading):
            form = form.shifted()
        self.forms[index], self.readings[index] = form, reading
        self.ranges.narrow(index, reading.low, reading.high)

    def is_rough(self, index: int) -> bool:
        """Whether a noticeable part of the width is not followed pass by pass."""
        if (form := self.forms.get(index)) is None:
            return True
        rough = form.width(lambda s: s.summed or (s.label == APPROXIMATION and s.rounded < 0.5))
        low, high, _ = self.readings[index]
        rounding = form.rounded + form.width(lambda s: not s.summed and s.rounding_share >= 0.5)
        return rough + form.blur() - form.rounded > max(_NOTICEABLE * (high - low), rounding)

    def release(self, part: Sequence[int]) -> None:
        """Frees the samples that only this part was waiting for, if memory is short."""
        finished = [index for index in part if not self.readers[index]]
        for index in part:
            for other in self.needs[index]:
                self.readers[other] -= 1
                if not self.readers[other]:
                    finished.append(other)
        if self.budget.is_short_of_memory:
            for index in finished:
                if index in self.forms and self.forms[index].samples() > 64:
                    self.forms[index] = self.forms[index].without_taps()
                    self.dropped.add(index)
                    self.budget.held -= self._samples.pop(index, 0)
