"""Turns a stimulus of the circuit into the value of every input of a real run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pyaffine.analysis.inputs import LENGTH, Address
from pyaffine.bounds import Stimulus
from pyaffine.circuit.integers import Linear
from pyaffine.circuit.nodes import DRAW, Input, Loop, Node, Statement


@dataclass
class Script:
    """An input that is not listed is zero, or the nearest to zero that its range allows."""

    values: dict[Address, int | float] = field(default_factory=dict)
    draws: list[int | float] = field(default_factory=list)
    length: int = 1  # of each sequence whose own is not listed
    calls: int = 1
    passes: int = 1

    def value(self, node: Input, drawn: int) -> int | float:
        address = node.address
        if isinstance(address, Address):
            wanted = self.values.get(address, self.length if address.steps[-1:] == (LENGTH,) else 0)
        else:
            wanted = self.draws[drawn] if address == DRAW and drawn < len(self.draws) else 0
        value = min(max(wanted, node.low), node.high)
        return int(value) if node.kind.format == "integer" else float(value)


def _inputs(body: Sequence[Statement], loop: Loop | None = None) -> Iterator[tuple[Input, Loop | None]]:
    for statement in body:
        if isinstance(statement, Input):
            yield statement, loop
        elif isinstance(statement, Loop):
            yield from _inputs(statement.body, statement)


def script_for(circuit: Sequence[Statement], stimulus: Stimulus) -> Script:
    script = Script(passes=max(stimulus.passes.values(), default=1))
    inputs = list(_inputs(circuit))
    lengths = {
        node for node, _ in inputs if isinstance(node.address, Address) and LENGTH in node.address.steps
    }
    draws: dict[object, list[list[int | float]]] = {}
    late = []
    for node, loop in inputs:
        given = stimulus.values.get(node)
        passes = stimulus.passes.get(loop, 0) if loop else 1
        values = list(given) if hasattr(given, "__len__") else [0 if given is None else given] * passes  # type: ignore[arg-type]
        if node.address == DRAW:
            draws.setdefault(loop or node, []).append(values)
        elif isinstance(node.address, Address) and (given is not None or node not in lengths):
            late.append((node.address, loop, values, given is not None))
    for group in draws.values():
        script.draws += [value for together in zip(*group, strict=False) for value in together]
    # Indices that count from the end need the length, which the others settle.
    for from_end in (False, True):
        for address, loop, values, given in late:
            steps = [step for step in address.steps if isinstance(step, Linear)]
            if from_end == any(atom in lengths for step in steps for atom, _ in step.terms):
                _place(script, address, loop, values, given, lengths, stretch=not from_end)
    if not any(loop and any(isinstance(s, Linear) and s.terms for s in a.steps) for a, loop, *_ in late):
        script.length = max(script.length, script.passes)
    return script


def _place(
    script: Script,
    address: Address,
    loop: Loop | None,
    values: list[int | float],
    given: bool,
    lengths: set[Input],
    stretch: bool,
) -> None:
    count = loop.count if loop else None

    def line(linear: Linear) -> tuple[int, int]:
        ends = sum(factor * script.length for atom, factor in linear.terms if atom in lengths)
        return linear.constant + ends, linear.coefficient(count) if isinstance(count, Node) else 0

    call, steps = (
        line(address.call),
        [line(step) if isinstance(step, Linear) else step for step in address.steps],
    )
    for t, value in enumerate(values):
        if given or t + 1 == len(values):
            where = [step if isinstance(step, str) else Linear(step[0] + t * step[1]) for step in steps]
            at = Address(Linear(call[0] + t * call[1]), address.parameter, tuple(where))
            if given:
                script.values[at] = value
            script.calls = max(script.calls, at.call.constant + 1)
            if stretch:
                script.length = max(
                    [script.length, *(step.constant + 1 for step in where if isinstance(step, Linear))]
                )
