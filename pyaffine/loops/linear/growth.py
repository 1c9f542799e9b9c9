"""Sums of an impulse response over very many passes, at a cost that grows with their logarithm."""

import math
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyaffine.loops.linear import polynomials, resonance
from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.margins import SAFE, TINY, to_float
from pyaffine.loops.linear.polynomials import Factor, Polynomial

_LONGEST_HEAD = 64
_BLOCKS = 256
_MOST_LEVELS = 100
_CLIMB_WORK = 600_000


class Sums(NamedTuple):
    """Bounds on the positive part, the negated negative part, and the extremes of the running sum."""

    plus: float
    minus: float
    lowest: float
    highest: float
    excess: float = math.inf  # `plus` and `minus` are at most this far above the truth


UNBOUNDED = Sums(math.inf, math.inf, -math.inf, math.inf)


class _Ball(NamedTuple):
    """Fixed-point entries, each within `radius` of the true one."""

    entries: NDArray[Any]
    radius: int

    @property
    def size(self) -> int:
        return int(max(map(abs, self.entries.flat))) + self.radius

    def plus(self, other: "_Ball") -> "_Ball":
        return _Ball(self.entries + other.entries, self.radius + other.radius)

    def times(self, other: "_Ball", bits: int) -> "_Ball":
        spread = len(other.entries) * (self.size * other.radius + other.size * self.radius)
        return _Ball(self.entries.dot(other.entries) >> bits, (spread >> bits) + 2)

    def transposed(self) -> "_Ball":
        return _Ball(self.entries.T, self.radius)


