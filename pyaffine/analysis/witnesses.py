"""Searches for the input that takes a variable furthest, or breaks a check. Only a replay counts."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

from pyaffine.analysis import replay
from pyaffine.analysis.inputs import LENGTH, Address
from pyaffine.analysis.replay import Replay
from pyaffine.analysis.scripts import Script, script_for
from pyaffine.analysis.tracing import Trace
from pyaffine.bounds import Bounds, Stimulus
from pyaffine.circuit.integers import Linear
from pyaffine.circuit.nodes import Input, Loop
from pyaffine.circuit.walk import loops_in, nodes_in
from pyaffine.settings import Side

LONGEST_SCRIPT = 3_000_000
REPLAY_OVERHEAD = 500  # in steps


class Reached(NamedTuple):
    value: int | float
    run: Replay


class Witnesses:
    def __init__(self, trace: Trace, bounds: Bounds, steps: int) -> None:
        self.trace = trace
        self.bounds = bounds
        self.steps = steps  # left for all replays together
        self.long_shot = steps // 16  # for each candidate after the most likely one
        self.runs: list[Replay] = []

    def furthest(
        self, key: Hashable, side: Side, enough: Callable[[int | float], bool], beyond: float | None = None
    ) -> Reached | None:
        """The best that a replay reaches. The search ends at the first value that is `enough`."""
        best = self._best(key, side)
        if best is not None and enough(best.value):
            return best
        for likely, script in self._scripts(key, side, beyond):
            if self.steps <= 0:
                break
            if max(script.length, script.calls) <= LONGEST_SCRIPT:
                steps = self.steps if likely else min(self.steps, self.long_shot)
                self.runs.append(replay.replay(self.trace, script, steps))
                self.steps -= self.runs[-1].steps + script.length + REPLAY_OVERHEAD
                if (best := self._best(key, side)) and enough(best.value):
                    break
        return best

    def _best(self, key: Hashable, side: Side) -> Reached | None:
        found = [Reached(run.seen[key][side == "high"], run) for run in self.runs if key in run.seen]
        return (max if side == "high" else min)(found, key=lambda each: each.value, default=None)

    def _scripts(self, key: Hashable, side: Side, beyond: float | None) -> Iterator[tuple[bool, Script]]:
        """Each with whether it is likely enough to be worth a long replay."""
        circuit = self.trace.circuit
        for rank, stimulus in enumerate(self.bounds.stimuli(key, side, beyond)):
            yield rank == 0, script_for(circuit, stimulus)
        inputs = [node for node in nodes_in(circuit) if isinstance(node, Input) and node.address is not None]
        lengths = [n.address for n in inputs if isinstance(n.address, Address) and LENGTH in n.address.steps]
        for end in ("high", "low"):
            values = {node: getattr(node, end) for node in inputs if abs(node.high - node.low) < 1e309}
            script = script_for(circuit, Stimulus(values, dict.fromkeys(loops_in(circuit), 8)))
            yield False, script
        # Short sequences are what break most index checks.
        for size in (1, 2, 3) if lengths else ():
            yield False, replace(script, length=size)
        for address in lengths if len(lengths) > 1 else ():
            yield False, replace(script, values={**script.values, address._replace(call=Linear(0)): 1})
        # A counter needs only time.
        found = self.bounds.ranges.get(key)
        if found and not found.is_finite and isinstance(beyond, int) and 8 < abs(beyond) < self.steps // 4:
            outermost = [loop for loop in circuit if isinstance(loop, Loop)]
            yield True, script_for(circuit, Stimulus({}, dict.fromkeys(outermost, abs(beyond) + 2)))
