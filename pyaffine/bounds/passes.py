"""The state at the head of a loop, and single passes from it."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from pyaffine.bounds.conditions import restrict
from pyaffine.bounds.context import Context
from pyaffine.bounds.ledger import Ledger
from pyaffine.bounds.operations import is_linear, is_whole
from pyaffine.bounds.path import Path
from pyaffine.bounds.plan import Step, starts
from pyaffine.bounds.shape import Shape
from pyaffine.bounds.walker import Clips, Walker, cut
from pyaffine.circuit.nodes import Loop, Node, Slot
from pyaffine.domain.interval import Interval, hull_of
from pyaffine.domain.number import Number

# Constants stay plain, since a delay line may hold a great many.
Cell: TypeAlias = Number | float | None

_LONG_BODY = 400


@dataclass
class State:
    outside: Path  # what the body reads from outside
    cells: dict[Slot, deque[Cell]]  # what each slot will hold in this pass and the coming ones
    count: Interval

    @staticmethod
    def entering(shape: Shape, path: Path) -> State:
        values = {node: number for node in shape.block.reads if (number := path.read(node))}
        cells: dict[Slot, deque[Cell]] = {}
        for slot in shape.loop.slots:
            history: list[Cell] = slot.history  # type: ignore[assignment]
            if numbers := {node: path.read(node) for node in starts(slot)}:
                history = [numbers[cell] if isinstance(cell, Node) else cell for cell in slot.history]
            cells[slot] = deque(history, len(history))
        return State(Path(values, path.narrowing, (), path.orders), cells, Interval(0, 0))

    def copy(self) -> State:
        return State(self.outside, {slot: cells.copy() for slot, cells in self.cells.items()}, self.count)

    def distinct(self, slot: Slot) -> list[Number]:
        """The slot's cells, with all the constants as one."""
        cells = {id(cell): cell for cell in self.cells[slot]}.values()
        constants = [cell for cell in cells if cell is not None and not isinstance(cell, Number)]
        fixed = [Number.from_interval(Interval(min(constants), max(constants)))] if constants else []
        return fixed + [cell for cell in cells if isinstance(cell, Number)]

    def box(self) -> dict[Slot, Interval]:
        hulls = {slot: hull_of(*(cell.interval for cell in self.distinct(slot))) for slot in self.cells}
        return {slot: found for slot, found in hulls.items() if found}


def most_passes(context: Context, loop: Loop) -> int | None:
    return context.settings.horizon if loop.endless else None


class Pass(Walker):
    """One pass through a loop's body."""

    def __init__(
        self,
        context: Context,
        shape: Shape,
        *,
        forms: bool = True,
        ledger: Ledger | None = None,
        seen: dict[Hashable, Interval] | None = None,
        clips: Clips | None = None,
        given: Mapping[Node, Interval] | None = None,
    ) -> None:
        super().__init__(
            context, shape.block, forms=forms, ledger=ledger, seen=seen, clips=clips, given=given
        )
        self.shape = shape
        self.keep_apart = shape.implied
        # Intervals could trim only rounding from the solver's ranges, which a long body is not worth.
        self.trusts_clips = shape.is_linear and not forms and shape.block.size > _LONG_BODY
        self.corners = shape.corners if forms and not shape.is_linear and shape.corners.twins else None

    def compute(self, step: Step, node: Node, path: Path) -> Number | None:
        if self.trusts_clips and is_linear(node) and (clip := self.clips.get(node)) and clip.is_finite:
            return Number(clip.as_integers() or clip if is_whole(node) else clip)
        number = super().compute(step, node, path)
        if number and self.corners and node in self.corners.twins:
            return cut(number, self.corners.follow(self, node, path, number), node)
        return number

    def begin(self, outside: Path, heads: Mapping[Slot, Number | None], count: Interval) -> list[Path]:
        """Runs the body up to its gate."""
        loop, shape = self.shape.loop, self.shape
        horizon = most_passes(self.context, loop)
        if horizon is not None and shape.gate is None and count.high >= horizon:
            if count.low >= horizon:
                return []
            count = Interval(count.low, horizon - 1)
        values = (
            dict(outside.values) if self.forms else {n: Number(v.interval) for n, v in outside.values.items()}
        )
        values[loop.count] = self.unknown(count, loop.count)
        values.update((slot, number) for slot, number in heads.items() if number)
        if self.ledger is not None:
            self.ledger.unbounded.update(
                node for node, number in values.items() if not number.interval.is_finite
            )
        self.context.charge(8 + len(values) // 4)
        start = Path(values, outside.narrowing, (), outside.orders)
        if self.corners:
            self.corners.start(self, start)
        paths = self.run(shape.block.steps[: shape.after_gate], [start])
        if horizon is None or shape.gate is None:
            return paths
        passing, failing = self.divide(paths, shape.gate)
        within = Interval(0, horizon - 1)
        return [
            path for path in passing if horizon and restrict(path, loop.count, within, self.machine)
        ] + failing

    def complete(self, paths: list[Path]) -> tuple[list[Path], list[Path]]:
        """The paths that go round again, and those that leave."""
        return self.divide(
            self.run(self.shape.block.steps[self.shape.after_gate :], paths), self.shape.loop.again
        )

    def from_box(
        self, outside: Path, box: Mapping[Slot, Interval], count: Interval
    ) -> tuple[list[Path], list[Path]]:
        heads = {slot: self.unknown(box[slot], slot) for slot in self.shape.block.slots if slot in box}
        return self.complete(self.begin(outside, heads, count))

    def advance(self, state: State) -> tuple[bool, list[Path]]:
        """Moves the state on by one pass. Gives whether the loop can go on, and the paths that leave."""
        heads = {slot: self._number(state.cells[slot][0]) for slot in self.shape.block.slots}
        going, leaving = self.complete(self.begin(state.outside, heads, state.count))
        if not going:
            return False, leaving
        path = self.join(going)
        for slot, cells in state.cells.items():
            cells.append(path.read(slot.next) if isinstance(slot.next, Node) else slot.next)
        values = {node: path.values[node] for node in state.outside.values}
        state.outside = Path(values, path.narrowing, (), state.outside.orders)
        state.count = Interval(state.count.low + 1, state.count.high + 1)
        return True, leaving

    def _number(self, cell: Cell) -> Number | None:
        return cell if cell is None or isinstance(cell, Number) else self.context.constant(cell, self.forms)