class Growth:
    """For one denominator. Level k holds A^L, Σ c·A^j and Σ (c·A^j)ᵀ(c·A^j) over j < L = 2^k."""

    def __init__(self, denominator: Factor, budget: Budget) -> None:
        self._denominator, self._budget = denominator, budget
        self.coarse = False  # few, long blocks: cheaper and a little wider
        self._known: dict[tuple[tuple[int, Fraction], ...], Sums] = {}
        order = len(denominator) - 1
        self._bits = 256 + 16 * min(order, 6) * (budget.horizon or 1 << 40).bit_length()
        self._cost = 2 + (self._bits / 1200) ** 2  # of one product of two entries, with its share of the rest
        shift = [[Fraction(row == column + 1) for column in range(order)] for row in range(1, order)]
        newest = self._ball([[Fraction(column == 0) for column in range(order)]])
        self._powers = [self._ball([[-value for value in denominator[1:]], *shift])]
        self._totals = [newest]
        self._squares = [newest.transposed().times(newest, self._bits)]
        self._passes = self._climb()

    def _ball(self, rows: list[list[Fraction]]) -> _Ball:
        scale = 1 << self._bits
        return _Ball(
            np.array([[math.floor(value * scale) for value in row] for row in rows], dtype=object), 1
        )

    def _climb(self) -> int | None:
        """Doubles up to the horizon, or until the powers vanish. Returns the passes that matter."""
        bits, horizon = self._bits, self._budget.horizon
        if horizon is None and not polynomials.is_stable(self._denominator):
            return None
        deadline = self._budget.work + _CLIMB_WORK * self._budget.effort
        for level in range(_MOST_LEVELS):
            power, total, square = self._powers[-1], self._totals[-1], self._squares[-1]
            if horizon is not None and horizon < 2 << level:
                return horizon
            if power.size.bit_length() < bits - 64 and (horizon is None or horizon > 256 + (2 << level)):
                return 1 << level
            if power.size.bit_length() > bits + 1100 or self._budget.work > deadline:
                break
            self._budget.work += 20 + 3 * self._cost * len(power.entries) ** 3
            self._totals.append(total.plus(total.times(power, bits)))
            self._squares.append(square.plus(power.transposed().times(square.times(power, bits), bits)))
            self._powers.append(power.times(power, bits))
        return None

    def sums(self, numerator: Polynomial) -> Sums:
        """Of the impulse response of numerator/denominator, up to the horizon."""
        lead = numerator[min(numerator)]
        lag = min(numerator) if max(numerator) > _LONGEST_HEAD else 0  # that only adds passes at the end
        shape = polynomials.scaled(numerator, 1 / lead, -lag)
        key = tuple(sorted(shape.items()))
        if key not in self._known:
            self._known[key] = self._short(shape) if max(shape) <= _LONGEST_HEAD else self._long(shape)
        size = (abs(to_float(lead)) + TINY) * SAFE
        plus, minus, lowest, highest, excess = (value * size for value in self._known[key])
        excess = math.inf if lag else excess + 2 * (SAFE - 1) * (plus + minus) + TINY
        found = Sums(plus + TINY, minus + TINY, lowest - TINY, highest + TINY, excess)
        return found if lead > 0 else Sums(found.minus, found.plus, -found.highest, -found.lowest, excess)

    def _long(self, numerator: Polynomial) -> Sums:
        plus, minus = self.sums(polynomials.ONE)[:2]
        plus = minus = (plus + minus) * polynomials.norm(numerator)
        if division := polynomials.divided(numerator, polynomials.sparse(self._denominator)):
            rest = self.sums(division[1]) if division[1] else Sums(0.0, 0.0, 0.0, 0.0)
            finite = polynomials.norm(division[0])
            plus, minus = min(plus, rest.plus + finite), min(minus, rest.minus + finite)
        return Sums(plus, minus, -minus, plus)

    def _short(self, numerator: Polynomial) -> Sums:
        order, horizon = len(self._denominator) - 1, self._budget.horizon
        values = polynomials.series(numerator, self._denominator, max(numerator) + order + 1)
        found = UNBOUNDED if self._passes is None else self._blocks(values, self._passes)
        if cycle := resonance.cycle_range(numerator, self._denominator):
            found = found._replace(lowest=max(found.lowest, cycle[0]), highest=min(found.highest, cycle[1]))
        if not resonance.oscillates(self._denominator):
            return found
        lowest, highest = resonance.step_range(numerator, self._denominator, values, horizon)
        plus, minus = resonance.signed_sums(self._denominator, values, horizon, lowest, highest)
        return Sums(
            min(found.plus, plus),
            min(found.minus, minus),
            max(found.lowest, lowest),
            min(found.highest, highest),
        )

    def _blocks(self, values: list[Fraction], passes: int) -> Sums:
        """The last value is the first that the blocks cover. From it on, the recursion runs free."""
        bits, order = self._bits, len(self._denominator) - 1
        scale = 1 << bits
        head = values[:-1][: self._budget.horizon]
        running = [Fraction(0), *accumulate(head)]
        plus = math.ceil(sum(value for value in head if value > 0) * scale)
        minus = math.ceil(-sum(value for value in head if value < 0) * scale)
        lowest, highest = math.floor(min(running) * scale), math.ceil(max(running) * scale)
        middle, doubt = math.floor(running[-1] * scale), 1
        states = {0: self._ball([[value] for value in values[: -order - 1 : -1]])}
        keeps_sign = order == 1 and self._denominator[1] < 0
        excess = 2
        if passes == self._budget.horizon:
            passes -= len(head)
        else:
            # The rest starts from states that shrink by 2**-64·order each time, so it is a geometric series.
            reach = math.isqrt(passes * self._squares[-1].size << bits) + 1
            rest = (2 * order**2 * self._powers[-1].size * states[0].size * reach >> 2 * bits) + 1
            plus, minus, lowest, highest, doubt = (
                plus + rest,
                minus + rest,
                lowest - rest,
                highest + rest,
                rest + 1,
            )
            excess = 2 * rest + 2
        at = 0
        while at < passes:
            # Blocks are aligned powers of two, so that a state is a product of few powers.
            aligned = at & -at or 1
            longest = max(1, at) if keeps_sign or self.coarse else max(1, min(at // 4, passes // _BLOCKS))
            level = min(aligned, longest, passes - at).bit_length() - 1
            if at:
                states[at] = self._powers[aligned.bit_length() - 1].times(states[at - aligned], bits)
            total = self._totals[level].times(states[at], bits)
            square = states[at].transposed().times(self._squares[level].times(states[at], bits), bits)
            size = (
                total.size if keeps_sign else math.isqrt(square.size << level + bits) + 1
            )  # Σ|h| ≤ √(L·Σh²)
            change = total.entries[0, 0]
            excess += size - abs(change) + 2 * total.radius + 2
            up, down = (size + change + total.radius + 1) // 2, (size - change + total.radius + 1) // 2
            lowest, highest = min(lowest, middle - doubt - down), max(highest, middle + doubt + up)
            plus, minus, middle, doubt = plus + up, minus + down, middle + change, doubt + total.radius
            at += 1 << level
            self._budget.work += 20 + self._cost * order**2
        return Sums(*(to_float(Fraction(value, scale)) for value in (plus, minus, lowest, highest, excess)))
