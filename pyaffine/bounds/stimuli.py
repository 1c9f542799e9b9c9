"""Candidates for the input that drives a key to one end of its bound, or makes a check fail."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from itertools import islice, pairwise, product
from random import Random

from pyaffine.bounds.concrete import Stimulus, Trial, allowed_value
from pyaffine.bounds.graph import upstream
from pyaffine.bounds.operations import COMPARISONS, is_test
from pyaffine.bounds.refinement import Refinement
from pyaffine.bounds.worst import worst_sequences
from pyaffine.circuit.nodes import NOISE, Input, Node, Require
from pyaffine.domain.interval import Interval
from pyaffine.loops.search import reach

Point = Mapping[Input, float]

_SHORT_RUN, _LONG_RUN = 48, 20_000  # passes
_HALF_PERIODS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128)
_CLIMBED_INPUTS = 16
_RANDOM_POINTS = 48


def find_stimuli(search: Refinement, key: Hashable, side: int, beyond: float | None) -> Iterator[Stimulus]:
    if key not in search.records:
        return
    is_settled = False
    for stimulus, is_worst in islice(worst_sequences(search, key, side, beyond), 3):
        is_settled |= is_worst
        yield stimulus
    if not is_settled:
        yield from _Hunt(search, key, side, beyond).run()


def first_point(search: Refinement, key: Hashable, side: int) -> dict[Input, float]:
    """The best point of the search, or else the corner toward which the key's form grows."""
    leaning = search.corner(search.root, key, side)
    point = {node: (node.low, node.high)[leaning[node]] for node in search.inputs if node in leaning}
    best = search.best.get((key, side))
    return {**point, **(best.point if best else {})}


