"""Bounds for plots: a signal's envelope over time, and the region that holds two signals together."""

import math

import numpy as np

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.forms import Form, added
from pyaffine.loops.linear.reading import course, read

_POINTS = 200
_DIRECTIONS = 48


def envelope(form: Form, budget: Budget) -> tuple[list[int], list[float], list[float]]:
    """Up to the pass from which the bounds hardly move."""
    passes, lows, highs = course(form.responses, budget)
    moving = np.abs(highs - highs[-1]) + np.abs(lows - lows[-1]) > 1e-3 * (highs.max() - lows.min())
    last = max(16, int(passes[min(len(passes) - 1, np.flatnonzero(moving).max(initial=0) + 1)] * 1.2))
    last = min(last, (budget.horizon or last + 1) - 1)
    shown = np.linspace(0, last, min(last + 1, _POINTS)).round().astype(np.int64)
    places = np.searchsorted(passes, shown, side="right") - 1
    margin = form.blur() + 2.0**-50 * (form.samples() + 8) * form.reach()
    return shown.tolist(), (lows[places] - margin).tolist(), (highs[places] + margin).tolist()


def region(first: Form, second: Form, budget: Budget) -> list[tuple[float, float]]:
    """Corners, anticlockwise: the bounding box, cut by the range of each of several mixtures."""
    (left, right, _), (bottom, top, _) = read(first, budget), read(second, budget)
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    width, height = right - left, top - bottom
    if min(width, height) < 1e-100:
        return corners

    def extent(a: float, b: float) -> tuple[float, float]:
        low, high, _ = read(added([first.times(a, budget), second.times(b, budget)], budget), budget)
        margin = 1e-12 * (abs(a) * max(-left, right) + abs(b) * max(-bottom, top))  # for the cutting
        return low - margin, high + margin

    # Successive states are nearly equal, so the region is a thin sliver: space the directions to suit it.
    along, across = (high - low for low, high in (extent(1 / width, k / height) for k in (1, -1)))
    for step in range(_DIRECTIONS):
        angle = math.pi * step / _DIRECTIONS
        u, v = math.cos(angle) / along, math.sin(angle) / across
        a, b = (u + v) / width, (u - v) / height
        low, high = extent(a, b)
        corners = _cut(_cut(corners, a, b, high), -a, -b, -low)
    return corners


def _cut(corners: list[tuple[float, float]], a: float, b: float, limit: float) -> list[tuple[float, float]]:
    """The part of a convex polygon where a·x + b·y ≤ limit."""
    kept = []
    for (x, y), (next_x, next_y) in zip(corners, corners[1:] + corners[:1], strict=True):
        over, next_over = a * x + b * y - limit, a * next_x + b * next_y - limit
        if over <= 0:
            kept.append((x, y))
        if (over <= 0) != (next_over <= 0):
            share = over / (over - next_over)
            kept.append((x + share * (next_x - x), y + share * (next_y - y)))
    return kept
