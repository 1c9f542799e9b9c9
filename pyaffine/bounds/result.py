"""The entry point of the layer, and the questions that its result answers."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property

from pyaffine.bounds import explanations, pictures
from pyaffine.bounds.concrete import Stimulus
from pyaffine.bounds.context import Context
from pyaffine.bounds.ledger import Overflow
from pyaffine.bounds.looping import run_loop
from pyaffine.bounds.plan import Plan
from pyaffine.bounds.refinement import Refinement
from pyaffine.bounds.stimuli import find_stimuli
from pyaffine.circuit.nodes import Loop, Node, Statement, Stop
from pyaffine.domain.interval import Interval
from pyaffine.loops.budget import Budget
from pyaffine.results import Envelope, Region
from pyaffine.settings import Settings, Side


def bound(
    circuit: Sequence[Statement], settings: Settings, progress: Callable[[float], None] | None = None
) -> "Bounds":
    """`progress` is told, as a number that rises from 0 toward 1, how far a search has come."""
    search = Refinement(Context(Plan(circuit), settings, Budget().times(settings.effort), run_loop), progress)
    search.refine()
    return Bounds(search)


class Bounds:
    """`ranges` holds every value of each key, in every run. A key that is absent is never reached."""

    def __init__(self, search: Refinement) -> None:
        self._search = search
        found = search.ranges
        self.ranges: dict[Hashable, Interval] = {key: found[key] for key in search.records if key in found}
        self.refusals: list[object] = [key.refusal for key in found if isinstance(key, Stop)]
        self.overflows: list[Node] = [key.node for key in found if isinstance(key, Overflow)]
        self.work: int = search.context.meter.spent

    def attained(self, key: Hashable) -> tuple[float, float] | None:
        """Values that inputs are known to reach or approach."""
        return explanations.attained(self._search, key)

    def owed(self, key: Hashable) -> dict[str, float]:
        """Shares of the width, by input, "approximation" and "rounding". Empty if it is zero or infinite."""
        return explanations.owed(self._search, key)

    def cause(self, key: Hashable) -> tuple[str, object] | None:
        """Why an end has no bound, and the site of the loop or node where that begins."""
        return explanations.cause(self._search, key)

    def blame(self, key: Hashable) -> Node | None:
        """The operation that cost the most precision."""
        return explanations.blame(self._search, key)

    def stimuli(self, key: Hashable, side: Side, beyond: float | None = None) -> Iterator[Stimulus]:
        """A few inputs that may take the key to this end or past `beyond`, best first, to be replayed."""
        return find_stimuli(self._search, key, 1 if side == "high" else -1, beyond)

    @cached_property
    def invariants(self) -> list[tuple[Loop, str, dict[str, str]]]:
        """For each loop that needed one: the method, and each slot's form."""
        return pictures.invariants(self._search)

    def envelope(self, key: Hashable) -> Envelope | None:
        return pictures.envelope(self._search, key)

    def region(self, key: Hashable) -> Region | None:
        return pictures.region(self._search, key)
