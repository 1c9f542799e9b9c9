"""Runs an entry on concrete inputs, in the same walk that analyzed it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyaffine.analysis.calling import Caller
from pyaffine.analysis.inputs import Feed
from pyaffine.analysis.scripts import Script
from pyaffine.analysis.tracing import Trace
from pyaffine.analysis.walks import walk
from pyaffine.circuit.nodes import DRAW, Input
from pyaffine.semantics import operators
from pyaffine.semantics.control import Dead, NotConstant, OverBudget
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.modules import Module
from pyaffine.semantics.values import Value

MOST_STEPS = 400_000
LEAD_IN = 600  # outputs beyond a loop's own passes, for those that were peeled


@dataclass
class Replay:
    seen: dict[Any, list[Any]] = field(default_factory=dict)  # the least and the greatest, by name or check
    calls: list[tuple[str, dict[str, object]]] = field(default_factory=list)
    draws: list[float] = field(default_factory=list)
    outputs: list[Any] = field(default_factory=list)  # only when plots are asked for
    steps: int = 0


def replay(trace: Trace, script: Script, most_steps: int = MOST_STEPS) -> Replay:
    """A run that is cut short still counts: what it reached, it reached."""

    def run(m: Machine, module: Module) -> Replay:
        found = Replay(m.ledger.replayed)

        def oracle(node: Input) -> int | float:
            value = script.value(node, len(found.draws))
            if node.address == DRAW:
                found.draws.append(value)
            return value

        def on_call(name: str, arguments: dict[str, Value]) -> None:
            found.calls.append((name, {key: _plain(m, value) for key, value in arguments.items()}))

        def on_result(value: Value) -> None:
            with suppress(NotConstant):
                plain = _plain(m, value)
                found.outputs.extend(
                    plain if isinstance(plain, list) and type(value) is not tuple else [plain]
                )

        m.oracle, m.most_steps = oracle, m.steps + most_steps
        calls = script.calls if trace.caller.keeps_state else 1
        outputs = 8 * max(script.passes, script.length) + LEAD_IN
        with suppress(Dead, OverBudget):
            Caller(
                m, module, trace.name, calls, outputs, on_call, on_result if settings.plots else None
            ).run()
        found.steps = m.steps
        return found

    settings = replace(trace.settings, arithmetic="machine")
    return walk(trace.source, settings, trace.hints, set(), run)


def _plain(m: Machine, value: Value) -> object:
    def listed(value: Any) -> object:
        if isinstance(value, (np.ndarray, np.generic)):
            return value.tolist()
        return [listed(part) for part in value] if isinstance(value, (list, tuple)) else value

    return listed(operators.constant(m, value.source if isinstance(value, Feed) else value))
