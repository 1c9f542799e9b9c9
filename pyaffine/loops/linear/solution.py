"""The solver's entry point, and the questions that its result answers."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from pyaffine.loops.linear import causes, pictures
from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.forms import APPROXIMATION, ROUNDING, Form
from pyaffine.loops.linear.ledger import Ledger
from pyaffine.loops.linear.margins import Array
from pyaffine.loops.linear.network import Coefficient, Delay, Signal, Sum
from pyaffine.loops.linear.sweep import Cache, sweep
from pyaffine.loops.linear.witness import Worst, search, worst_input

_FARTHEST = 1 << 62
_PLOTTED_PASSES = 200  # of a signal that keeps growing


def solve(
    signals: Sequence[Signal], *, horizon: int | None = None, effort: int = 1, cache: Cache | None = None
) -> "Solution":
    """Bounds every signal at passes 0 to horizon - 1, or at all passes.

    `effort` multiplies the budgets. Solves that share a `cache` reuse the responses of equal loops.
    """
    _validate(signals, horizon)
    if horizon is not None and horizon > _FARTHEST:
        horizon = None
    return Solution(sweep(Ledger(signals, Budget(horizon, effort)), cache))


def _validate(signals: Sequence[Signal], horizon: int | None) -> None:
    if horizon is not None and horizon < 1:
        raise ValueError("the horizon must be at least one pass")
    for index, signal in enumerate(signals):
        if isinstance(signal, Delay) and not (len(signal.history) and 0 <= signal.source < len(signals)):
            raise ValueError(f"delay {index} needs a history, and a source within the network")
        if isinstance(signal, Sum):
            if not (signal.low <= signal.high and signal.rounding >= 0):
                raise ValueError(f"sum {index} has a noise with a reversed or NaN range")
            reads: list[tuple[int, Coefficient]] = [*signal.terms, *signal.spreads]
            for other, factor in reads:
                if not (0 <= other < index and -math.inf < factor < math.inf):
                    raise ValueError(f"sum {index} must read earlier signals, with finite coefficients")


class Solution:
    """`low` and `high` hold for every signal at every pass. An end with no bound is infinite."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.low: Array = np.array(ledger.ranges.low, dtype=float)
        self.high: Array = np.array(ledger.ranges.high, dtype=float)
        self.work = int(ledger.budget.work)

    def cause(self, index: int) -> str | None:
        """Why a signal has no bound."""
        if math.isfinite(self.low[index]) and math.isfinite(self.high[index]):
            return None
        return self._ledger.causes.get(index, causes.TOO_LARGE)

    def attained(self, index: int) -> tuple[float, float] | None:
        """What real inputs are known to reach or approach, whatever the other noise does."""
        if index not in self._ledger.readings:
            return None
        signal = self._ledger.signals[index]
        low, high, doubt = self._ledger.readings[index]
        if (
            isinstance(signal, Sum)
            and not (signal.terms or signal.spreads or signal.rounding)
            and (signal.low == signal.high or signal.source not in (ROUNDING, APPROXIMATION))
        ):
            return signal.low, signal.high
        return (low + doubt, high - doubt) if low + doubt <= high - doubt else None

    def owed(self, index: int) -> dict[str | int, float]:
        """The width, by `Sum.source` and by symbol of the start. Empty if there is no bound."""
        form = self._ledger.forms.get(index)
        if form is None:
            return {}
        shares: dict[str | int, float] = {ROUNDING: 2 * form.rounded}
        shares[APPROXIMATION] = 2 * max(form.blur() - form.rounded, 0.0)
        for source, response in form.responses.items():
            width = (response.plus + response.minus) * (source.high - source.low)
            if source.held and len(response.taps):
                width = float(np.abs(np.cumsum(response.values())).max()) * (source.high - source.low)
            if width:
                shares[source.label] = shares.get(source.label, 0.0) + width * (1 - source.rounded)
                shares[ROUNDING] += width * source.rounded
        # Sources may peak at different passes, so their widths can add up to more than the whole.
        whole, parts = float(self.high[index] - self.low[index]), sum(shares.values())
        scale = whole / parts if parts > whole else 1.0
        return {label: width * scale for label, width in shares.items() if width * scale > 0}

    def worst(
        self, index: int, side: Literal["low", "high"], *, beyond: float | None = None, share: float = 1e-5
    ) -> Worst:
        """The shortest input that takes a signal past `beyond`, or else to within `share` of its width."""
        sign = 1 if side == "high" else -1
        with np.errstate(all="ignore"):
            if (forms := self._forms(index)) is not None:
                return worst_input(forms[0], sign, beyond, share, self._budget())
            return search(self._ledger.signals, index, sign, beyond, share, self._ledger.budget.horizon)

    def envelope(self, index: int) -> tuple[list[int], list[float], list[float]]:
        """Passes, and the low and high bounds at each. If the signal keeps growing, its first passes."""
        with np.errstate(all="ignore"):
            if (forms := self._forms(index)) is not None:
                return pictures.envelope(forms[0], self._budget())
            budget = Budget(min(self._ledger.budget.horizon or _PLOTTED_PASSES, _PLOTTED_PASSES), 1)
            form = sweep(Ledger(self._ledger.signals, budget), wanted=(index,)).forms.get(index)
            return ([], [], []) if form is None else pictures.envelope(form, budget)

    def region(self, first: int, second: int) -> list[tuple[float, float]]:
        """The corners of a convex polygon that holds both signals at every pass. Empty if there is none."""
        with np.errstate(all="ignore"):
            forms = self._forms(first, second, growing=True)
            return [] if forms is None else pictures.region(forms[0], forms[1], self._budget())

    def _budget(self) -> Budget:
        return Budget(self._ledger.budget.horizon, self._ledger.budget.effort)

    def _forms(self, *indices: int, growing: bool = False) -> list[Form] | None:
        """Forms with their samples, solved again if those were freed."""
        ledger = self._ledger
        if any(index not in ledger.forms for index in indices):
            return None
        for index in () if growing else indices:
            if ledger.forms[index].width(lambda s: s.summed) > 1e-4 * (self.high[index] - self.low[index]):
                return None
        if ledger.dropped.intersection(indices):
            ledger = sweep(Ledger(ledger.signals, self._budget()), wanted=indices)
        return [ledger.forms[i] for i in indices] if all(i in ledger.forms for i in indices) else None