class _Hunt:
    """Tries points and simple waves on the circuit itself. At a point, a loop's inputs are constant."""

    def __init__(self, search: Refinement, key: Hashable, side: int, beyond: float | None) -> None:
        self.search, self.key, self.side = search, key, side
        context, statements = search.context, search.records[key]
        self.may_continue = context.meter.allow(context.budget.search)
        tests = [
            s.value
            for s in statements
            if isinstance(s, Require) and isinstance(s.value, Node) and is_test(s.value)
        ]
        self.comparisons = [
            n
            for n in upstream(tests, lambda n: is_test(n) and n.op not in COMPARISONS)
            if n.op in COMPARISONS
        ]
        if tests:
            self.side, beyond = -1, 1
        self.goal = reach(search.ranges, key, self.side) if beyond is None else self.side * beyond
        self.is_strict = beyond is not None
        operands = [operand for statement in statements for operand in (statement.value, statement.guard)]
        behind = upstream([*operands, *(loop.again for loop in search.loops)])
        self.inputs = [n for n in behind if isinstance(n, Input) and n.source not in NOISE and n.low < n.high]
        self.inputs = [node for node in self.inputs if node.high - node.low < 1e300]
        self.found: list[tuple[float, Stimulus]] = []
        self.gaps: list[tuple[Point, Mapping[Node, float]]] = []

    @property
    def is_done(self) -> bool:
        best = max((score for score, _ in self.found), default=None)
        return not self.may_continue() or (
            best is not None and (best > self.goal if self.is_strict else best >= self.goal)
        )

    def passes(self, count: int) -> dict[object, int]:
        horizon = self.search.context.settings.horizon
        home = self.search.context.plan.home
        return {loop: min(count if home[loop] is None else 4, horizon or count) for loop in self.search.loops}

    def attempt(self, values: Mapping[Input, object], count: int = _SHORT_RUN) -> Trial:
        stimulus = Stimulus(values, self.passes(count))  # type: ignore[arg-type]
        trial = self.search.run(stimulus)
        self.found.append((reach(trial.ranges, self.key, self.side), stimulus))
        return trial

    def score(self, point: Point) -> float:
        trial = self.attempt(point)
        self.gaps.append((point, trial.gaps))
        return reach(trial.ranges, self.key, self.side)

    def run(self) -> Iterator[Stimulus]:
        start = first_point(self.search, self.key, self.side)
        scored = []
        for point in self.points(start):
            scored.append((self.score(point), point))
            if self.is_done:
                break
        best = max(scored, key=lambda pair: pair[0])[1]
        if self.search.draws_in_loops:
            self.try_waves(best)
        if self.comparisons:
            self.cross_zero()
        else:
            self.climb(best)
        self.found.sort(key=lambda pair: -pair[0])
        yield from (stimulus for _, stimulus in self.found[:2])
        if self.search.loops and not self.is_done and self.is_slow(best):
            yield Stimulus(best, self.passes(_LONG_RUN))  # type: ignore[arg-type]

    def is_slow(self, point: Point) -> bool:
        """Whether some value is still on the move after more passes than are worth trying here."""
        shorter, longer = (self.attempt(point, count).ranges for count in (20 * _SHORT_RUN, 40 * _SHORT_RUN))
        moved = (key for key, found in shorter.items() if longer.get(key, found).width > 1.01 * found.width)
        return any(self.comparisons or key == self.key for key in moved) or self.key not in longer

    def points(self, start: Point) -> Iterator[Point]:
        inputs = self.inputs
        yield start
        yield {**start, **{node: node.high for node in inputs}}
        yield {**start, **{node: node.low for node in inputs}}
        yield {node: allowed_value(node, 0) for node in inputs}
        yield {node: allowed_value(node, Interval(node.low, node.high).middle) for node in inputs}
        for ends in product(*((node.low, node.high) for node in inputs)) if len(inputs) <= 5 else ():
            yield dict(zip(inputs, ends, strict=True))
        random = Random(0)
        for _ in range(_RANDOM_POINTS if inputs and not self.search.draws_in_loops else 0):
            yield {node: allowed_value(node, random.uniform(node.low, node.high)) for node in inputs}

    def try_waves(self, point: Point) -> None:
        """Square waves, on each input of a loop alone and on all together."""
        moving = [node for node in self.inputs if self.search.context.plan.home[node] is not None]
        groups = [[node] for node in moving[:3]] + ([moving] if len(moving) > 1 else [])
        self.attempt(point, 40 * _SHORT_RUN)
        for half, group, phase in product(_HALF_PERIODS, groups, (0, 1)):
            if self.is_done:
                return
            count = _SHORT_RUN + 8 * half
            waves = {n: [(n.low, n.high)[(t // half + phase) % 2] for t in range(count)] for n in group}
            self.attempt({**point, **waves}, count)

    def climb(self, point: Point) -> None:
        """Moves one input at a time, by shorter and shorter strides."""
        score, stride = self.score(point), 1.0
        while stride > 1e-7 and not self.is_done and not self.search.draws_in_loops:
            before = score
            for node, direction in product(self.inputs[: _CLIMBED_INPUTS if stride < 1 else 256], (1, -1)):
                value = allowed_value(node, point.get(node, 0) + direction * stride * (node.high - node.low))
                if value != point.get(node) and self.may_continue():
                    moved = {**point, node: value}
                    if (found := self.score(moved)) > score:
                        point, score = moved, found
            stride /= 1 if score > before else 4

    def cross_zero(self) -> None:
        """Between points on either side of a comparison lies one where its operands are equal, or nearly."""
        for test in self.comparisons:
            tried = sorted(((gaps[test], n) for n, (_, gaps) in enumerate(self.gaps) if test in gaps))
            for (low, first), (high, second) in pairwise(tried):
                if low < 0 < high:
                    self.bisect(test, dict(self.gaps[first][0]), dict(self.gaps[second][0]))

    def bisect(self, test: Node, below: dict[Input, float], above: dict[Input, float]) -> None:
        # Equality needs the last bit, so close in along one input at a time.
        for node in self.inputs:
            start, end = (allowed_value(node, point.get(node, 0)) for point in (below, above))
            gap = self.attempt({**below, node: end}).gaps.get(test, 0)
            if gap < 0:
                below[node] = end
                continue
            while not self.is_done:
                middle = allowed_value(node, 0 if start * end < 0 else start + (end - start) / 2)
                if middle in (start, end):
                    break
                is_below = self.attempt({**below, node: middle}).gaps.get(test, 0) < 0
                start, end = (middle, end) if is_below else (start, middle)
            return
