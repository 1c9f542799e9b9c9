"""Branch and bound inside one step of a loop, over the state and that pass's inputs.

The pieces are joined again before the next pass, so an input may fall in a different piece each time.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from pyaffine.bounds.graph import upstream
from pyaffine.bounds.operations import is_whole
from pyaffine.bounds.passes import Pass
from pyaffine.bounds.study import Study
from pyaffine.circuit.nodes import Input, Node, Observe, Operand, Require, Slot
from pyaffine.domain.interval import Interval
from pyaffine.loops.box import Box
from pyaffine.loops.search import Cell, Goal, Ranges, Search, reach

_TOLERANCE = 0.003
_MOST_AXES = 4
_CLIPS = ("min", "max", "select", "tanh", "atan", "sin")


class _Seen(NamedTuple):
    ranges: Ranges  # by node and statement; under a slot, the range of its next value


def split_survey(study: Study, before_state: bool) -> None:
    """A survey, then a search: for what feeds the state, or else for what is reported."""
    shape = study.shape
    restarted = study.survey()
    if shape.exits_on_state and not shape.has_inputs:
        return
    if before_state:
        _split_shapers(study)
        fed = [arg for node in shape.nodes if node in shape.stateful for arg in node.args]
        nodes = (node for node in [*fed, *shape.nexts.values()] if isinstance(node, Node))
        wanted: dict[Hashable, Operand] = {
            n: n for n in nodes if n in shape.varying and n not in shape.stateful
        }
    else:
        checks = [s for s in shape.loop.body if isinstance(s, Observe | Require) and study.clips.get(s)]
        wanted = {statement: statement.value for statement in reversed(checks)}
        wanted.update(_nexts(study) if shape.block.exports else {})
    ranges = _search(study, study.head, wanted, restarted, study.context.budget.step_search)
    if ranges is not None:
        study.learn_all(ranges)
        study.learn_nexts({slot: ranges.get(slot) for slot in shape.checked})


def _split_shapers(study: Study) -> None:
    """A curve after a clip, such as u - u³/3, is cut along the clip's output, whatever state feeds that."""
    shape = study.shape
    roots: dict[Operand, Node] = {}  # of each node that is a function of one clip alone
    for node in shape.nodes:
        behind = {roots.get(arg) for arg in node.args if isinstance(arg, Node)}
        known = study.known(node)
        if node.pooled or node not in shape.stateful:
            continue
        if len(behind) == 1 and (root := behind.pop()) and shape.uses[root] > 1:
            roots[node] = root
        elif node.op in _CLIPS and known and known.is_finite:
            roots[node] = node
    fed = [arg for node in shape.nodes if node not in roots for arg in node.args]
    wanted: dict[Hashable, Operand] = {
        n: n for n in [*fed, *shape.nexts.values()] if n is not None and n in roots
    }
    ranges = _search(study, study.head, wanted, set(roots.values()), study.context.budget.step_search)
    if ranges is not None:
        study.learn_all(ranges)
        curved = {roots[node] for node in shape.curves if roots.get(node, node) is not node}
        study.shaped = {node for node, root in roots.items() if node in wanted and root in curved} - curved


def split_step(study: Study, head: Box[Slot]) -> Box[Slot]:
    ranges = _search(study, head, _nexts(study), set(), study.context.budget.step_search // 8)
    if ranges is None:
        return study.look(head, study.new_pass())[0]
    return {slot: ranges[slot] for slot in study.shape.checked if slot in ranges}


def _tolerance(key: Hashable) -> float:
    """What is lost in the next state is lost again in every pass."""
    return _TOLERANCE / 10 if isinstance(key, Slot) else _TOLERANCE


def _nexts(study: Study) -> dict[Hashable, Operand]:
    return {slot: slot.next for slot in study.shape.checked if isinstance(slot.next, Node)}


def _search(
    study: Study, head: Box[Slot], wanted: dict[Hashable, Operand], restarted: set[Node], work: int
) -> Ranges | None:
    context, shape = study.context, study.shape
    work //= 8 if shape.is_nested else 4 if context.is_in_piece else 1
    curves = shape.curves
    if (
        not curves
        or shape.inner_loops
        or not study.forms
        or 24 * shape.block.size > work
        or context.is_exhausted
    ):
        return None

    def extent(node: Node) -> Interval | None:
        return head.get(node) if isinstance(node, Slot) else study.known(node)

    def passes_through(node: Node) -> bool:
        return shape.owns(node) and not isinstance(node, Slot) and node not in restarted

    def is_curved(node: Node) -> bool:
        """A parameter is for the search over the entry's inputs to split."""
        return passes_through(node) and not shape.scales(node, shape.varying)

    axes: dict[Node, int] = {}
    goals = []
    for key, value in wanted.items():
        cone = list(upstream([value], passes_through))
        bent = upstream([node for node in cone if node in curves and is_curved(node)], passes_through)
        leaves = [n for n in bent if shape.owns(n) and (isinstance(n, Input | Slot) or n in restarted)]
        leaves = [
            n for n in leaves if not n.pooled and (found := extent(n)) and found.is_finite and found.width
        ]
        # Intervals are already exact for an expression that uses nothing twice.
        if 0 < len(leaves) <= _MOST_AXES and any(shape.uses[node] > 1 for node in cone[1:]):
            claim = Interval(key.low, key.high) if isinstance(key, Require) else None
            goals.append(
                Goal(key, [axes.setdefault(leaf, len(axes)) for leaf in leaves], _tolerance(key), claim)
            )
    if not goals:
        return None

    def evaluate(cell: Cell, forms: bool = True) -> _Seen:
        given = dict(zip(axes, cell, strict=True))
        seen: dict[Hashable, Interval] = {}
        clips = study.clips.copy()
        clips.update((node, found) for node, found in given.items() if node in restarted)
        walker = Pass(context, shape, forms=forms, seen=seen, clips=clips, given=given)
        seen.update(
            study.look({slot: given.get(slot, found) for slot, found in head.items()}, walker)[0].items()
        )
        return _Seen(seen)

    integers = [is_whole(node) for node in axes]
    moving = {goal.key: goal.axes for goal in goals}
    leanings: dict[tuple[Hashable, int], dict[int, int]] = {}

    def probe(cell: Cell, _: _Seen, key: Hashable, side: int) -> Ranges:
        """The better of the centre and of the corner that was best at first."""

        def at(ends: dict[int, int]) -> Ranges:
            return evaluate(_point(cell, integers, moving[key], ends), forms=False).ranges

        def value(ranges: Ranges) -> float:
            return reach(ranges, key, side)

        if (key, side) not in leanings:
            corners = [
                {axis: n >> k & 1 for k, axis in enumerate(moving[key])} for n in range(2 ** len(moving[key]))
            ]
            leanings[key, side] = max(corners, key=lambda ends: value(at(ends)))
        best = max(at({}), at(leanings[key, side]), key=value)
        return {key: best[key]} if key in best else {}

    whole = tuple(found for node in axes if (found := extent(node)))
    search = Search(whole, integers, evaluate(whole), evaluate, probe)
    in_time = context.meter.allow(work)
    for goal in goals:
        search.pursue(goal, context.meter.allow(work / 2, in_time))
    return search.ranges()


def _point(cell: Cell, integers: Sequence[bool], axes: Sequence[int], ends: dict[int, int]) -> Cell:
    point = list(cell)
    for axis in axes:
        low, high = cell[axis]
        value = (
            cell[axis][ends[axis]]
            if axis in ends
            else (low + high) // 2
            if integers[axis]
            else cell[axis].middle
        )
        point[axis] = Interval(value, value)
    return tuple(point)
