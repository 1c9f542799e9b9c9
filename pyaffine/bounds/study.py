"""All that is known about one loop over all its passes. Each method tightens it, and it always holds."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from math import inf, prod
from typing import TYPE_CHECKING

from pyaffine.bounds.context import Context
from pyaffine.bounds.passes import Pass, State, most_passes
from pyaffine.bounds.path import Path
from pyaffine.bounds.shape import Shape
from pyaffine.circuit.nodes import Input, Loop, Node, Operand, Slot
from pyaffine.domain.form import Form
from pyaffine.domain.interval import EVERYTHING, Interval, hull_of
from pyaffine.loops.box import Box, Problem

if TYPE_CHECKING:
    from pyaffine.bounds.solving import Solved

# In longer bodies the forms grow costly, and what they would show the linear solver shows better.
_FORMS_UP_TO = {True: 120, False: 600}


class Study:
    def __init__(
        self, context: Context, shape: Shape, state: State, may_continue: Callable[[], bool]
    ) -> None:
        self.context = context
        self.shape = shape
        self.state = state
        self.may_continue = may_continue
        self.forms = shape.block.size <= _FORMS_UP_TO[shape.is_linear]
        self.start = state.box()
        self.head: Box[Slot] = dict.fromkeys(shape.loop.slots, EVERYTHING)
        self.follows: Box[Slot] = dict(self.head)  # the range of each slot's `next`
        self.clips: dict[Hashable, Interval | None] = {}
        horizon = most_passes(context, shape.loop)
        self.count = Interval(state.count.low, inf if horizon is None else max(horizon, state.count.low))
        self.shaped: set[Operand] = set()  # curves after a clip, whose ranges were found by cutting
        # For explanations.
        self.methods: dict[str, None] = {}
        self.solved: list[Solved] = []
        self.was_cut_short = False
        self.sketch: Solved | None = None  # unproved: the loop as if no limiter acted
        self.causes: dict[Slot, str] = {}
        self.head_forms: dict[Slot, Form] = {}
        self._past_gate = self._limit_count()

    def _limit_count(self) -> float:
        """Gives the most passes that get past the gate."""
        context, shape = self.context, self.shape
        context.turns[shape.loop] = self.count.high + 1
        if shape.gate is not None:
            walker = self.new_pass(forms=False)
            heads = {slot: walker.unknown(EVERYTHING, slot) for slot in shape.block.slots}
            paths = walker.begin(self.state.outside, heads, self.count)
            self.note_going_on(walker.divide(paths, shape.gate)[0])
            context.turns[shape.loop] = self.count.high + 1
        return self.count.high - self.count.low

    def note_going_on(self, paths: Sequence[Path]) -> None:
        """Given every path on which the loop may go on, the count gets at most one past theirs."""
        last = hull_of(*(path.range(self.shape.loop.count) for path in paths))
        most = self.count.low if last is None else last.high + 1
        self.count = Interval(self.count.low, min(self.count.high, most))

    @property
    def horizon(self) -> int | None:
        """The most passes that compute with the state, counted from this study's start."""
        passes = self.count.high - self.count.low + 1
        if not self.shape.block.sequel and (self.shape.gate is None or not self.shape.computes_before_gate):
            passes = max(min(passes, self._past_gate), 1)
        passes *= prod(self.context.turns.get(outer, inf) for outer in self._resuming_loops())
        passes += sum(most_passes(self.context, first) or inf for first in self.shape.loop.preceded_by)
        return int(passes) if passes < 2**63 else None

    def _resuming_loops(self) -> list[Loop]:
        loop, found = self.shape.loop, []
        outer = self.context.plan.home[loop] if loop.resumes else None
        while outer is not None:
            found.append(outer)
            outer = None if outer is loop.resumes and not outer.resumes else self.context.plan.home[outer]
        return found

    def known(self, operand: Operand) -> Interval | None:
        """Its range whenever it is computed. None if it never is."""
        if not isinstance(operand, Node):
            return Interval(operand, operand)
        if isinstance(operand, Slot) and operand in self.shape.nexts:
            return self.head.get(operand)
        if operand is self.shape.loop.count:
            return self.count
        if isinstance(operand, Input) and self.shape.owns(operand):
            return self.clips.get(operand, Interval(operand.low, operand.high))
        if self.context.plan.encloses(self.shape.loop, operand) or operand in self.shape.block.sequel:
            return self.clips.get(operand, EVERYTHING)
        return self.state.outside.range(operand)

    def unbounded(self) -> list[Slot]:
        return [slot for slot in self.shape.checked if slot in self.head and not self.head[slot].is_finite]

    def new_pass(self, *, forms: bool | None = None, seen: dict[Hashable, Interval] | None = None) -> Pass:
        forms = self.forms if forms is None else forms
        return Pass(self.context, self.shape, forms=forms, seen=seen, clips=self.clips)

    def look(self, head: Box[Slot], walker: Pass) -> tuple[Box[Slot], list[Path]]:
        """One pass from any state in `head`: the ranges of the next values, and the paths that go on."""
        going, _ = walker.from_box(self.state.outside, head, self.count)
        nexts = {slot: hull_of(*(path.range(slot.next) for path in going)) for slot in self.shape.checked}
        return {slot: found for slot, found in nexts.items() if found}, going

    def survey(self) -> set[Node]:
        """One pass from the invariant, to learn every node's range. Gives the nodes with new forms."""
        seen: dict[Hashable, Interval] = {}
        walker = self.new_pass(seen=seen)
        nexts, going = self.look(self.head, walker)
        self.note_going_on(going)
        self.learn_all(seen)
        self.learn_nexts({slot: nexts.get(slot) for slot in self.shape.checked})
        return walker.restarted

    def learn_all(self, seen: Mapping[Hashable, Interval]) -> None:
        """What is not in `seen` never runs."""
        exports = [
            node for inner in self.shape.inner_loops for node in self.context.plan.bodies[inner].exports
        ]
        everything = [statement for statement in self.shape.loop.body if not isinstance(statement, Loop)]
        self.learn((what, seen.get(what)) for what in [*everything, *exports])

    def learn(self, ranges: Iterable[tuple[Hashable, Interval | None]]) -> None:
        clips = self.clips
        for what, found in ranges:
            clips[what] = _meet(clips[what], found) if what in clips else found

    def learn_nexts(self, nexts: Mapping[Slot, Interval | None]) -> None:
        for slot, found in nexts.items():
            _narrow(self.follows, slot, found)
        self.learn_heads({slot: hull_of(self.start.get(slot), self.follows.get(slot)) for slot in nexts})

    def learn_heads(self, heads: Mapping[Slot, Interval | None]) -> None:
        for slot, found in heads.items():
            _narrow(self.head, slot, found)
        self.head = self.with_copies(self.head)
        for slot, source in self.shape.copies.items():
            _narrow(self.follows, slot, self.head.get(source))

    def with_copies(self, box: Box[Slot]) -> Box[Slot]:
        """By induction over time, a delayed copy holds its own start or a value of its source."""
        box = dict(box)
        for slot, source in self.shape.copies.items():
            box[slot] = self.head.get(slot, EVERYTHING)
            _narrow(box, slot, hull_of(self.start.get(slot), box.get(source)))
        return box

    def problem(self, slots: Sequence[Slot], step: Callable[[Box[Slot]], Box[Slot]]) -> Problem[Slot]:
        """A box for these slots, with the others as they are known."""
        others = {slot: self.head[slot] for slot in self.head.keys() - slots}

        def partial_step(box: Box[Slot]) -> Box[Slot]:
            return step(self.with_copies({**others, **box}))

        steady = (self.known(node) for node in self.shape.nodes[:256] if node not in self.shape.stateful)
        ranges = [*filter(None, steady), *(number.interval for number in self.state.outside.values.values())]
        thresholds = [*self.shape.limits, *(end for found in ranges for end in found)]
        return Problem(
            partial_step,
            start={slot: self.start[slot] for slot in slots if slot in self.start},
            limit={slot: self.head[slot] for slot in slots if slot in self.head},
            thresholds=[mark for mark in thresholds if abs(mark) < 1e300],
            integers={slot for slot in slots if slot.kind.format == "integer"},
            may_continue=self.may_continue,
        )


def _meet(a: Interval | None, b: Interval | None) -> Interval | None:
    return a and b and a.meet(b)


def _narrow(box: Box[Slot], slot: Slot, limits: Interval | None) -> None:
    left = _meet(box.get(slot), limits)
    if left and slot.kind.format == "integer":
        left = left.as_integers()
    if left:
        box[slot] = left
    else:
        box.pop(slot, None)
