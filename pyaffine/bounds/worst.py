"""The linear solver's worst input sequences for a key, also when a limiter or a rounding stands between."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from pyaffine.bounds.concrete import Stimulus, allowed_value
from pyaffine.bounds.graph import upstream
from pyaffine.bounds.ledger import Ledger
from pyaffine.bounds.operations import COMPARISONS, LOGIC
from pyaffine.bounds.plan import Plan
from pyaffine.bounds.refinement import Refinement
from pyaffine.bounds.solving import Solved
from pyaffine.circuit.nodes import NOISE, Input, Node, Operand, Slot
from pyaffine.loops.linear import Solution, Sum

_FALLING = ("neg", "acos", "not")
_FOLLOWED_NODES = 64


class Aim(NamedTuple):
    node: Node
    side: int
    beyond: float | None


class Source(NamedTuple):
    """A signal whose extreme is the aim's."""

    aim: Aim
    solved: Solved
    solution: Solution
    signal: int

    @property
    def is_proved(self) -> bool:
        return any(self.solved is proved for proved in self.solved.network.study.solved)


def copies_of(value: Operand) -> set[Node]:
    """The nodes whose values this one merely collects or carries."""
    return set(upstream([value], lambda node: node.op in ("bag", "slot")))


def worst_sequences(
    search: Refinement, key: Hashable, side: int, beyond: float | None
) -> Iterator[tuple[Stimulus, bool]]:
    """Each with whether it is the very worst, as it is for a signal of a plainly linear loop."""
    plan, best = search.context.plan, search.best.get((key, side))
    ledger = best.ledger if best and best.ledger else search.root
    extreme = ledger.extremes.get((key, side))
    if extreme is None:
        return
    leaning = search.corner(ledger, key, side)
    point = {node: (node.low, node.high)[leaning[node]] for node in search.inputs if node in leaning}
    point.update(best.point if best else {})
    for aim, solved, solution, signal in sources(plan, ledger, extreme.statement.value, side, beyond):
        study, loop = solved.network.study, solved.network.shape.loop
        worst = solution.worst(signal, "high" if aim.side > 0 else "low", beyond=aim.beyond)
        # Passes that were peeled come first. Code after a loop of fixed length sees only its last pass.
        idle = int(study.count.low)
        if not loop.endless and not plan.encloses(loop, extreme.statement) and study.count.is_finite:
            idle = max(idle, int(study.count.high) - worst.passes)
        values: dict[Input, float | Sequence[float]] = dict(point.items())
        for symbol, sign in worst.symbols.items():
            if isinstance(node := ledger.origins.get(symbol), Input):
                values[node] = node.high if sign > 0 else node.low
        for index, noise in worst.noise.items():
            node = solved.network.inputs.get(index)
            if node is not None and node.source not in NOISE:
                allowed = {value: allowed_value(node, value) for value in {0, *noise.tolist()}}
                values[node] = [allowed[0]] * idle + [allowed[value] for value in noise.tolist()]
        passes = {loop: idle + worst.passes}
        outer = plan.home[loop]
        while outer is not None:
            passes[outer], outer = 1, plan.home[outer]
        is_plain = solved.network.is_exact and not search.axes and len(search.loops) == 1
        is_key = aim.node in copies_of(extreme.statement.value) and len(search.records[key]) == 1
        yield Stimulus(values, passes), is_plain and is_key and solved.network.shape.is_linear


def sources(plan: Plan, ledger: Ledger, value: Operand, side: int, beyond: float | None) -> Iterator[Source]:
    """The solved signals that the value follows most directly, nearest first."""
    queue = [Aim(value, side, beyond)] if isinstance(value, Node) else []
    seen = {(aim.node, aim.side) for aim in queue}
    for aim in queue:
        sequels = (loop for loop, body in plan.bodies.items() if aim.node in body.sequel)
        loop = next(sequels, plan.home[aim.node])
        studies = ledger.studies.get(loop, []) if loop else []
        found = [
            Source(aim, solved, solved.solution, signal)
            for study in studies
            for solved in filter(None, (study.sketch, *study.solved[-1:]))
            if solved.solution and (signal := _driven_signal(solved, aim.node)) is not None
        ]
        yield from found
        if not found and len(queue) < _FOLLOWED_NODES:
            fresh = [behind for behind in _aims_behind(aim) if (behind.node, behind.side) not in seen]
            seen.update((behind.node, behind.side) for behind in fresh)
            queue += fresh


def _driven_signal(solved: Solved, node: Node) -> int | None:
    network = solved.network
    signal = network.following.get(node) if isinstance(node, Slot) else network.index.get(node)
    if signal is None or signal in network.inputs:
        return signal
    found = network.signals[signal]
    return None if isinstance(found, Sum) and not found.terms else signal


def _aims_behind(aim: Aim) -> list[Aim]:
    node, side, beyond = aim
    args = [node.next, *node.history[:1]] if isinstance(node, Slot) else list(node.args)
    constants = [arg for arg in args if arg is not None and not isinstance(arg, Node)]
    if node.op in COMPARISONS:
        # A comparison falls when its first operand rises past the second.
        limit = constants[0] if constants else None
        sides = (-side, side) if node.op in ("lt", "le") else (1, -1)
        return [Aim(arg, way, limit) for arg, way in zip(args, sides, strict=True) if isinstance(arg, Node)]
    if node.op == "select":
        args = args[1:]
    if node.op not in ("slot", "bag", "pick", "either", "select", "min", "max", "convert", "abs", *LOGIC):
        beyond = None
    if node.op in _FALLING or (node.op in ("mul", "div") and any(constant < 0 for constant in constants)):
        side = -side
    ways = [side, -side if node.op == "sub" else side]
    return [Aim(arg, ways[min(index, 1)], beyond) for index, arg in enumerate(args) if isinstance(arg, Node)]
