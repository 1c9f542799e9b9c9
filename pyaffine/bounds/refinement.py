"""Evaluates a whole circuit, then cuts the entry's inputs into pieces while that tightens a bound."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from itertools import product
from math import inf
from typing import NamedTuple

from pyaffine.bounds.concrete import Stimulus, Trial
from pyaffine.bounds.context import Context
from pyaffine.bounds.graph import upstream
from pyaffine.bounds.ledger import Ledger, Overflow
from pyaffine.bounds.operations import is_bent, is_whole
from pyaffine.bounds.path import Path
from pyaffine.bounds.polynomials import Polynomial, as_polynomial
from pyaffine.bounds.walker import Walker
from pyaffine.circuit.nodes import NOISE, Input, Loop, Node, Observe, Operand, Require, Stop
from pyaffine.domain.interval import Interval
from pyaffine.loops.search import Cell, Goal, Ranges, Search, cover, reach

# Each end of a bound is tightened to within this share of the width.
_RESULT_TOLERANCE, _OTHER_TOLERANCE, _LAST_TOLERANCE = 0.002, 0.005, 0.0002
_POLYNOMIALS = 4
_MOST_TURNS = 5
_FEWEST_CUTS = 4  # that a search must afford, to get more than one turn for a bound that is already there
_NEAR_ENOUGH = 2.4  # times the tolerance
_PAYS = 0.6  # a turn must leave at most this share of the gap
_CONCRETE_STEPS = 3  # in one unit of work
_CONCRETE_PASSES = 64
_SWINGS = (0, 1, 0, 0.51, 1, 0.3, 0.8, 0, 0.49, 1, 0.1, 1)  # as shares of an input's range
_EXERCISE_SHARE = 5  # of one trial's steps


class Probe(NamedTuple):
    """A point of the inputs. If the circuit has a loop, `ledger` is the analysis at that point."""

    reach: float
    point: Mapping[Input, float]
    ledger: Ledger | None


class Refinement:
    def __init__(self, context: Context, progress: Callable[[float], None] | None) -> None:
        self.context = context
        self.progress = progress
        plan = context.plan
        self.circuit = [step.statement for step in plan.top.steps]
        inputs = [statement for statement in plan.statements if isinstance(statement, Input)]
        self.inputs = [n for n in inputs if plan.home[n] is None and Interval(n.low, n.high).is_finite]
        self.loops = [statement for statement in plan.statements if isinstance(statement, Loop)]
        self.draws_in_loops = any(plan.home[node] is not None for node in inputs)
        self.records: dict[Hashable, list[Observe | Require]] = {}
        for statement in plan.statements:
            if isinstance(statement, Observe | Require):
                self.records.setdefault(statement.key, []).append(statement)
        self.axes: list[Input] = []
        self.best: dict[tuple[Hashable, int], Probe] = {}
        self.reached: dict[Hashable, Interval] = {}  # by real runs
        self._tried: dict[tuple[float, ...], Ranges] = {}
        self._polynomials: dict[Observe | Require, Polynomial] = {}
        self._is_exercised = False
        self.root = self.evaluate({})
        self._first_cost = context.meter.spent + 1
        self.ranges: Ranges = self.root.ranges

    def evaluate(self, given: Mapping[Node, Interval]) -> Ledger:
        ledger, top = Ledger(), self.context.plan.top
        clips: dict[Hashable, Interval] = {}
        for statement, polynomial in self._polynomials.items():
            extents = {node: given.get(node) or _extent(node) for node in polynomial.inputs}
            if found := polynomial.range(extents, self.context.machine):
                clips[statement] = found
            self.context.charge(polynomial.work)
        Walker(self.context, top, ledger=ledger, clips=clips, given=given).run(top.steps, [Path({})])
        return ledger

    def _find_polynomials(self) -> dict[Observe | Require, Polynomial]:
        """Among the last few values that are reported."""
        order: dict[object, int] = {statement: index for index, statement in enumerate(self.circuit)}
        records = [
            each
            for each in self.circuit
            if isinstance(each, Observe | Require) and isinstance(each.value, Node)
        ]
        found = {statement: as_polynomial(statement.value, order) for statement in records[-_POLYNOMIALS:]}
        return {statement: polynomial for statement, polynomial in found.items() if polynomial}

    def refine(self) -> None:
        context, work = self.context, self.context.budget.search
        self.axes = self._choose_axes() if self._first_cost < (work if self.loops else work / 4) else []
        # A few coarse cuts may find a bound that is missing, but they do little for one that is there.
        is_costly = bool(self.loops) and self._first_cost * 2 ** min(len(self.axes) + 1, 4) > 2 * work
        if not self.axes or (is_costly and self._is_settled()):
            return
        self._polynomials = self._find_polynomials()
        start, context.is_in_piece = context.meter.spent, True

        def evaluate(cell: Cell) -> Ledger:
            if self.progress:
                self.progress(1 - 0.5 ** (2 * (context.meter.spent - start) / work))
            return self.evaluate(dict(zip(self.axes, cell, strict=True)))

        whole = tuple(_extent(node) for node in self.axes)
        integers = [is_whole(node) for node in self.axes]
        search = Search(whole, integers, self.root, evaluate, self._probe, 3 if self.loops else 1)
        for share, goals in self._goals():
            in_turn = context.meter.allow(share * work)
            for goal in goals:
                if not (goal.axes and in_turn()):
                    continue
                if goal.tolerance == _RESULT_TOLERANCE and goal is goals[0]:
                    self._pursue_result(search, goal, share * work / min(len(goals), 2))
                elif goal.claim is not None or 2 * self._first_cost < share * work or _is_open(search, goal):
                    search.pursue(goal, context.meter.allow(share * work / min(len(goals), 2), in_turn))
        self.ranges = search.ranges()

    def _is_settled(self) -> bool:
        """Whether every value has a bound and every check passes."""
        checks = self._goals()[1][1]
        return not checks and all(found.is_finite for found in self.root.ranges.values())

    def _pursue_result(self, search: Search[Ledger], goal: Goal, work: float) -> None:
        """A result that is still far off gets more turns while they pay, or while it has no bound."""
        gap = inf
        is_slow = _FEWEST_CUTS * 2 * self._first_cost > work
        for _ in range(1 if is_slow and self.loops and self._is_settled() else _MOST_TURNS):
            if not search.pursue(goal, self.context.meter.allow(work / 2)):
                return
            before, gap = gap, search.gap(goal)
            if search.is_near(goal, _NEAR_ENOUGH) or _PAYS * before < gap < inf:
                return

    def _choose_axes(self) -> list[Input]:
        """The inputs that feed a nonlinear step. Of a great many, only those that stand out by their uses."""
        plan = self.context.plan
        bent = [
            statement for statement in plan.statements if isinstance(statement, Node) and is_bent(statement)
        ]
        feeding = set(upstream(bent))
        axes = [
            node
            for node in self.inputs
            if node in feeding and node.source not in NOISE and node.low < node.high
        ]
        most = self.context.budget.split_inputs
        if len(axes) > most:
            usual = sorted(plan.uses[node] for node in axes)[len(axes) // 2]
            frequent = [node for node in axes if plan.uses[node] > 4 * usual][:most]
            axes = frequent or (axes if len(axes) <= 3 * most else [])
        return axes

    def _goals(self) -> list[tuple[float, list[Goal]]]:
        """In order of urgency, each group with its share of the work."""
        results: list[Goal] = []
        checks: list[Goal] = []
        others: list[Goal] = []
        for key in self.root.ranges:
            if isinstance(key, Stop | Overflow):
                cause = key.guard if isinstance(key, Stop) else key.node
                checks.append(Goal(key, self._axes_behind([cause]), 0.0, Interval(0, 0)))
                continue
            statements = self.records[key]
            if self.root.ranges[key].is_point and not isinstance(statements[0], Require):
                continue
            if isinstance(statements[0], Require):
                claim = Interval(statements[0].low, statements[0].high)
                if not claim.contains(self.root.ranges[key]):
                    checks.append(Goal(key, self._axes_of(key), 0.0, claim))
            elif isinstance(key, tuple) and key[-1] == "return":
                results.append(Goal(key, self._axes_of(key), _RESULT_TOLERANCE))
            elif len(others) < 64:
                others.append(Goal(key, self._axes_of(key), _OTHER_TOLERANCE))
        results.reverse()
        last = [Goal(goal.key, goal.axes, _LAST_TOLERANCE) for goal in results[:1]]
        return [(0.8, results), (0.4, checks), (0.12, others), (0.03, last)]

    def _axes_of(self, key: Hashable) -> list[int]:
        operands: list[Operand] = []
        for statement in self.records[key]:
            operands += statement.value, statement.guard
            loop = self.context.plan.home[statement]
            operands += () if loop is None else (loop.guard, loop.again)
        return self._axes_behind(operands)

    def _axes_behind(self, operands: list[Operand]) -> list[int]:
        found = set(upstream(operands))
        # What a loop hands on also depends on when it ends.
        found.update(
            upstream(loop.again for loop in self.loops if not found.isdisjoint([loop.count, *loop.slots]))
        )
        axes = [index for index, node in enumerate(self.axes) if node in found]
        return axes if len(axes) <= self.context.budget.split_inputs else []

    def corner(self, ledger: Ledger, key: Hashable, side: int) -> dict[Input, int]:
        """For each input, the end (0 or 1) toward which the key's form grows."""
        extreme = ledger.extremes.get((key, side))
        terms = self.context.bundles.unbundled(extreme.form) if extreme and extreme.form else {}
        origins = ((ledger.origins.get(symbol), weight) for symbol, weight in terms.items())
        return {node: int(weight * side > 0) for node, weight in origins if isinstance(node, Input)}

    def _probe(self, cell: Cell, ledger: Ledger, key: Hashable, side: int) -> Ranges:
        extents = {node: _extent(node) for node in self.inputs} | dict(zip(self.axes, cell, strict=True))
        centre = {node: _centre(node, found) for node, found in extents.items()}
        if self.loops:
            # This costs a whole analysis, so go where the piece touches the edge of the box, if it does.
            edges = {n: end for n in self.axes for end in extents[n] if end in _extent(n)}
            return self._analyze_point({node: edges.get(node, centre[node]) for node in self.axes})
        leaning = self.corner(ledger, key, side)
        corner = {node: extents[node][leaning[node]] if node in leaning else centre[node] for node in extents}
        # An input that enters linearly is best at an end, wherever the others are.
        points = [corner | {node: centre[node] for node in self.axes}, corner]
        for node in self.axes if not leaning or (key, side) not in self.best else ():
            ends = ({**corner, node: end} for end in extents[node])
            corner = max([corner, *ends], key=lambda point: reach(self._run_point(point), key, side))
        return cover(map(self._run_point, [*points, corner]))

    def _run_point(self, point: Mapping[Input, float]) -> Ranges:
        name = tuple(point.values())
        if name not in self._tried:
            self._tried[name] = self._keep_best(self.run(Stimulus(point)).ranges, point, None)
        return self._tried[name]

    def _analyze_point(self, point: Mapping[Input, float]) -> Ranges:
        """An invariant may be loose however small the piece, so what a real run reaches is no guide."""
        name = tuple(point.values())
        if name not in self._tried:
            ledger = self.evaluate({node: Interval(value, value) for node, value in point.items()})
            self._tried[name] = self._keep_best(ledger.ranges, point, ledger)
            if not self.draws_in_loops:
                passes = min(self.context.settings.horizon or _CONCRETE_PASSES, _CONCRETE_PASSES)
                self.run(Stimulus(point, dict.fromkeys(self.loops, passes)), self.context.budget.trial // 16)
        return self._tried[name]

    def _keep_best(self, ranges: Ranges, point: Mapping[Input, float], ledger: Ledger | None) -> Ranges:
        for key, side in product(ranges, (1, -1)):
            found = reach(ranges, key, side)
            if (key, side) not in self.best or found > self.best[key, side].reach:
                self.best[key, side] = Probe(found, point, ledger)
        return ranges

    def exercise(self) -> None:
        """Runs the loops on a step each way and a few swings, once, to see how much of a bound is reached."""
        context, plan = self.context, self.context.plan
        steps = context.budget.trial // _EXERCISE_SHARE
        count = min(steps // (plan.top.size + sum(len(loop.slots) for loop in self.loops)), 4096)
        if self._is_exercised or count < 16 or any(loop.resumes for loop in self.loops):
            return
        self._is_exercised = True
        count = min(count, context.settings.horizon or count)
        inputs = [n for n in plan.statements if isinstance(n, Input) and n.high - n.low < 1e300]
        passes = {loop: count if plan.home[loop] is None else 1 for loop in self.loops}
        for end in (1, 0) if inputs else (1,):
            values: dict[Input, float | list[float]] = {node: _extent(node)[end] for node in inputs}
            for node in (node for node in inputs if plan.home[node] is not None and node.source not in NOISE):
                ends = _extent(node)
                # A signal swings, and starts at rest. What has one sign is more often a setting.
                if ends.low < 0 or not end or len(context.signals) == 1:
                    swings = [ends.low + ends.width * share for share in _SWINGS[:: 2 * end - 1]]
                    wave = [ends[end]] * (count * 2 // 3) + swings + [ends[1 - end]] * (count // 3)
                    values[node] = [0, *wave]
            self.run(Stimulus(values, passes), steps)

    def run(self, stimulus: Stimulus, steps: int | None = None) -> Trial:
        trial = Trial(self.circuit, stimulus, steps or self.context.budget.trial)
        self.context.charge(trial.steps // _CONCRETE_STEPS + 2 * len(trial.ranges))
        for key, found in trial.ranges.items() if trial.is_faithful else ():
            self.reached[key] = found.hull(self.reached.get(key, found))
        return trial


def _is_open(search: Search[Ledger], goal: Goal) -> bool:
    found = (piece.ranges.get(goal.key) for piece in search.leaves())
    return any(each and not each.is_finite for each in found)


def _extent(node: Input) -> Interval:
    whole = Interval(node.low, node.high)
    return (whole.as_integers() or whole) if is_whole(node) else whole.as_floats()


def _centre(node: Input, extent: Interval) -> float:
    return (extent.low + extent.high) // 2 if is_whole(node) else extent.middle
