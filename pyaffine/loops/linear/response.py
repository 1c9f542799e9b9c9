"""Impulse responses of finite length, each with a bound on how far it is from the exact one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.margins import SAFE, TINY, UNIT, Array

_NO_TAPS = np.zeros(0)
_PIECE = 1 << 14  # long arrays are worked in pieces, whose temporaries stay in the cache


@dataclass(slots=True)
class Response:
    """scale·taps[k] at pass lag + k·stride, and 0 elsewhere. Never changed once made."""

    taps: Array
    lag: int
    stride: int  # 0 for a single tap, which fits any grid
    scale: float
    plus: float  # at least the sum of the positive values
    minus: float  # at least the sum of the negative values, negated
    error: float  # at least the ℓ1 distance to the response that this one stands for

    @property
    def gain(self) -> float:
        return self.plus + self.minus + self.error

    @property
    def last(self) -> int:
        return self.lag + (len(self.taps) - 1) * self.stride

    def values(self) -> Array:
        return self.taps if self.scale == 1 else self.taps * self.scale

    def passes(self) -> NDArray[np.int64]:
        return self.lag + self.stride * np.arange(len(self.taps), dtype=np.int64)

    def with_error(self, error: float) -> "Response":
        return Response(self.taps, self.lag, self.stride, self.scale, self.plus, self.minus, error)

    def without_taps(self) -> "Response":
        """Only the sums, for a signal that nothing will read again."""
        return Response(_NO_TAPS, 0, 0, 1.0, self.plus, self.minus, self.error)

    def times(self, factor: float) -> "Response":
        """The factor may itself be rounded from the exact one."""
        size = abs(factor)
        plus, minus = (self.plus, self.minus) if factor > 0 else (self.minus, self.plus)
        scale = self.scale * factor
        if not 1e-100 < abs(scale) < 1e100:  # the scale must neither overflow nor underflow
            error = (size + TINY) * (self.error + 4 * UNIT * self.gain + TINY) + TINY * (1 + self.gain)
            return measured(self.values() * factor, self.lag, self.stride, error * SAFE)
        grown = size * (1 + 4 * UNIT)
        error = size * (self.error + 2 * UNIT * (plus + minus)) * SAFE + TINY
        return Response(self.taps, self.lag, self.stride, scale, plus * grown, minus * grown, error)

    def later(self, passes: int, budget: Budget) -> "Response":
        lag = self.lag + passes
        steps = budget.steps(lag, self.stride)
        if steps is None or steps >= len(self.taps):
            return Response(self.taps, lag, self.stride, self.scale, self.plus, self.minus, self.error)
        budget.work += 6 + steps / 400
        error = (self.error + UNIT * self.gain) * SAFE + TINY
        return measured(self.values()[:steps], lag, self.stride, error)


def signed_sums(taps: Array) -> tuple[float, float]:
    if len(taps) <= 16:
        values = taps.tolist()
        plus, minus = sum(v for v in values if not v <= 0), -sum(v for v in values if v < 0)
    else:
        plus = minus = 0.0
        for at in range(0, len(taps), _PIECE):
            plus += np.maximum(piece := taps[at : at + _PIECE], 0.0).sum()
            minus -= np.minimum(piece, 0.0).sum()
    grown = 1 + (len(taps) + 2) * UNIT
    return float(plus) * grown, float(minus) * grown


def measured(taps: Array, lag: int = 0, stride: int = 1, error: float = 0.0) -> Response:
    return Response(taps, lag, stride if len(taps) > 1 else 0, 1.0, *signed_sums(taps), error)


def unknown(gain: float) -> Response:
    """A response of which only the ℓ1 norm is kept."""
    return Response(_NO_TAPS, 0, 0, 1.0, 0.0, 0.0, gain)


IMPULSE = Response(np.ones(1), 0, 0, 1.0, 1.0, 0.0, 0.0)


def common_grid(responses: Sequence[Response]) -> tuple[int, int, int]:
    """The lag, stride and length of the coarsest grid that holds them all. None may be empty."""
    lag = min([response.lag for response in responses])
    stride = last = 0
    for response in responses:
        stride = math.gcd(stride, response.stride, response.lag - lag)
        last = max(last, response.last)
    return lag, stride, (last - lag) // (stride or 1) + 1


def add_onto(target: Array, lag: int, stride: int, response: Response) -> float:
    """Adds a response to samples on a finer grid. Returns a bound on the ℓ1 norm of what did not fit."""
    step = response.stride // stride if response.stride else 1
    first = (response.lag - lag) // (stride or 1)
    taps, scale = response.taps, response.scale
    window = target[first : first + len(taps) * step : step]
    for at in range(0, len(window), _PIECE):
        piece = window[at : at + _PIECE]
        piece += taps[at : at + len(piece)] if scale == 1 else taps[at : at + len(piece)] * scale
    return 0.0 if len(window) == len(taps) else sum(signed_sums(taps[len(window) :])) * abs(scale) * SAFE


def total(responses: Sequence[Response], budget: Budget) -> Response:
    plus = minus = error = 0.0
    for response in responses:
        plus += response.plus
        minus += response.minus
        error += response.error
    present = [response for response in responses if len(response.taps)]
    if len(present) <= 1:
        return present[0].with_error(error * SAFE) if present else unknown(error * SAFE)
    lag, stride, length = common_grid(present)
    taps = np.zeros(min(length, budget.longest(1)))
    for response in present:
        error += add_onto(taps, lag, stride, response)
    budget.work += 6 + 3 * len(present) + len(taps) / 300
    error = (error + len(present) * UNIT * (plus + minus)) * SAFE + TINY
    if len(present) == 2 and len(taps) == length and present[0].last < present[1].lag:
        grown = 1 + 4 * UNIT  # nothing overlaps, as along a FIR filter, so the sums just add
        return Response(taps, lag, stride, 1.0, plus * grown, minus * grown, error)
    return measured(taps, lag, stride, error)


def convolved(first: Response, second: Response, budget: Budget) -> Response:
    if len(first.taps) > len(second.taps):
        first, second = second, first
    stride = math.gcd(first.stride, second.stride) or 1
    lengths = [(response.last - response.lag) // stride + 1 for response in (first, second)]
    if not len(first.taps) or lengths[0] * lengths[1] > 1e9 or sum(lengths) > budget.longest(4):
        return unknown(first.gain * second.gain * SAFE + TINY)
    left, right = np.zeros(lengths[0]), np.zeros(lengths[1])
    add_onto(left, first.lag, stride, first)
    add_onto(right, second.lag, stride, second)
    budget.work += 20 + lengths[0] * lengths[1] / 2000
    error = first.error * second.gain + second.error * first.gain
    error += (min(lengths) + 3) * UNIT * first.gain * second.gain + TINY * (1 + first.gain + second.gain)
    taps = np.convolve(left, right).astype(np.float64, copy=False)
    return measured(taps, 0, stride, error * SAFE).later(first.lag + second.lag, budget)
