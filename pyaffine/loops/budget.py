"""Every limit on the analysis, and the meter that counts work against them.

A unit of work is about one operation on intervals. When a limit is met a bound gets wider, never wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace


@dataclass(frozen=True)
class Budget:
    # Work.
    total: int = 1_500_000  # past this, each loop gets one pass with nothing known about its state
    invariant: int = 100_000  # finding one loop's invariant
    unrolling: int = 60_000  # running one loop pass by pass
    search: int = 130_000  # splitting the inputs of the entry
    step_search: int = 16_000  # splitting inside one loop's step
    trial: int = 30_000  # one run on concrete numbers
    # Counts.
    paths: int = 12  # kept apart in a short block
    split_inputs: int = 10  # more than this behind one variable make splitting hopeless
    warm_up: int = 32  # passes peeled until the tests on the counter settle
    converging: int = 12  # passes unrolled of a loop that exits on its state
    descent: int = 24  # passes that tighten a box
    guesses: int = 7  # attempts at ranges for the operands of nonlinear steps
    longest_cycle: int = 32  # c, when the paper's scheme is the last resort
    terms: int = 40  # of a form, before they are bundled

    def times(self, effort: int) -> "Budget":
        return replace(self, **{item.name: getattr(self, item.name) * effort for item in fields(self)})


class Meter:
    """Counts work. Concrete runs and the linear solver convert theirs to the same unit."""

    __slots__ = ("spent",)

    def __init__(self) -> None:
        self.spent = 0

    def allow(self, work: float, within: Callable[[], bool] | None = None) -> Callable[[], bool]:
        """A test that is true until this much more has been spent, or a larger allowance has run out."""
        end = self.spent + work
        return lambda: self.spent < end and (within is None or within())
