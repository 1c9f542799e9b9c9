"""Branch and bound: cuts a box of unknowns into pieces, worst piece first, until a bound is tight.

The pieces always cover the box, so the hull of their ranges is sound whenever the search stops.
Probes only say when to stop.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from heapq import heapify, heappop, heappush
from math import floor, inf, sqrt
from typing import Generic, Protocol, TypeVar

from pyaffine.domain.interval import Interval

Ranges = Mapping[Hashable, Interval]  # a key that is absent is unreachable
Cell = tuple[Interval, ...]

_DEEPEST = 26  # cuts along one axis
_FIRST_REVIEW = 24  # cuts before progress is first judged


class Bounded(Protocol):
    @property
    def ranges(self) -> Ranges: ...


Outcome = TypeVar("Outcome", bound=Bounded)


@dataclass(frozen=True)
class Goal:
    """Tighten `key` by cutting along `axes`: to within a share of its width, or until it is in `claim`."""

    key: Hashable
    axes: Sequence[int]
    tolerance: float
    claim: Interval | None = None


@dataclass(eq=False)
class Piece(Generic[Outcome]):
    cell: Cell
    outcome: Outcome
    ranges: Ranges
    cuts: tuple[int, ...]
    gains: Mapping[tuple[Hashable, int, int], float]  # what the last cut won, by key, side and axis
    is_cut: bool = False


def reach(ranges: Ranges, key: Hashable, side: int) -> float:
    """The high end for side 1, the negated low end for side -1."""
    if key not in ranges:
        return -inf
    low, high = ranges[key].as_floats()
    return high if side > 0 else -low


class Search(Generic[Outcome]):
    def __init__(
        self,
        cell: Cell,
        integers: Sequence[bool],
        outcome: Outcome,
        evaluate: Callable[[Cell], Outcome],
        probe: Callable[[Cell, Outcome, Hashable, int], Ranges],
        probe_every: int = 1,
    ) -> None:
        """`probe` gives ranges that no cutting could improve on, aimed at one end of one key."""
        self.integers = integers
        self.evaluate = evaluate
        self.probe = probe
        self.probe_every = probe_every
        self.pieces = [Piece(cell, outcome, outcome.ranges, (0,) * len(cell), {})]
        self.inner: dict[Hashable, Interval] = {}
        self._probed: set[tuple[Piece[Outcome], Hashable, int]] = set()

    def leaves(self) -> list[Piece[Outcome]]:
        return [piece for piece in self.pieces if not piece.is_cut]

    def ranges(self) -> dict[Hashable, Interval]:
        return cover(piece.ranges for piece in self.leaves())

    def gap(self, goal: Goal) -> float:
        """How far the worse end is from the probes, or 0 if it is near enough."""
        return max(self._gap(goal, piece, side) for piece in self.leaves() for side in (1, -1))

    def is_near(self, goal: Goal, slack: float) -> bool:
        """Whether the goal is met, if its tolerance were this many times wider."""
        wider = replace(goal, tolerance=goal.tolerance * slack)
        return not any(self._gap(wider, piece, side) for piece in self.leaves() for side in (1, -1))

    def pursue(self, goal: Goal, may_continue: Callable[[], bool]) -> bool:
        """Gives whether it stopped only for want of work."""
        key = goal.key
        self.pieces = self.leaves()
        heaps = {side: [self._entry(p, key, side, n) for n, p in enumerate(self.pieces)] for side in (1, -1)}
        for heap in heaps.values():
            heapify(heap)
        cuts = dict.fromkeys(heaps, 0)
        reviewed = dict.fromkeys(heaps, (1.0, inf))  # the share of the box with no bound, and the gap
        while heaps and may_continue():
            side = min(heaps, key=lambda side: cuts[side])
            heap = heaps[side]
            while heap[0][-1].is_cut:
                heappop(heap)
            piece = heap[0][-1]
            gap = self._gap(goal, piece, side)
            is_due = sum(cuts.values()) % self.probe_every == 0 or key not in self.inner
            if gap > 0 and is_due and (piece, key, side) not in self._probed:
                self._probed.add((piece, key, side))
                self.inner = cover([self.inner, self.probe(piece.cell, piece.outcome, key, side)])
                continue
            axis = self._choose_axis(goal, piece, side, gap) if gap > 0 else None
            cuts[side] += 1
            count = cuts[side] / _FIRST_REVIEW
            if goal.claim is None and count.is_integer() and not int(count) & int(count - 1):
                # Twice the cuts should buy something.
                lost = sum(
                    0.5 ** sum(entry[-1].cuts) for entry in heap if entry[0] == -inf and not entry[-1].is_cut
                )
                if count > 1 and not (lost < 0.98 * reviewed[side][0] or gap < 0.9 * reviewed[side][1]):
                    axis = None
                reviewed[side] = lost, gap
            if axis is None:
                del heaps[side]
                continue
            for child in self._cut(piece, axis, key):
                self.pieces.append(child)
                for other, heap in heaps.items():
                    heappush(heap, self._entry(child, key, other, len(self.pieces)))
        return bool(heaps)

    @staticmethod
    def _entry(
        piece: Piece[Outcome], key: Hashable, side: int, serial: int
    ) -> tuple[float, int, int, Piece[Outcome]]:
        # Among equals the smallest goes first: if cutting cannot help, that shows soonest.
        return -reach(piece.ranges, key, side), -sum(piece.cuts), serial, piece

    def _gap(self, goal: Goal, piece: Piece[Outcome], side: int) -> float:
        """How far the piece's bound is from the best that can be hoped for, or 0 if it is near enough."""
        outer, inner = reach(piece.ranges, goal.key, side), reach(self.inner, goal.key, side)
        if outer <= inner:
            return 0.0
        if goal.claim is not None:
            limit = reach({goal.key: goal.claim}, goal.key, side)
            return outer - limit if inner <= limit < outer else 0.0
        if goal.key not in self.inner:
            return inf
        known = self.inner[goal.key].as_floats()
        scale = known.width if known.is_finite else abs(inner)
        gap = outer - inner
        return gap if gap > goal.tolerance * scale + 1e-12 * abs(inner) else 0.0

    def _choose_axis(self, goal: Goal, piece: Piece[Outcome], side: int, gap: float) -> int | None:
        """The axis whose last cut won most. One that is left uncut for long gets its turn anyway."""
        axes = [axis for axis in goal.axes if not piece.cell[axis].is_point]
        if not axes or any(piece.cuts[axis] >= _DEEPEST and not self.integers[axis] for axis in axes):
            return None
        fewest = min(piece.cuts[axis] for axis in axes)

        def promise(axis: int) -> tuple[float, int]:
            gain = piece.gains.get((goal.key, side, axis), inf)
            lag = piece.cuts[axis] - fewest
            return (max(gain, 0.1 * gap * 0.5**lag) if gap < inf else 0.0), -lag

        return max(axes, key=promise)

    def _cut(self, piece: Piece[Outcome], axis: int, key: Hashable) -> list[Piece[Outcome]]:
        piece.is_cut = True
        cuts = tuple(count + (index == axis) for index, count in enumerate(piece.cuts))
        gains = dict(piece.gains)
        children = []
        for half in halves(piece.cell[axis], self.integers[axis]):
            cell = (*piece.cell[:axis], half, *piece.cell[axis + 1 :])
            outcome = self.evaluate(cell)
            ranges = {}
            for name, found in outcome.ranges.items():
                if name in piece.ranges and (both := found.meet(piece.ranges[name])):
                    ranges[name] = both
            children.append(Piece(cell, outcome, ranges, cuts, gains))
        for side in (1, -1):
            before = reach(piece.ranges, key, side)
            worse, better = sorted((reach(child.ranges, key, side) for child in children), reverse=True)
            if -inf < better <= before < inf:
                gains[key, side, axis] = (before - worse) / 2 + (before - better) / 8
        return children


def halves(whole: Interval, integer: bool) -> tuple[Interval, Interval]:
    low, high = whole
    if integer:
        cut: float = (int(low) + int(high)) // 2
        if 0 < 16 * low < high < 1e300:
            cut = floor(sqrt(low) * sqrt(high))
        return Interval(low, cut), Interval(cut + 1, high)
    if 0 < 8 * low < high:
        cut = sqrt(low) * sqrt(high)
    elif low < 8 * high < 0:
        cut = -sqrt(-low) * sqrt(-high)
    else:
        cut = whole.middle
    return Interval(low, cut), Interval(cut, high)


def cover(parts: Iterable[Ranges]) -> dict[Hashable, Interval]:
    whole: dict[Hashable, Interval] = {}
    for ranges in parts:
        for key, found in ranges.items():
            whole[key] = whole[key].hull(found) if key in whole else found
    return whole
