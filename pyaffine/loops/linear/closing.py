"""Closes a loop: from the forms that drive its cuts to the forms of the cuts themselves."""

import math
from collections.abc import Sequence

import numpy as np

from pyaffine.loops.linear.budget import Budget
from pyaffine.loops.linear.forms import Form, Source
from pyaffine.loops.linear.margins import SAFE, TINY, Array, settle
from pyaffine.loops.linear.reading import limits
from pyaffine.loops.linear.recursion import Recursion, Solved
from pyaffine.loops.linear.response import unknown

_NOTHING = unknown(0.0)


class Closure:
    """y = Σ response ∗ source + Σ unit response ∗ mend, exactly, for one new source `mend` at each cut.

    The mends take up all that is left: mend = Σ residual ∗ source, themselves included, + the drive's slack.
    `copies` is how many arrays as long as each response will be alive at once.
    """

    def __init__(
        self,
        recursion: Recursion,
        drives: Sequence[Form],
        copies: int,
        budget: Budget,
        *,
        brief: bool = False,
    ) -> None:
        self.mends = [Source(0.0, 0.0) for _ in drives]
        self.solved: dict[Source, Solved] = {}
        self._drives = drives
        room = budget.room() // copies  # in samples for one cut, shared between all sources
        units = recursion.units(
            budget.limit(room // (2 if brief else 1 + 2 * len(drives))), budget, brief=brief
        )
        room -= sum(len(unit.responses[0].taps) for unit in units)
        self.solved.update(zip(self.mends, units, strict=True))
        size = len(drives)
        echoes = np.array([unit.plus + unit.minus for unit in units]).T
        self.decays = settle(echoes * SAFE, np.ones(size)) is not None
        if not self.decays and budget.horizon is None:
            return
        gains = np.array([[r.gain for r in unit.responses] for unit in units]).T
        sizes: dict[Source, float] = {}
        for drive in drives:
            for source, response in drive.responses.items():
                sizes[source] = sizes.get(source, 0.0) + response.gain * source.magnitude
        largest = np.zeros(size)
        ranked = sorted(sizes, key=lambda source: -sizes[source])
        for place, source in enumerate(ranked):
            total = sum(sizes[other] for other in ranked[place:]) + TINY
            share = 0.8 * sizes[source] / total if total < math.inf else 0.0
            limit = budget.limit(int(room * max(share, 1 / (len(ranked) - place + 1))))
            floor = largest / source.magnitude if source.magnitude else np.zeros(size)
            responses = [drive.responses.get(source, _NOTHING) for drive in drives]
            self.solved[source] = solved = recursion.respond(responses, gains, floor, limit, budget)
            room -= len(solved.responses[0].taps)
            if not source.held:  # an offset or a start says nothing of the width that follows
                largest = np.maximum(largest, [r.gain * (source.high - source.low) for r in solved.responses])

    def forms(self) -> list[Form]:
        return [
            Form({source: solved.responses[cut] for source, solved in self.solved.items()})
            for cut in range(len(self.mends))
        ]

    def leftovers(self, unknowns: Sequence[Source]) -> Array:
        """Bounds on the mends, as rows over the magnitudes of the unknown sources and then 1."""
        rows = np.zeros((len(self.mends), len(unknowns) + 1))
        rows[:, -1] = [drive.slack + TINY for drive in self._drives]
        places = {source: place for place, source in enumerate(unknowns)}
        for source, solved in self.solved.items():
            if source in places:
                rows[:, places[source]] = solved.plus + solved.minus
            else:
                rows[:, -1] += (solved.plus + solved.minus) * source.magnitude
        return rows * SAFE

    def lean(self, noises: Array) -> None:
        """Narrows each end of the mends on its own, given bounds on the noise that enters at the cuts.

        A long tail that was cut from a positive loop only pushes one way. This step makes its bound exact.
        """
        size = len(self.mends)
        base = np.tile(noises + [drive.slack + TINY for drive in self._drives], 2)
        gains = np.zeros((2 * size, 2 * size))
        for source, solved in self.solved.items():
            if source in self.mends:
                place = self.mends.index(source)
                gains[:, place] = np.concatenate([solved.plus, solved.minus])
                gains[:, size + place] = np.concatenate([solved.minus, solved.plus])
                continue
            for cut in range(size):
                low, high = limits(source, solved.plus[cut], solved.minus[cut])
                base[cut] += high
                base[size + cut] -= low
        if (ends := settle(gains, base * SAFE)) is not None:
            for place, mend in enumerate(self.mends):
                mend.high = min(mend.high, float(ends[place]))
                mend.low = max(mend.low, -float(ends[size + place]))
