"""Interval invariants of any step function: widen until a box is inductive, then tighten it.

Every extrapolation here is a guess. A box is kept only once the step is seen to map it into itself.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, inf, sqrt
from typing import Generic, TypeAlias, TypeVar

from pyaffine.domain.interval import Interval

Key = TypeVar("Key", bound=Hashable)
# A key that is absent has no value at all.
Box: TypeAlias = dict[Key, Interval]
# (key, 1) is a high end and (key, -1) a negated low end, so that every end grows upward.
Ends: TypeAlias = dict[tuple[Key, int], float]

_HUGE = 1e300
_NOISE = 1e-9  # growth below this share of a range is rounding, and has no trend
_CLOSE = 1e-3  # the share of a range that is not worth another pass
_MARGIN = 1e-8
_WHOLE_SLIP = 0.15  # the share of a range that truncation may add in a slow integer filter
_THRESHOLD_JUMPS = 3
_LEAPS = 11


@dataclass
class Problem(Generic[Key]):
    step: Callable[[Box[Key]], Box[Key]]  # holds every state that follows one in the box
    start: Box[Key]
    limit: Box[Key]  # an invariant that is already known
    thresholds: Sequence[float] = ()  # likely ends
    integers: Collection[Key] = ()
    may_continue: Callable[[], bool] = lambda: True


def find_box(problem: Problem[Key], patience: int = 2, descent: int = 24) -> Box[Key]:
    """A box inside `limit` that holds every state. An end grows `patience` times before it leaps."""
    search = _Search(problem)
    ends, image = search.ascend(dict(search.start), patience)
    ends = search.descend(ends, image, descent)
    # An end may have run off only because those that feed it were still moving. Now they stand still.
    while (lost := [end for end in ends if ends[end] == inf]) and search.was_fed(lost, ends):
        retry = {end: far for end, far in ends.items() if far < inf}
        retry.update({end: search.floor.get(end, inf) for end in lost})
        search.limit = ends
        ends = search.descend(*search.ascend(retry, patience), descent)
        if all(ends.get(end) == inf for end in lost):
            break
    return _as_box(ends)


def snap_to_thresholds(problem: Problem[Key]) -> Box[Key]:
    """`limit`, with each end that misses a threshold by mere rounding moved onto it, if that holds."""
    search = _Search(problem)
    return _as_box(search.snap(search.limit, _WHOLE_SLIP if problem.integers else 2 * _CLOSE))


def _as_ends(box: Box[Key]) -> Ends[Key]:
    ends: Ends[Key] = {}
    for key, (low, high) in box.items():
        ends[key, -1], ends[key, 1] = 0 - low, high
    return ends


def _as_box(ends: Ends[Key]) -> Box[Key]:
    return {key: Interval(0 - ends[key, -1], far) for (key, side), far in ends.items() if side == 1}


def _size(ends: Mapping[tuple[Key, int], float], key: Key) -> float:
    """The scale against which a change of this key's ends is measured."""
    return float(max([abs(far) for far in (ends[key, 1], ends[key, -1]) if abs(far) < _HUGE], default=0.0))


def _fixed_point(earlier: tuple[float, float] | None, far: float, image: float) -> float | None:
    """Where the secant through two (end, image) pairs crosses the diagonal, if it contracts."""
    if earlier is None or earlier[0] == far or max(map(abs, (*earlier, far, image))) > _HUGE:
        return None
    slope = max((image - earlier[1]) / (far - earlier[0]), 0.0)
    return far + (image - far) / (1 - slope) if slope < 1 - _NOISE else None


