"""Reads a form's extremes over time."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.forms import Form, Source
from pyaffine.loops.linear.margins import SAFE, TINY, UNIT, Array
from pyaffine.loops.linear.response import Response

_NEGLIGIBLE = 1e-7  # a source with this share of a signal is taken at its worst at every pass


class Reading(NamedTuple):
    low: float
    high: float
    doubt: float  # real inputs come at least this close to each end

    @property
    def magnitude(self) -> float:
        return max(-self.low, self.high)


class Course(NamedTuple):
    """The extremes at pass 0, and at each pass where they change."""

    passes: NDArray[np.int64]
    low: Array
    high: Array


def limits(source: Source, plus: float, minus: float) -> tuple[float, float]:
    """What a response with these sums can make of a source, at any pass."""
    up, down = max(source.high, 0.0), max(-source.low, 0.0)
    return -(plus * down + minus * up), plus * up + minus * down


def _only_grows(source: Source) -> bool:
    return not source.held and not source.burst and source.low <= 0 <= source.high


def read(form: Form, budget: Budget) -> Reading:
    budget.work += 3 + 2 * len(form.responses)
    timed: dict[Source, Response] = {}
    if not all(map(_only_grows, form.responses)):
        sizes = {s: (r.plus + r.minus) * (s.high - s.low or s.magnitude) for s, r in form.responses.items()}
        floor = _NEGLIGIBLE * max([size for s, size in sizes.items() if s.low < s.high], default=0.0)
        timed = {s: r for s, r in form.responses.items() if sizes[s] > floor or not _only_grows(s)}
    low = high = doubt = reach = 0.0
    roundings = len(form.responses) + 6
    longest = 0
    for source, response in form.responses.items():
        down, up = limits(source, response.plus, response.minus)
        reach += (response.plus + response.minus) * source.magnitude
        longest = max(longest, len(response.taps))
        if source in timed:
            roundings += 2 * len(response.taps)
        else:
            low += down
            high += up
        if not source.is_real or source.summed or (timed and source not in timed):
            doubt += (response.plus + response.minus) * (source.high - source.low)
    if timed:
        _, lows, highs = course(timed, budget)
        low += float(lows.min())
        high += float(highs.max())
    margin = form.blur() + (2 * roundings * UNIT * reach + TINY if form.responses else 0.0)
    if not math.isfinite(low + high + margin):
        return Reading(-math.inf, math.inf, math.inf)
    doubt = doubt * SAFE + 2 * margin + 4 * longest * UNIT * reach
    return Reading(low - margin, high + margin, doubt)


def course(responses: Mapping[Source, Response], budget: Budget) -> Course:
    """The extremes of Σ response ∗ source at each pass, up to the rounding of running sums."""
    present = [(source, response) for source, response in responses.items() if len(response.taps)]
    passes, stride = _passes(present, budget)
    lows, highs = np.zeros(len(passes)), np.zeros(len(passes))
    held = np.zeros(len(passes))

    def places(response: Response, later: int = 0) -> slice | NDArray[np.intp]:
        if not stride:
            return np.searchsorted(passes, response.passes() + later)
        first, step = (response.lag + later) // stride, response.stride // stride or 1
        return slice(first, first + step * len(response.taps), step)

    for source, response in present:
        budget.work += 10 + len(passes) / 150
        values, where = response.values(), places(response)
        if source.held and source.low < source.high:  # a symbol, in [-1, 1]
            steps = np.zeros(len(passes))
            steps[where] = values
            held += np.abs(np.cumsum(steps, out=steps), out=steps)
            continue
        one, other = values * source.low, values * source.high
        down, up = np.minimum(one, other), np.maximum(one, other, out=one)
        lows[where] += down
        highs[where] += up
        if source.burst:
            where = places(response, len(source.burst))
            lows[where] -= down
            highs[where] -= up
    np.cumsum(lows, out=lows)
    np.cumsum(highs, out=highs)
    lows -= held
    highs += held
    count = len(passes)
    if budget.horizon is not None and passes[-1] >= budget.horizon:
        count = int(np.searchsorted(passes, budget.horizon))
    return Course(passes[:count], lows[:count], highs[:count])


def _passes(present: list[tuple[Source, Response]], budget: Budget) -> tuple[NDArray[np.int64], int]:
    """Every pass at which something changes, and their stride if they form a grid."""
    stride = last = samples = 0
    for source, response in present:
        stride = math.gcd(stride, response.lag, response.stride, len(source.burst))
        last = max(last, response.last + len(source.burst))
        samples += len(response.taps)
    stride = stride or 1
    if last // stride <= 4 * samples + 1024:
        return np.arange(0, last + 1, stride, dtype=np.int64), stride
    budget.work += samples / 10
    lists = [response.passes() + later for source, response in present for later in {0, len(source.burst)}]
    merged = np.sort(np.concatenate([np.zeros(1, dtype=np.int64), *lists]))
    return merged[np.concatenate([[True], merged[1:] > merged[:-1]])], 0
