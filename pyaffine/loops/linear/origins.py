"""What each signal brings in by itself: its noise, its fixed value or its history."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.forms import ROUNDING, ZERO, Form, Source
from pyaffine.loops.linear.margins import SAFE, TINY, UNIT, Array
from pyaffine.loops.linear.network import Delay, Fixed, Signal, Start, Sum
from pyaffine.loops.linear.response import IMPULSE, Response, measured

_MOST_SOURCES = 96  # for the start of one network; the rest only widens
_FEW_SOURCES = 4  # if there are far too many to follow anyway
_MOST_IN_A_HISTORY = 16
_UNDERFLOW = 1e-36  # rounding noise below this needs no source of its own


def as_start(value: Start | float) -> Start:
    return value if isinstance(value, Start) else Start(value)


def distinct(history: Sequence[Start | float]) -> Sequence[Start | float]:
    """One entry for a history that repeats it, as long ones mostly do."""
    return history[:1] if history.count(history[0]) == len(history) else history


class Origins:
    def __init__(self, signals: Sequence[Signal], budget: Budget) -> None:
        self.one = Source(1.0, 1.0, "constant", held=True)
        self._signals = signals
        self._budget = budget
        self._symbols: dict[int, Source] = {}
        self._noises: dict[int, Source] = {}
        self._bursts = 0
        self._forms: dict[int, Form | None] = {}

    def form(self, index: int) -> Form | None:
        """None if it has no bound. Asking again gives the same sources."""
        if index not in self._forms:
            signal = self._signals[index]
            if isinstance(signal, Sum):
                form = self._sum(index, signal)
            else:
                form = self._fixed(signal) if isinstance(signal, Fixed) else self._history(signal)
            self._forms[index] = form if form is ZERO or math.isfinite(form.reach()) else None
        return self._forms[index]

    def symbol(self, symbol: int) -> Source:
        if symbol not in self._symbols:
            self._symbols[symbol] = Source(-1.0, 1.0, symbol, held=True)
        return self._symbols[symbol]

    def noise(self, index: int, signal: Sum) -> Source:
        if index not in self._noises:
            self._noises[index] = Source(signal.low, signal.high, signal.source, signal=index)
        return self._noises[index]

    @cached_property
    def _most_sources(self) -> int:
        firsts = [signal.history[0] for signal in self._signals if isinstance(signal, Delay)]
        symbols = {symbol for first in firsts if isinstance(first, Start) for symbol in first.terms}
        vague = sum(
            isinstance(first, Start) and first.slack > 4 * UNIT * abs(first.centre) for first in firsts
        )
        return _MOST_SOURCES if len(symbols) + vague <= 2 * _MOST_SOURCES else _FEW_SOURCES

    def _has_room(self, symbol: int | None = None) -> bool:
        return symbol in self._symbols or len(self._symbols) + self._bursts < self._most_sources

    def _sum(self, index: int, signal: Sum) -> Form:
        low, high = signal.low, signal.high
        if low == high:
            return Form({self.one: measured(np.array([low], dtype=float))}) if low else ZERO
        source = self.noise(index, signal)
        if not source.is_real and math.isfinite(source.magnitude):
            share = float(signal.source == ROUNDING)
            if source.magnitude < _UNDERFLOW and share:
                return Form({}, source.magnitude, source.magnitude)
            if (width := (high - low) * SAFE) < 1e-14 * source.magnitude:  # a rounded constant
                return Form({self.one: measured(np.array([low], dtype=float))}, width, width * share)
        return Form({source: IMPULSE})

    def _fixed(self, signal: Fixed) -> Form:
        start = as_start(signal.value)
        values, slack = {self.one: start.centre}, start.slack
        for symbol, value in start.terms.items():
            if self._has_room(symbol):
                values[self.symbol(symbol)] = value
            else:
                slack = (slack + abs(value)) * SAFE
        if slack:
            values[Source(-1.0, 1.0, held=True)] = slack
        return Form({s: measured(np.array([value], dtype=float)) for s, value in values.items() if value})

    def _history(self, signal: Delay) -> Form:
        entries = distinct(signal.history)
        if len(entries) == 1 and entries[0] == 0:
            return ZERO
        self._budget.work += 10 + len(entries)
        starts = [as_start(entry) for entry in entries]
        stride = len(signal.history) // len(starts)
        symbols = list(dict.fromkeys(symbol for start in starts for symbol in start.terms))
        columns = {self.one: [start.centre for start in starts]}
        kept = set()
        for symbol in symbols if len(symbols) <= _MOST_IN_A_HISTORY else ():
            if self._has_room(symbol):
                kept.add(symbol)
                columns[self.symbol(symbol)] = [start.terms.get(symbol, 0.0) for start in starts]
        responses = {
            source: self._steps(np.array(values, dtype=float), stride)
            for source, values in columns.items()
            if any(values)
        }
        radius = SAFE * max(
            start.slack + sum(abs(value) for symbol, value in start.terms.items() if symbol not in kept)
            for start in starts
        )
        if radius > 4 * UNIT * max(map(abs, columns[self.one])) and self._has_room():
            self._bursts += 1
            responses[Source(-radius, radius, burst=signal.history)] = IMPULSE
            return Form(responses)
        return Form(responses, radius) if responses or radius else ZERO

    def _steps(self, values: Array, stride: int) -> Response:
        """A held source is a step, so its response is the differences of the values wanted."""
        steps = np.zeros(len(values) + 1)
        steps[:-1] = values
        steps[1:] -= values
        error = UNIT * float(np.abs(steps).sum()) * SAFE + TINY if len(values) > 1 else 0.0
        return measured(steps, 0, stride, error).later(0, self._budget)
