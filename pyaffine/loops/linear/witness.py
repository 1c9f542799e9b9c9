"""The input that drives a signal to one end of its range: the signs of its response, read backwards."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.forms import Form
from pyaffine.loops.linear.ledger import Ledger
from pyaffine.loops.linear.margins import Array
from pyaffine.loops.linear.network import Signal, Sum
from pyaffine.loops.linear.origins import as_start
from pyaffine.loops.linear.reading import course, read
from pyaffine.loops.linear.sweep import sweep

LONGEST_RUN = 1 << 22
_LONGEST_SEARCH = 1 << 20


@dataclass(frozen=True, slots=True)
class Worst:
    """The signal is at its extreme at the last pass. Noises and symbols that are not named are free."""

    passes: int
    noise: dict[int, Array]
    symbols: dict[int, float]


def worst_input(form: Form, sign: int, beyond: float | None, share: float, budget: Budget) -> Worst:
    """`sign` is 1 for the high end and -1 for the low one."""
    passes, lows, highs = course(form.responses, budget)
    reach = (highs if sign > 0 else -lows)[passes < LONGEST_RUN]
    best = float(reach.max())
    target = best - share * float(highs.max() - lows.min())
    if beyond is not None and sign * beyond < best:
        # If possible, go far enough to get there whatever the noise that cannot be chosen does.
        certain = sign * beyond + read(form, budget).doubt
        target = math.nextafter(certain if certain < best else max(target, sign * beyond), best)
    return _input_at(form, sign, int(passes[np.argmax(reach >= target)]))


def _input_at(form: Form, sign: int, last: int) -> Worst:
    noise: dict[int, Array] = {}
    symbols: dict[int, float] = {}
    for source, response in form.responses.items():
        if source.signal is None and not source.burst and not isinstance(source.label, int):
            continue
        lags = response.passes()
        values = sign * response.values()[lags <= last]
        if isinstance(source.label, int):
            symbols[source.label] = 1.0 if values.sum() >= 0 else -1.0
            continue
        weights = np.zeros(last + 1)
        weights[last - lags[: len(values)]] = values
        if source.signal is not None:
            idle = min(max(0.0, source.low), source.high)
            noise[source.signal] = np.where(weights > 0, source.high, np.where(weights < 0, source.low, idle))
        for entry, weight in zip(source.burst, weights, strict=False):
            for symbol, value in as_start(entry).terms.items() if weight else ():
                symbols.setdefault(symbol, math.copysign(1.0, weight * value))
    return Worst(last + 1, noise, symbols)


def trial_form(signals: Sequence[Signal], index: int, passes: int, size: float = 1.0) -> Form | None:
    """An unproved form over the first passes, with inputs that have no bound held to `size`."""
    clipped = [_clipped(signal, size) if isinstance(signal, Sum) else signal for signal in signals]
    return sweep(Ledger(clipped, Budget(passes, 1), trusting=True), wanted=(index,)).forms.get(index)


def _clipped(signal: Sum, size: float) -> Sum:
    low = signal.low if signal.low > -math.inf else min(signal.high, 0.0) - size
    high = signal.high if signal.high < math.inf else max(signal.low, 0.0) + size
    return dataclasses.replace(signal, low=low, high=high, rounding=0.0, spreads=())


def search(
    signals: Sequence[Signal], index: int, sign: int, beyond: float | None, share: float, horizon: int | None
) -> Worst:
    """For a signal that keeps growing: tries longer and longer runs."""
    found = Worst(1, {}, {})
    for passes, size in _trials(beyond, horizon):
        if (form := trial_form(signals, index, passes, size)) is None:
            break
        budget = Budget(passes, 1)
        low, high, _ = read(form, budget)
        found = worst_input(form, sign, beyond, share if beyond is not None else 0.0, budget)
        if beyond is not None and (high > beyond if sign > 0 else low < beyond):
            break
    return found


def _trials(beyond: float | None, horizon: int | None) -> Iterator[tuple[int, float]]:
    longest = min(horizon or (_LONGEST_SEARCH if beyond is not None else 1024), _LONGEST_SEARCH)
    passes, size = 4, max(1.0, 2 * abs(beyond or 0.0))
    while passes < longest:
        yield passes, size
        passes, size = passes * 4, min(size * 1e3, 1e300)
    yield longest, size
