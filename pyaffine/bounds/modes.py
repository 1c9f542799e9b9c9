"""One box for each value of a flag or a direction, where a single box would lose what the flag means.

A triangle wave is below its top whenever it is rising. Every state is in the box of its own mode.
"""

from collections.abc import Hashable

from pyaffine.bounds.operations import is_signum
from pyaffine.bounds.path import Path
from pyaffine.bounds.study import Study
from pyaffine.circuit.nodes import Node, Operand, Slot
from pyaffine.domain.interval import Interval, hull_of
from pyaffine.loops.box import Box, Problem, find_box
from pyaffine.loops.search import cover

_MOST_MODES = 5
_LONGEST_BODY = 100
_DEEPEST = 8  # selects in a row

Key = tuple[float, Slot]


def find_boxes_by_mode(study: Study) -> None:
    shape = study.shape
    if shape.block.size > _LONGEST_BODY or shape.inner_loops or shape.copies or shape.loop.resumes:
        return
    if any(len(slot.history) > 1 for slot in shape.checked):
        return  # A longer delay would hand a value back in another mode than it was stored in.
    for flag in shape.checked if len(shape.checked) > 1 else ():
        if (modes := _values(study, flag)) and study.may_continue():
            _Modes(study, flag, modes).solve()


def _values(study: Study, flag: Slot) -> list[float]:
    """All that the slot can hold, if it is only ever kept, negated or set to one of a few constants."""
    start = flag.history[0]
    if flag.pooled or flag not in study.start or not isinstance(start, int | float):
        return []
    if flag.kind.name == "bool":
        return [0, 1]
    values, may_turn = {start}, False
    arms: list[Operand | None] = [flag.next]
    for _ in range(_DEEPEST):
        nodes = [arm for arm in dict.fromkeys(arms) if isinstance(arm, Node) and arm is not flag]
        values.update(arm for arm in arms if isinstance(arm, int | float))
        if None in arms or not all(map(study.shape.owns, nodes)):
            return []
        arms = []
        for node in nodes:
            if node.op == "select":
                arms += node.args[1:]
            elif is_signum(node):
                size = node.args[0] if node.op == "copysign" else 1
                arms += [size, 0] if node.op == "sign" else [size]
                may_turn = True
            elif node.kind == flag.kind and (node.op == "neg" or (node.op == "mul" and -1 in node.args)):
                arms += [arg for arg in node.args if isinstance(arg, Node)]
                may_turn = True
            else:
                return []
    values |= {-value for value in values if may_turn}
    is_plain = not arms and all(abs(value) < 2**53 for value in values)
    return sorted(values) if is_plain and 1 < len(values) <= _MOST_MODES else []


class _Modes:
    def __init__(self, study: Study, flag: Slot, modes: list[float]) -> None:
        self.study, self.flag, self.modes = study, flag, modes

    def solve(self) -> None:
        study = self.study
        plain = study.problem(study.shape.checked, lambda box: box)
        firsts = [mode for mode in self.modes if study.start[self.flag].contains(mode)]
        problem = Problem(
            self.step,
            start={(mode, slot): found for mode in firsts for slot, found in plain.start.items()},
            limit={(mode, slot): found for mode in self.modes for slot, found in plain.limit.items()},
            thresholds=plain.thresholds,
            integers={(mode, slot) for mode in self.modes for slot in plain.integers},
            may_continue=study.may_continue,
        )
        boxes = find_box(problem, descent=study.context.budget.descent)
        before = dict(study.head)
        seen: dict[Hashable, Interval] = {}
        following = self.step(boxes, seen)
        study.learn_all(seen)
        study.learn_nexts(
            {slot: hull_of(*(following.get((m, slot)) for m in self.modes)) for slot in study.shape.checked}
        )
        if study.head != before:
            study.methods[f"intervals for each value of `{self.flag.name}`"] = None

    def step(self, boxes: Box[Key], seen: dict[Hashable, Interval] | None = None) -> Box[Key]:
        study = self.study
        images: list[Box[Key]] = []
        for mode in self.modes:
            # Cut to what is known of all modes, one mode's range may come out empty.
            head = {slot: box for (own, slot), box in boxes.items() if own == mode and box.low <= box.high}
            if head:
                head[self.flag] = Interval(mode, mode)
                images += map(self.sort, study.look(head, study.new_pass(seen=seen))[1])
        return cover(images)  # type: ignore[arg-type, return-value]

    def sort(self, path: Path) -> Box[Key]:
        """The path's next state, under each mode that it may go on in."""
        nexts = {slot: found for slot in self.study.shape.checked if (found := path.range(slot.next))}
        flags = nexts.get(self.flag)
        return {
            (mode, slot): Interval(mode, mode) if slot is self.flag else found
            for mode in self.modes
            if flags is None or flags.contains(mode)
            for slot, found in nexts.items()
        }
