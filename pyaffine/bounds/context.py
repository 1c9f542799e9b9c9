"""What all evaluations of one circuit share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pyaffine.bounds.bundles import Bundles
from pyaffine.bounds.graph import upstream
from pyaffine.bounds.operations import is_bookkeeping
from pyaffine.bounds.path import Path
from pyaffine.bounds.plan import Plan
from pyaffine.bounds.shape import Shape
from pyaffine.circuit.nodes import NOISE, Input, Loop, Node
from pyaffine.domain.form import Symbols
from pyaffine.domain.interval import Interval
from pyaffine.domain.number import Number
from pyaffine.loops.budget import Budget, Meter
from pyaffine.settings import Settings

if TYPE_CHECKING:
    from pyaffine.bounds.study import Study
    from pyaffine.bounds.walker import Walker

MIXED = "several inputs"


@dataclass
class Context:
    plan: Plan
    settings: Settings
    budget: Budget
    run_loop: Callable[[Walker, Loop, list[Path]], list[Path]]
    meter: Meter = field(default_factory=Meter)
    symbols: Symbols = field(default_factory=Symbols)
    responses: dict[Any, Any] = field(default_factory=dict)  # the linear solver's cache
    studies: dict[object, Study] = field(default_factory=dict)  # of nested loops, by what they read
    turns: dict[Loop, float] = field(default_factory=dict)  # the most passes of each loop under study
    is_in_piece: bool = False  # the entry's inputs have been cut, so loops are studied many times over
    boxed: set[Loop] = field(default_factory=set)  # those for which a box is worth seeking in a piece
    in_time: Callable[[], bool] = lambda: True  # of the innermost loop under study
    _shapes: dict[Loop, Shape] = field(default_factory=dict)
    _sources: dict[Node, str] = field(default_factory=dict)
    _constants: dict[tuple[type, float, bool], Number] = field(default_factory=dict)

    @cached_property
    def bundles(self) -> Bundles:
        return Bundles(self.symbols, self.charge)

    @property
    def machine(self) -> bool:
        return self.settings.arithmetic == "machine"

    @property
    def is_exhausted(self) -> bool:
        return self.meter.spent > self.budget.total or not self.in_time()

    def charge(self, work: int) -> None:
        self.meter.spent += work

    def shape(self, loop: Loop) -> Shape:
        if loop not in self._shapes:
            self._shapes[loop] = Shape(loop, self.plan)
        return self._shapes[loop]

    def source_behind(self, node: Node) -> str:
        """The input that the node's range is owed to, or MIXED if there are several."""
        if node not in self._sources:
            found: list[str] = []
            for each in upstream([node]):
                if isinstance(each, Input) and each.source in self.signals and each.source not in found:
                    found.append(each.source)
                    if len(found) == min(len(self.signals), 2):
                        break
            self._sources[node] = MIXED if len(found) > 1 else found[0] if found else "approximation"
        return self._sources[node]

    @cached_property
    def signals(self) -> set[str]:
        """The sources that a width can be owed to."""
        sources = {node.source for node in self.plan.statements if isinstance(node, Input)}
        return {source for source in sources if source not in NOISE and not is_bookkeeping(source)}

    def constant(self, value: float, forms: bool = True) -> Number:
        key = type(value), value, forms
        number = self._constants.get(key)
        if number is None:
            value = int(value) if isinstance(value, bool) else value
            number = self._constants[key] = (
                Number.constant(value) if forms else Number(Interval(value, value))
            )
        return number
