"""Runs y(t) = Σ matrices[d]·y(t - d) + drive(t) quickly. The result is checked afterwards, not trusted."""

from collections.abc import Callable, Mapping
from operator import mul
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.margins import Array

_Float = TypeVar("_Float", bound=np.floating[Any])

_STATES = 48  # longer lags stay out of the dense matrix
_RUN_WORK = 600_000
_BLOCK = 32
_CHUNK = 8192  # samples
_SINGLE_THREADED = 1 << 18  # multiplications in one matrix product
_ILL_CONDITIONED = 2e4  # squaring a matrix this large loses too much


def _product(rows: Array, matrix: Array) -> Array:
    """In pieces too small for BLAS to start threads, which cost far more than they save here."""
    step = max(4, _SINGLE_THREADED // matrix.size)
    if len(rows) <= step:
        return rows @ matrix
    return np.concatenate([rows[at : at + step] @ matrix for at in range(0, len(rows), step)])


def _norms(values: Array) -> Array:
    norms: Array = np.abs(values.T, order="C").sum(axis=1)  # far quicker than summing down narrow rows
    return norms


def at_once(matrix: Array) -> Array:
    """(I - matrix)⁻¹ for the terms with no lag. They form no cycle, so the series ends."""
    total = np.eye(len(matrix)) + matrix
    for _ in range(len(matrix).bit_length() - 1):
        matrix = matrix @ matrix
        total += total @ matrix
    return total


class Stepper:
    """Short lags are solved a chunk at a time. Long lags only carry one chunk into later ones."""

    def __init__(self, matrices: Mapping[int, Array], size: int) -> None:
        self.size = size
        self.depth = max(matrices, default=0)
        self._matrices = matrices
        self._order = max([lag for lag in matrices if lag <= max(1, _STATES // size)], default=0)
        self._piece = max(4, min(_CHUNK // size, _SINGLE_THREADED // size**2))
        self._chunk = min([_CHUNK // size, *(lag for lag in matrices if lag > self._order)])
        self._kernel: Array | None = None
        if size == 1 and len(matrices) > 8 and self.depth < 16 * len(matrices):
            self._kernel = np.zeros(self.depth + 1)
            self._kernel[list(matrices)] = [matrix[0, 0] for matrix in matrices.values()]
        self._row = np.zeros((size, size * self._order))  # acts on the last values, oldest first
        for lag, matrix in matrices.items():
            if 0 < lag <= self._order:
                self._row[:, (self._order - lag) * size :][:, :size] = matrix
        self._at_once = at_once(matrices[0]) if 0 in matrices else None
        if self._at_once is not None:
            self._row = self._at_once @ self._row
        self.one_by_one = False
        if self._order:
            self._prepare_blocks()

    def _prepare_blocks(self) -> None:
        size, states = self.size, self._row.shape[1]
        self._block = block = max(self._order, _BLOCK // size)
        free = np.eye(states + block * size, states)
        for at in range(0, block * size, size):
            free[at + states : at + states + size] = self._row @ free[at : at + states]
        self._free = free[states:].T.copy()  # from a state to the block that follows it
        impulse = free[states - size : -size, -size:].T
        self._forced = np.zeros((block * size, block * size))
        for at in range(0, block * size, size):
            self._forced[at : at + size, at:] = impulse[:, : block * size - at]
        self._powers = [self._free[:, -states:].copy()]
        self.one_by_one = not np.abs(self._powers[0]).max() < _ILL_CONDITIONED
        while not self.one_by_one and block << len(self._powers) < self._chunk:
            power = self._powers[-1] @ self._powers[-1]
            if not np.abs(power).max() < _ILL_CONDITIONED:
                self._chunk = block << len(self._powers)
                break
            self._powers.append(np.where(np.abs(power) < 1e-150, 0.0, power))  # subnormals are slow

    def run(
        self, drive: Array, limit: int, budget: Budget, done: Callable[[Array, Array, int], bool]
    ) -> Array:
        """Rows are passes. Stops at `limit`, or once `done(norms so far, norms still to feed in, passes)`."""
        pending = np.zeros((min(limit, len(drive) + 2 * self._chunk) + self.depth, self.size))
        pending[: min(len(drive), limit)] = drive[:limit]
        norms = np.zeros(self.size)
        at = checked = 0
        allowed = budget.work + _RUN_WORK * budget.effort / (32 if budget.spent else 1)
        while at < limit:
            count = min(self._chunk, limit - at, max(512, at // 2, len(drive) - at))
            if at + count + self.depth > len(pending):
                grown = np.zeros((min(limit, 2 * (at + count)) + self.depth, self.size))
                grown[: len(pending)] = pending
                pending = grown
            chunk = self._solve(pending[at : at + count], budget)
            self.feed(chunk, pending[at:], count)
            pending[at : at + count] = chunk
            budget.work += 3 + (2 + count * self.size / 1200) * min(len(self._matrices), 8 + self.depth / 40)
            at += count
            if at >= checked * 1.1:
                norms += _norms(pending[checked:at])
                checked = at
                rest = _norms(pending[at : max(len(drive), at + self.depth)])
                budget.work += 15
                if not norms.sum() < 1e200 or done(norms, rest, at) or budget.work > allowed:
                    break
        return pending[:at] if at > 0.8 * len(pending) else pending[:at].copy()

    def feed(self, values: NDArray[_Float], target: NDArray[_Float], first: int = 0) -> None:
        """Adds what these values feed back to the passes of `target` from `first` on."""
        count = len(values)
        if self._kernel is not None:
            target[first : count + self.depth, 0] += np.convolve(values[:, 0], self._kernel)[first:]
            return
        for lag, matrix in self._matrices.items():
            for at in range(max(0, first - lag), count, self._piece):
                piece = values[at : at + self._piece]
                target[at + lag : at + lag + len(piece)] += (
                    piece * matrix[0, 0] if self.size == 1 else piece @ matrix.T
                )

    def _solve(self, drive: Array, budget: Budget) -> Array:
        if self._at_once is not None:
            drive = _product(drive, self._at_once.T)
        if not self._order:
            return drive.copy()
        count, states = len(drive), self._row.shape[1]
        if self.one_by_one and self.size == 1:
            budget.work += count * (0.6 + states / 20)
            row, past = self._row[0].tolist(), [0.0] * states
            for value in drive[:, 0].tolist():
                past.append(sum(map(mul, row, past[-states:]), value))
            return np.array(past[states:]).reshape(drive.shape)
        if self.one_by_one:
            budget.work += 2.5 * count
            values = np.concatenate([np.zeros(states), drive.ravel()])
            for at in range(0, drive.size, self.size):
                values[at + states : at + states + self.size] += self._row.dot(values[at : at + states])
            return values[states:].reshape(drive.shape)
        blocks = -(-count // self._block)
        padded = np.zeros((blocks * self._block, self.size))
        padded[:count] = drive
        result = _product(padded.reshape(blocks, -1), self._forced)
        ends = result[:-1, -states:].copy()
        for level, power in enumerate(self._powers):  # a prefix sum, by doubling
            if 1 << level >= len(ends):
                break
            ends[1 << level :] += _product(ends[: -(1 << level)], power)
        result[1:] += _product(ends, self._free)
        budget.work += (
            30 + drive.size * (32 + len(self._powers) * states**2 / (self._block * self.size)) / 6000
        )
        return result.reshape(-1, self.size)[:count]
