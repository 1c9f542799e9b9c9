"""Walks one entry into a circuit."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from pyaffine.analysis.calling import Caller
from pyaffine.analysis.walks import walk
from pyaffine.circuit.nodes import Statement
from pyaffine.circuit.simplify import simplify
from pyaffine.semantics.control import Dead, Hints
from pyaffine.semantics.ledger import Ledger
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.modules import Module
from pyaffine.semantics.slicing import outline_of
from pyaffine.settings import Settings
from pyaffine.source.files import SourceFile


@dataclass
class Trace:
    source: SourceFile
    name: str
    settings: Settings
    hints: Hints
    circuit: list[Statement]
    ledger: Ledger
    caller: Caller

    @property
    def owner(self) -> str:
        """The name that the entry's own variables are recorded under."""
        return (self.caller.entry and self.caller.entry.function.owner) or self.name


def trace_entry(source: SourceFile, name: str, settings: Settings) -> Trace:
    """Raises `Incomplete` and `OverBudget`."""
    hints = Hints()

    def run(m: Machine, module: Module) -> Trace:
        caller = Caller(m, module, name)
        with suppress(Dead):
            caller.run()
        for function, variable in outline_of(source).idle_writers(module.needed):
            m.ledger.assume(f"nothing calls `{function}`, which changes `{variable}`")
        circuit = simplify([*m.modules.prelude, *m.builder.statements], settings.horizon is not None)
        return Trace(source, name, settings, hints, circuit, m.ledger, caller)

    return walk(source, settings, hints, {name.partition(".")[0]}, run)