class _Search(Generic[Key]):
    def __init__(self, problem: Problem[Key]) -> None:
        self.problem = problem
        self.start = _as_ends(problem.start)
        self.limit = _as_ends(problem.limit)
        self.marks = {side: sorted({0, *(side * mark for mark in problem.thresholds)}) for side in (1, -1)}
        self.floor: Ends[Key] = {}  # what plain iteration reached: no inductive end lies below
        self.leapt: set[tuple[Key, int]] = set()

    def image(self, ends: Ends[Key], limit: Ends[Key]) -> Ends[Key]:
        """The start and what follows `ends`, cut to an invariant."""
        image = _as_ends(self.problem.step(_as_box(ends)))
        for end, far in self.start.items():
            image[end] = max(image.get(end, far), far)
        return {end: min(far, limit[end]) for end, far in image.items() if end in limit}

    def was_fed(self, lost: Sequence[tuple[Key, int]], ends: Ends[Key]) -> bool:
        """Whether another end had to leap, and found a bound."""
        keys = {key for key, _ in lost}
        settled = any(end[0] not in keys and end in ends for end in self.leapt)
        return settled and self.problem.may_continue()

    def rounded(self, end: tuple[Key, int], far: float) -> float:
        if abs(far) > _HUGE:
            return inf
        return ceil(far) if end[0] in self.problem.integers else far

    def ascend(self, ends: Ends[Key], patience: int) -> tuple[Ends[Key], Ends[Key]]:
        """An inductive box, and its image. Each end reaches its limit after a fixed number of leaps."""
        growths: dict[tuple[Key, int], int] = {}
        jumps: dict[tuple[Key, int], int] = {}
        earlier: dict[tuple[Key, int], tuple[float, float]] = {}
        while self.problem.may_continue():
            image = self.image(ends, self.limit)
            if not self.leapt:
                self.floor = image
            grown = [end for end, far in image.items() if end not in ends or far > ends[end]]
            if not grown:
                return ends, image
            for end in grown:
                far, target = ends.get(end), image[end]
                growths[end] = growths.get(end, 0) + 1
                leaps = growths[end] - patience
                if far is not None and leaps > 0:
                    self.leapt.add(end)
                    target = self.leap(end, far, image, earlier.get(end), leaps, jumps)
                if far is not None:
                    earlier[end] = far, image[end]
                ends[end] = min(max(target, image[end]), self.limit[end])
        return self.limit, self.limit

    def leap(
        self,
        end: tuple[Key, int],
        far: float,
        image: Ends[Key],
        earlier: tuple[float, float] | None,
        leaps: int,
        jumps: dict[tuple[Key, int], int],
    ) -> float:
        reached, size = image[end], _size(image, end[0])
        if leaps > _LEAPS or max(abs(reached), abs(far)) > _HUGE:
            return inf
        target = reached if reached - far <= _NOISE * size else _fixed_point(earlier, far, reached)
        if target is not None:
            return self.rounded(end, target + max(size, abs(target)) * 1e-13 * 30.0**leaps)
        marks = self.marks[end[1]]
        index = bisect_left(marks, reached)
        jumps[end] = jumps.get(end, 0) + 1
        if index < len(marks) and jumps[end] <= _THRESHOLD_JUMPS:
            return self.rounded(end, marks[index])
        doublings = jumps[end] = max(jumps[end], _THRESHOLD_JUMPS + 1)
        doublings -= _THRESHOLD_JUMPS
        return inf if doublings > 4 else self.rounded(end, reached + size * 2.0 ** (3 ** (doublings - 1)))

    def descend(self, ends: Ends[Key], image: Ends[Key], passes: int) -> Ends[Key]:
        """Tightens an invariant. Its image is one too, and so is any smaller box that is inductive."""
        if not self.leapt:
            return image
        earlier: dict[tuple[Key, int], tuple[float, float]] = {}
        failed: Ends[Key] = {}  # the highest value that was tried in vain
        plateaus: set[tuple[Key, int]] = set()
        while passes > 0 and self.problem.may_continue():
            moving = [end for end in image if self.is_falling(end, ends[end], image)]
            trial = {}
            for end in moving:
                target = _fixed_point(earlier.get(end), ends[end], image[end])
                if target is not None:
                    target += _size(image, end[0]) * 1e-12 + (image[end] - target) * 1e-9
                    if target <= failed.get(end, -inf):
                        target = (failed[end] + image[end]) / 2
                    trial[end] = self.rounded(end, max(target, self.floor.get(end, target)))
                elif end in earlier and earlier[end][0] < _HUGE:
                    trial[end] = self.bisect(end, image, failed)
                earlier[end] = ends[end], image[end]
            if not moving:
                # An end that the step merely keeps may stand anywhere above its least value.
                for end in self.leapt.intersection(image):
                    nudged = self.rounded(end, image[end] - _CLOSE * _size(image, end[0]) / 2)
                    if self.lowest(end, failed) < nudged < image[end] < inf:
                        trial[end] = self.bisect(end, image, failed) if end in plateaus else nudged
                        plateaus.add(end)
                if not any(far < image[end] for end, far in trial.items()):
                    break
            ends, image, spent = self.attempt(image, trial, failed, bool(moving))
            passes -= max(spent, 1)
        return self.snap(image)

    def is_falling(self, end: tuple[Key, int], far: float, image: Ends[Key]) -> bool:
        if not image[end] < far:
            return False
        return max(abs(far), abs(image[end])) > _HUGE or far - image[end] > _NOISE * _size(image, end[0])

    def lowest(self, end: tuple[Key, int], failed: Ends[Key]) -> float:
        return max(self.floor.get(end, -inf), failed.get(end, -inf))

    def bisect(self, end: tuple[Key, int], ends: Ends[Key], failed: Ends[Key]) -> float:
        low, high = self.lowest(end, failed), ends[end]
        if max(abs(low), abs(high)) > _HUGE:
            return high
        marks = [mark for mark in self.marks[end[1]] if low < mark < high * (1 - _CLOSE)]
        if marks:
            return self.rounded(end, marks[len(marks) // 2])
        return self.rounded(end, sqrt(low) * sqrt(high) if 0 < 8 * low < high else (low + high) / 2)

    def attempt(
        self, sound: Ends[Key], trial: Ends[Key], failed: Ends[Key], must_step: bool
    ) -> tuple[Ends[Key], Ends[Key], int]:
        """Drops the trial ends that do not hold until the rest do. Gives that box, its image, the passes."""
        trial = {end: far for end, far in trial.items() if far < sound[end]}
        passes = 0
        while trial or must_step:
            ends = {**sound, **trial}
            broken = [end for end in trial if ends[end] < -ends[end[0], -end[1]]]
            if not broken:
                image = self.image(ends, sound)
                passes += 1
                broken = [end for end in trial if image.get(end, -inf) > trial[end]]
                if not broken:
                    return ends, image, passes
            for end in broken:
                failed[end] = trial.pop(end)
            if not self.problem.may_continue():
                break
        return sound, sound, passes

    def snap(self, ends: Ends[Key], within: float = 2 * _CLOSE) -> Ends[Key]:
        trial = {}
        for end, far in ends.items():
            if abs(far) < _HUGE:
                marks = self.marks[end[1]]
                index = bisect_left(marks, far - within * _size(ends, end[0]))
                if index < len(marks) and self.start.get(end, -inf) <= marks[index] < far:
                    trial[end] = self.rounded(end, marks[index])
        failed: Ends[Key] = {}
        ends = self.attempt(ends, trial, failed, False)[1]
        # Where rounding alone spoils a threshold, a little beyond it may hold.
        beyond = {
            end: self.rounded(end, far + _MARGIN * _size(ends, end[0]))
            for end, far in failed.items()
            if end in ends
        }
        return self.attempt(ends, beyond, {}, False)[1]
