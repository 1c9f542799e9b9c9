"""Responses of a feedback loop, each with the residual that it leaves in the loop's equations."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.graph import Row
from pyaffine.loops.linear.margins import SAFE, TINY, UNIT, Array, to_float
from pyaffine.loops.linear.response import (
    IMPULSE,
    Response,
    add_onto,
    common_grid,
    measured,
    signed_sums,
    unknown,
)
from pyaffine.loops.linear.stepping import Stepper, at_once

_LONG_UNIT = float(np.finfo(np.longdouble).eps) / 2 * (1 + 2.0**-20)
_EXTENDED = np.finfo(np.longdouble).nmant in (63, 112)  # the IEEE formats; others round in odd ways
_DENSE_POLES = 200

SLOWEST_RUN = 1 - 5e-5  # the radius of a pole whose responses fit the budget with room to spare


class Solved(NamedTuple):
    """One response for each cut, and the sums of drive + A·response - response, by sign."""

    responses: list[Response]
    plus: Array
    minus: Array


class Recursion:
    """y = A(z)·y + drive, for the cuts y of one loop."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.size = size = len(rows)
        self._matrices: dict[int, Array] = {}
        self._weights = np.zeros((size, size))  # Σ |A| over the lags
        self._inexact = np.zeros((size, size))  # Σ |A - its floats|
        for row, entries in enumerate(rows):
            for (column, lag), exact in entries.items():
                value = to_float(exact)
                self._matrices.setdefault(lag, np.zeros((size, size)))[row, column] = value
                self._weights[row, column] += abs(value)
                if math.isfinite(value) and value != exact:
                    self._inexact[row, column] += abs(float(exact - Fraction(value))) + TINY
        self._terms = max(map(len, rows), default=0)
        self._positive = size == 1 and all(value > 0 for value in rows[0].values())
        self._effort = 3 + min(len(self._matrices), 32) * (1 + size / 16)  # to check one sample
        self.stride = math.gcd(*self._matrices)
        self._steppers: dict[int, Stepper] = {}
        self._units: dict[tuple[int | None, int, bool], list[Solved]] = {}
        self.radius = self._radius()

    @classmethod
    def of(cls, denominator: Sequence[Fraction]) -> "Recursion":
        return cls([{(0, lag): -value for lag, value in enumerate(denominator) if lag and value}])

    def _radius(self) -> float | None:
        """An estimate of the largest pole's radius, if one is cheap. It only steers and explains."""
        if not self.stride:
            return 0.0
        if not np.isfinite(self._weights).all():
            return math.inf
        states = max(self._matrices) // self.stride * self.size
        if states > _DENSE_POLES:
            return None
        companion = np.eye(states, k=-self.size)
        for lag, matrix in self._matrices.items():
            if lag:
                companion[: self.size, (lag // self.stride - 1) * self.size :][:, : self.size] = matrix
        if 0 in self._matrices:
            companion[: self.size] = at_once(self._matrices[0]) @ companion[: self.size]
        if not np.isfinite(companion).all():
            return math.inf
        return float(np.abs(np.linalg.eigvals(companion)).max() ** (1 / self.stride))

    def may_decay(self) -> bool:
        if self.radius is not None:
            return self.radius < 1 - 1e-15
        return self.size > 1 or sum(self.rows[0].values()) < 1  # else a real pole is at 1 or beyond

    def units(self, limit: int, budget: Budget, *, brief: bool) -> list[Solved]:
        """The responses to an impulse at each cut. `brief` keeps only their norms."""

        # In a positive loop nothing cancels, so the small-gain step restores a cut tail exactly.
        enough = 0.9 if self._positive else 0.1 if brief else 1e-3

        def done(norms: Array, rest: Array, passes: int) -> bool:
            return bool(rest.sum() < (1e-9 if passes < 4096 else enough))

        key = budget.horizon, limit, brief
        if key in self._units:
            return self._units[key]
        units = []
        for cut in range(self.size):
            drives = [IMPULSE if other == cut else unknown(0.0) for other in range(self.size)]
            unit = self._solve(drives, limit, budget, done)
            if brief:
                unit = unit._replace(responses=[unknown(r.gain * SAFE) for r in unit.responses])
            units.append(unit)
        if sum(len(response.taps) for unit in units for response in unit.responses) < 1 << 16:
            self._units = {key: units}
        return units

    def respond(
        self, drives: list[Response], gains: Array, floor: Array, limit: int, budget: Budget
    ) -> Solved:
        """Runs until the tail, through the loop's `gains`, is small beside the response or the `floor`."""

        def done(norms: Array, rest: Array, passes: int) -> bool:
            tolerance = 1e-15 if passes < 4096 else 1e-9 if passes < 1 << 16 else 1e-7
            scale = np.maximum(norms, floor)
            return bool((gains @ rest <= tolerance * (scale + 1e-12 * scale.max())).all())

        return self._solve(drives, limit, budget, done)

    def _solve(
        self, drives: list[Response], limit: int, budget: Budget, done: Callable[[Array, Array, int], bool]
    ) -> Solved:
        lost = np.array([drive.error for drive in drives])
        present = [drive for drive in drives if len(drive.taps)]
        if not present:
            return Solved([unknown(0.0)] * self.size, lost, lost)
        lag, fine, length = common_grid(present)
        stride = math.gcd(fine, self.stride) or 1
        length = (length - 1) * fine // stride + 1
        steps = budget.steps(lag, stride)
        limit = max(1, limit if steps is None else min(limit, steps))
        drive = np.zeros((min(length, limit), self.size))
        for cut, response in enumerate(drives):
            if len(response.taps):
                lost[cut] += add_onto(drive[:, cut], lag, stride, response) + UNIT * response.gain
        if stride not in self._steppers:
            budget.work += 200
            matrices = {lag // stride: matrix for lag, matrix in self._matrices.items()}
            self._steppers[stride] = Stepper(matrices, self.size)
        stepper = self._steppers[stride]
        values = stepper.run(drive, limit, budget, done)
        for attempt in range(3):
            responses = [measured(column, lag, stride) for column in np.ascontiguousarray(values.T)]
            norms = np.array([response.gain for response in responses])
            driven = np.array([response.gain for response in drives])
            sizes = self._weights @ norms + norms + driven
            # A loop that amplifies this much deserves a finer measurement.
            finely = _EXTENDED and norms.sum() > 1e6 * driven.sum() and values.size < 1 << 16
            residual = _residual(stepper, drive, values, finely)[:steps]
            body = residual[: len(values)]
            budget.work += 40 + values.size * self._effort / (100 if finely else 400) + 30 * self.size
            if (
                attempt == 2
                or stepper.one_by_one
                or not sum(signed_sums(body.ravel())) > 200 * UNIT * sizes.sum()
            ):
                break
            correction = stepper.run(body, len(body), budget, lambda *_: False)  # iterative refinement
            values[: len(correction)] += correction
        lost += (self._terms + 3) * (_LONG_UNIT if finely else UNIT) * sizes + self._inexact @ norms + TINY
        plus, minus = np.array([signed_sums(column) for column in np.ascontiguousarray(residual.T)]).T
        return Solved(responses, (plus + lost) * SAFE, (minus + lost) * SAFE)


def _residual(stepper: Stepper, drive: Array, values: Array, finely: bool) -> Array:
    """Past the end of the values it is what the cut tail would have been fed."""
    precision: Any = np.longdouble if finely else np.float64
    residual: NDArray[Any] = np.zeros(
        (max(len(drive), len(values) + stepper.depth), stepper.size), dtype=precision
    )
    residual[: len(drive)] = drive
    residual[: len(values)] -= values
    stepper.feed(values.astype(precision, copy=False), residual)
    return residual.astype(np.float64, copy=False)
