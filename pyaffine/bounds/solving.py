"""Hands a loop to the linear solver: as it is, on guessed ranges, with idle passes left out, or modulo M."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from pyaffine.bounds.congruence import Congruence, common_modulus
from pyaffine.bounds.graph import arguments
from pyaffine.bounds.holds import held_groups
from pyaffine.bounds.passes import Pass
from pyaffine.bounds.sensitivity import Expansion, main_symbols
from pyaffine.bounds.study import Study
from pyaffine.bounds.translation import Translation
from pyaffine.circuit.nodes import Node, Operand, Slot
from pyaffine.domain.formats import FORMATS
from pyaffine.domain.interval import EVERYTHING, Interval
from pyaffine.loops.linear import Signal, Solution, solve

Nexts = Mapping[Slot, "Operand | None"]

_LARGEST_EXPANDED = 300  # signals
_WORK_UNIT = 5  # of the solver's units in one of ours
# Each failed guess is stretched by this share of its width. The first is small, to keep an idle limiter idle.
_STRETCHES = (1e-7, 0.01, 0.1, 0.3, 1.0, 3.0)


class Solved(NamedTuple):
    network: Translation
    solution: Solution | None  # None if the network was expanded, so that its signals are others
    ranges: list[Interval]

    def range(self, node: Node) -> Interval | None:
        return self.ranges[self.network.index[node]] if node in self.network.index else None


def solve_every_way(study: Study, guesses: bool = True) -> None:
    shape = study.shape
    for nexts in [shape.nexts, *held_groups(study)]:
        if study.may_continue():
            solve_descending(study, nexts)
            if shape.state_bends and guesses:
                _solve_by_guessing(study, nexts)
    if study.may_continue() and (modulus := common_modulus(shape)):
        network = Congruence(study, modulus)
        study.learn(network.settled(_solve(network).ranges))


def solve_descending(study: Study, nexts: Nexts) -> None:
    """Rests on known ranges only, so it needs no check."""
    _adopt(study, _solve(Translation(study, nexts)))


def _solve_by_guessing(study: Study, nexts: Nexts) -> None:
    """If no operand can leave its guess while all keep to theirs, then by induction over time none does."""
    guess: dict[Hashable, Interval] = dict(study.start.items())
    first_pass = Pass(study.context, study.shape, forms=study.forms, seen=guess, clips=study.clips)
    first_pass.from_box(study.state.outside, study.start, study.count)
    for attempt in range(study.context.budget.guesses):
        solved = _solve(Translation(study, nexts, guess))
        study.sketch = study.sketch or solved
        assumed = solved.network.guesses.assumed
        reached = {node: _within(solved.range(node), study.known(node)) for node in solved.network.index}
        if all(
            (found := reached[node]) is None or limits.contains(found) for node, limits in assumed.items()
        ):
            _adopt(study, solved)
            return
        if not study.may_continue():
            return
        stretch = _STRETCHES[min(attempt, len(_STRETCHES) - 1)]
        for node, found in reached.items():
            if found and node in guess:
                guess[node] = _stretched(guess[node].hull(found).as_floats(), stretch)


def _within(found: Interval | None, known: Interval | None) -> Interval | None:
    return known and known.meet(found or EVERYTHING)


def _stretched(found: Interval, share: float) -> Interval:
    margin = share * found.width / 2 if found.is_finite else 0.0
    return Interval(found.low - margin, found.high + margin)


def _solve(network: Translation) -> Solved:
    study, signals = network.study, network.build().signals
    if main_symbols(network.scalings) and len(signals) <= _LARGEST_EXPANDED:
        wanted = {network.index[node] for node in study.shape.outlets if node in network.index}
        expansion = Expansion(signals, network.scalings, {*wanted, *network.following.values()})
        return Solved(network, None, expansion.ranges(_solve_signals(study, expansion.signals)[1]))
    return Solved(network, *_solve_signals(study, signals))


def _solve_signals(study: Study, signals: Sequence[Signal]) -> tuple[Solution, list[Interval]]:
    context = study.context
    solution = solve(signals, horizon=study.horizon, effort=context.settings.effort, cache=context.responses)
    context.charge(solution.work // _WORK_UNIT + 2 * len(signals))
    return solution, list(map(Interval, solution.low.tolist(), solution.high.tolist()))


def _adopt(study: Study, solved: Solved) -> None:
    network, ranges = solved.network, solved.ranges
    spoilt = _past_their_format(solved) if study.context.machine else set()
    nodes = [*study.shape.nodes, *study.shape.block.sequel]
    own = (node for node in nodes if node in network.index and node not in spoilt)
    study.learn((node, ranges[network.index[node]]) for node in own)
    before = dict(study.head)
    nexts = {slot: ranges[signal] for slot, signal in network.following.items() if slot not in spoilt}
    if network.nexts is not study.shape.nexts:
        # In an idle pass the next value may still be the start.
        nexts = {slot: found.hull(study.start.get(slot, found)) for slot, found in nexts.items()}
    study.learn_nexts(nexts)
    for slot in study.unbounded():
        if slot in spoilt:
            study.causes[slot] = f"it may grow past the largest {slot.kind.format}"
        elif slot in network.following and solved.solution and study.shape.has_linear_state:
            study.causes[slot] = solved.solution.cause(network.following[slot]) or ""
    study.solved.append(solved)
    if study.head != before:
        study.methods[
            "linear solver" + (", on guessed and checked ranges" if network.guesses.assumed else "")
        ] = None


def _past_their_format(solved: Solved) -> set[Node]:
    """The nodes that may overflow, and all they feed: there the network does not follow the program."""
    spoilt = {
        node
        for node, signal in solved.network.index.items()
        if node.kind.format != "integer"
        and FORMATS[node.kind.format].largest < solved.ranges[signal].magnitude < inf
    }
    shape, size = solved.network.shape, 0
    while len(spoilt) > size:
        size = len(spoilt)
        for node in [*shape.nodes, *shape.loop.slots, *shape.block.sequel]:
            if not spoilt.isdisjoint(arguments(node)):
                spoilt.add(node)
    return spoilt
