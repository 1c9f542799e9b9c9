"""Plain intervals beside the forms. They keep signs, and the bounded end of what grows one way."""

import math
from collections.abc import Sequence

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.margins import SAFE, TINY, UNIT, to_float
from pyaffine.loops.linear.network import Delay, Fixed, Signal, Start, Sum
from pyaffine.loops.linear.origins import distinct

_SMALLEST = 5e-324
_STEPPED = 20_000  # evaluations of a signal, to step a loop all the way to its horizon


def start_range(value: Start | float) -> tuple[float, float]:
    if not isinstance(value, Start):
        return value, value
    radius = sum(map(abs, value.terms.values()), value.slack)
    if not radius:
        return value.centre, value.centre
    radius += (len(value.terms) + 3) * UNIT * (radius + abs(value.centre))
    return (value.centre - radius, value.centre + radius) if radius < math.inf else (-math.inf, math.inf)


class Intervals:
    """The best range known for each signal."""

    def __init__(self, signals: Sequence[Signal], budget: Budget) -> None:
        self.low = [-math.inf] * len(signals)
        self.high = [math.inf] * len(signals)
        self._signals = signals
        self._budget = budget
        self._histories: dict[int, tuple[float, float]] = {}

    def magnitude(self, index: int) -> float:
        return max(-self.low[index], self.high[index])

    def spread(self, signal: Sum) -> float:
        sizes = [spread * self.magnitude(index) for index, spread in signal.spreads if spread]
        return sum(sizes) * SAFE + len(sizes) * _SMALLEST

    def narrow(self, index: int, low: float, high: float) -> None:
        self.low[index] = max(self.low[index], low)
        self.high[index] = min(self.high[index], high)

    def evaluate(self, index: int) -> tuple[float, float]:
        signal = self._signals[index]
        self._budget.work += 3
        if isinstance(signal, Fixed):
            return start_range(signal.value)
        if isinstance(signal, Sum):
            return self._sum(signal)
        low, high = self._history(index, signal)
        return min(low, self.low[signal.source]), max(high, self.high[signal.source])

    def iterate(self, part: list[int]) -> None:
        """Finds ranges for a loop by stepping it: to the horizon if that is near, else with widening."""
        self._widen(part)
        self._compound(part, self._budget.horizon)

    def _widen(self, part: list[int]) -> None:
        delays = {i: signal for i in part if isinstance(signal := self._signals[i], Delay)}
        sums = [index for index in part if index not in delays]
        horizon = self._budget.horizon
        if horizon is not None and horizon * len(part) > _STEPPED * self._budget.effort:
            horizon = None
        for index, delay in delays.items():
            self.low[index], self.high[index] = self._history(index, delay)
        for count in range(horizon or 64):
            for index in sums:
                self.low[index], self.high[index] = self.evaluate(index)
            if count + 1 == horizon:
                return
            changed = False
            for index in delays:
                low, high = self.evaluate(index)
                widen = horizon is None and count >= 2
                if low < self.low[index]:
                    self.low[index], changed = (0.0 if low >= 0 else -math.inf) if widen else low, True
                if high > self.high[index]:
                    self.high[index], changed = (0.0 if high <= 0 else math.inf) if widen else high, True
            if not changed:
                return
        for index in part:
            self.low[index], self.high[index] = -math.inf, math.inf

    def _compound(self, part: list[int], horizon: int | None) -> None:
        """If no delay is above m, no signal is above gain·m + base. That compounds once per round trip."""
        lines = {i: signal for i in part if isinstance(signal := self._signals[i], Delay)}
        rules = dict.fromkeys(lines, (1.0, 0.0))
        for index in part:
            if isinstance(signal := self._signals[index], Sum):
                gain, base = 0.0, max(-signal.low, signal.high)
                for other, factor in (*signal.terms, *signal.spreads):
                    if factor:
                        size = abs(to_float(factor)) + TINY
                        slope, offset = rules.get(other) or (0.0, self.magnitude(other))
                        gain, base = gain + size * slope, base + size * offset
                grown = 1 + signal.rounding + (2 * len(signal.terms) + 2 * len(signal.spreads) + 4) * UNIT
                rules[index] = gain * grown + TINY, base * grown + TINY
        if not lines or not all(math.isfinite(gain + base) for gain, base in rules.values()):
            return
        gain, base = (max(rules[line.source][k] for line in lines.values()) for k in (0, 1))
        start = max(max(-low, high) for low, high in (self._history(i, line) for i, line in lines.items()))
        rate = math.log(max(gain, 1 + 2 * UNIT)) * SAFE
        most = max(start, base / (1 - gain)) if gain < 1 else math.inf
        if horizon is not None:
            trips = (horizon - 1) // min(len(line.history) for line in lines.values())
            if trips < 700 / rate:
                compounded = start * math.exp(rate * trips) + base * math.expm1(rate * trips) / math.expm1(
                    rate
                )
                most = min(most, compounded)
        if most < math.inf:
            for index, (gain, base) in rules.items():
                size = (gain * most + base) * SAFE
                self.narrow(index, -size, size)

    def _history(self, index: int, signal: Delay) -> tuple[float, float]:
        if index not in self._histories:
            lows, highs = zip(*map(start_range, distinct(signal.history)), strict=True)
            self._histories[index] = min(lows), max(highs)
        return self._histories[index]

    def _sum(self, signal: Sum) -> tuple[float, float]:
        low, high = signal.low, signal.high
        if signal.terms:
            low, high = -self._highest(signal, -1.0, -low), self._highest(signal, 1.0, high)
        if signal.rounding >= 1:
            return -math.inf, math.inf
        if signal.rounding:  # v ± rounding·|v| grows with v, so each end moves by its own size only
            low = math.nextafter(low - (signal.rounding + 2 * UNIT) * abs(low), -math.inf) if low else low
            high = math.nextafter(high + (signal.rounding + 2 * UNIT) * abs(high), math.inf) if high else high
        noise = self.spread(signal) if signal.spreads else 0.0
        if signal.rounding:
            noise += signal.rounding * (noise + max(-signal.low, signal.high)) * SAFE
        if noise:
            low, high = math.nextafter(low - noise, -math.inf), math.nextafter(high + noise, math.inf)
        return low if low < math.inf else -math.inf, high if high > -math.inf else math.inf

    def _highest(self, signal: Sum, sign: float, noise: float) -> float:
        total, size, underflow = noise, abs(noise), 0.0
        for index, coefficient in signal.terms:
            end = self.high[index] if (coefficient > 0) == (sign > 0) else self.low[index]
            if end and coefficient:
                factor = to_float(coefficient)
                if abs(factor) < 1e-300 and factor != coefficient:
                    return math.inf
                product = sign * factor * end
                total += product
                size += abs(product)
                underflow += _SMALLEST
        return total + ((len(signal.terms) + 4) * UNIT * size + underflow) if underflow else total
