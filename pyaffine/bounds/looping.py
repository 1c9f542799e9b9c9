"""Runs a loop: pass by pass while that pays, then once more from an invariant for all later passes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import inf

from pyaffine.bounds.context import Context
from pyaffine.bounds.invariants import find_invariant
from pyaffine.bounds.passes import Pass, State
from pyaffine.bounds.path import Path
from pyaffine.bounds.shape import Shape
from pyaffine.bounds.study import Study
from pyaffine.bounds.walker import Clips, Walker
from pyaffine.circuit.nodes import Loop, Node, Slot
from pyaffine.domain.interval import EVERYTHING, Interval
from pyaffine.domain.number import Number

_SEPARATE_ENTRIES = 4  # paths for which a loop is studied one by one
_NESTED_SHARE = 8  # a nested loop runs many times, so it gets this much less each time


def run_loop(walker: Walker, loop: Loop, paths: list[Path]) -> list[Path]:
    shape = walker.context.shape(loop)
    if len(paths) > 1 and (shape.is_nested or len(paths) > _SEPARATE_ENTRIES or _agree(shape, paths)):
        paths = [walker.join(paths)]
    exits = [after for path in paths for after in _Run(walker, shape, path).finish()]
    for node in shape.block.exports:
        for path in exits:
            if node in path.values:
                walker.notice(node, path.values[node].interval)
    return exits


def _agree(shape: Shape, paths: list[Path]) -> bool:
    """Whether the loop would see the same ranges on every path."""
    first, *rest = (_fingerprint(State.entering(shape, path)) for path in paths)
    return all(other == first for other in rest)


def _fingerprint(state: State) -> tuple[object, ...]:
    cells = (
        (slot, index, cell.interval)
        for slot, queue in state.cells.items()
        for index, cell in enumerate(queue)
        if isinstance(cell, Number)
    )
    return *((node, number.interval) for node, number in state.outside.values.items()), *cells


class _Run:
    def __init__(self, walker: Walker, shape: Shape, entry: Path) -> None:
        self.walker = walker
        self.context: Context = walker.context
        self.shape = shape
        self.entry = entry
        self.state = State.entering(shape, entry)
        self.exits: list[Path] = []

    def allow(self, work: int) -> Callable[[], bool]:
        return self.context.meter.allow(work // _NESTED_SHARE if self.shape.is_nested else work)

    def finish(self) -> list[Path]:
        shape, budget, scheme = self.shape, self.context.budget, self.context.settings.scheme
        may_unroll = not (shape.hosts_resumed or shape.loop.resumes or self.context.is_exhausted)
        if may_unroll:
            first = shape.warm_up(budget.warm_up) if scheme is None else scheme.unroll
            if scheme is None and shape.exits_on_state:
                first = max(first, budget.converging)
            if not self.unroll(first, None, keep_on=shape.exits_on_state and scheme is None):
                return self.leave()
        study = self.study()
        if may_unroll and self.is_short(study) and not self.unroll(study.count.high + 1, study.clips):
            self.report(study)
            return self.leave()
        self.conclude(study)
        return self.leave()

    def is_short(self, study: Study) -> bool:
        """Whether to run every pass: an invariant covers them all, but later code sees only the last."""
        passes = study.count.high - study.count.low + 1
        share = _NESTED_SHARE if self.shape.is_nested else 1
        pays = bool(self.shape.block.exports and self.shape.loop.slots) or not self.shape.has_linear_state
        return pays and 6 * passes * self.shape.block.size * share < self.context.budget.unrolling

    def unroll(self, passes: float, clips: Clips | None, keep_on: bool = False) -> bool:
        """Whether the loop may go on afterwards. With `keep_on`, also runs on while it surely does."""
        may_continue = self.allow(self.context.budget.unrolling)
        is_sure = False
        while (passes > 0 or (keep_on and is_sure)) and may_continue():
            walker = Pass(
                self.context, self.shape, forms=self.walker.forms, ledger=self.walker.ledger, clips=clips
            )
            before = _spread(self.state) if keep_on else 0.0
            goes_on, leaving = walker.advance(self.state)
            self.collect(leaving, clips or {})
            if not goes_on:
                return False
            passes -= 1
            is_sure = not leaving and _spread(self.state) < inf
            if keep_on and leaving and 0.9 * before < _spread(self.state) < 1.1 * before:
                break  # The state has settled, and further passes would only repeat this one.
        return True

    def study(self) -> Study:
        """A nested loop is studied from ranges alone, so that one study serves many passes of the outer."""
        context, shape, state = self.context, self.shape, self.state.copy()
        numbers = [*state.outside.values.values(), *(n for slot in state.cells for n in state.distinct(slot))]
        is_plain = not any(number.form and number.form.terms for number in numbers)
        shared = self.shared_starts()
        if shape.is_nested or is_plain:
            state = self.unrelated(state)
            for slot, number in shared.items():
                state.cells[slot][0] = number
        key = None
        if (shape.is_nested or is_plain) and not state.count.low:
            turns = tuple(context.turns.items()) if shape.loop.resumes else ()
            key = (
                shape.loop,
                _fingerprint(state),
                tuple((slot, number.form) for slot, number in shared.items()),
                tuple(t for t in turns if context.plan.encloses(t[0], shape.loop)),
            )
            if key in context.studies:
                context.turns[shape.loop] = context.studies[key].count.high + 1
                return context.studies[key]
        outer, own = context.in_time, self.allow(context.budget.invariant * (2 if shape.is_nested else 1))
        study = Study(context, shape, state, lambda: own() and outer())
        context.in_time = study.may_continue
        find_invariant(study)
        context.in_time = outer
        study.was_cut_short = not study.may_continue()
        if key is not None and not context.is_exhausted:
            context.studies[key] = study
        return study

    def shared_starts(self) -> dict[Slot, Number]:
        """A resumed loop's starts from outside all loops are the same in every pass, and may stay related."""
        found: dict[Slot, Number] = {}
        for slot, cells in self.state.cells.items() if self.shape.loop.resumes else ():
            start, cell = slot.history[0], cells[0]
            is_fixed = isinstance(start, Node) and self.context.plan.home[start] is None
            if is_fixed and isinstance(cell, Number) and cell.form and not slot.pooled:
                found[slot] = cell
        return found if len(found) > 1 else {}

    def unrelated(self, state: State) -> State:
        def renew(number: Number) -> Number:
            return Number.from_interval(number.interval, self.context.symbols.fresh())

        for cells in state.cells.values():
            if Number in set(map(type, cells)):
                cells.extend([renew(cell) if isinstance(cell, Number) else cell for cell in cells])
        values = {
            node: number if node.pooled else renew(number) for node, number in state.outside.values.items()
        }
        return State(Path(values), state.cells, state.count)

    def conclude(self, study: Study) -> None:
        """The pass that stands for all the remaining ones."""
        self.report(study)
        count = study.count.meet(Interval(self.state.count.low, inf))
        if count is None:
            return
        forms = self.walker.forms and study.forms
        walker = Pass(self.context, self.shape, forms=forms, ledger=self.walker.ledger, clips=study.clips)
        _, leaving = walker.from_box(self.state.outside, study.head, count)
        for path in leaving:
            done = (path.range(self.shape.loop.count) or count).low - study.count.low
            for slot in self.shape.block.exports:
                if isinstance(slot, Slot) and slot in study.head and done >= len(slot.history):
                    _cut(path, slot, study.follows)
        self.collect(leaving, study.clips)

    def report(self, study: Study) -> None:
        if self.walker.ledger is not None:
            self.walker.ledger.studies.setdefault(self.shape.loop, []).append(study)

    def collect(self, leaving: list[Path], clips: Clips) -> None:
        kept = [*self.shape.block.reads, *self.shape.block.exports]
        for path in leaving:
            values = {node: path.values[node] for node in kept if node in path.values}
            # Until a node of the sequel runs, its place holds a range that it will keep to.
            values.update((node, Number(clips.get(node) or EVERYTHING)) for node in self.shape.block.sequel)
            self.exits.append(Path(values, path.narrowing))
        if len(self.exits) > _SEPARATE_ENTRIES:
            self.exits = [self.walker.join(self.exits)]

    def leave(self) -> list[Path]:
        entry, exports = self.entry, {*self.shape.block.exports, *self.shape.block.sequel}
        after = []
        for path in self.exits:
            values: dict[Node, Number] = dict(entry.values)
            for node, number in path.values.items():
                # A pass on intervals alone has dropped the forms of what it read.
                before = None if node in exports else values.get(node)
                values[node] = Number(number.interval, before.form) if before and not number.form else number
            after.append(Path(values, path.narrowing, entry.trail, entry.orders))
        return after


def _cut(path: Path, slot: Slot, limits: Mapping[Slot, Interval]) -> None:
    number = path.values.get(slot)
    left = number and slot in limits and number.interval.meet(limits[slot])
    if number and left:
        path.values[slot] = Number(left, number.form)


def _spread(state: State) -> float:
    newest = (cells[-1] for cells in state.cells.values())
    return sum(cell.interval.as_floats().width for cell in newest if isinstance(cell, Number))
