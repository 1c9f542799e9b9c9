"""Runs a loop: unrolled while that is cheap, otherwise once, from a state that stands for every pass."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from pyaffine.semantics import limits
from pyaffine.semantics.control import Dead
from pyaffine.semantics.invariance import clocks, fusion
from pyaffine.semantics.invariance.clocks import Cycle
from pyaffine.semantics.invariance.closing import Closing
from pyaffine.semantics.invariance.opening import Opening
from pyaffine.semantics.invariance.plan import Plan
from pyaffine.semantics.invariance.trial import Trial
from pyaffine.semantics.limits import ENDLESS

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Checkpoint, Machine

PATIENCE = 3  # times that peeling is tried for one cell
MOST_PEELS = 40
MOST_ADJUSTMENTS = 4  # times that passes are peeled for the sake of precision alone


def repeat(m: Machine, one_pass: Callable[[], object], passes: int | None) -> NoReturn:
    """Calls `one_pass` until every run has left it. `passes` is the most there can be, if known."""
    site = m.site

    def run() -> None:
        m.site = site
        m.spend()
        one_pass()
        m.site = site

    while m.oracle is not None or (passes is not None and 0 <= passes <= 16):
        run()
        if passes is not None and m.oracle is None:
            passes -= 1
            passes = None if passes < 0 else passes
    if passes != ENDLESS:
        saved = m.checkpoint()
        _unroll(m, run, passes)
        m.restore(saved)
    Generaliser(m, run, endless=passes is None or passes == ENDLESS).finish()


def _unroll(m: Machine, run: Callable[[], None], passes: int | None) -> None:
    """Returns only if the loop is not worth unrolling."""
    size, steps, waiting = m.builder.size, m.steps, len(m.pending)
    short = m.trials or (passes is not None and passes <= limits.LONG_LOOP)
    budget = limits.UNROLLED_NODES if short and passes is not None else limits.UNROLLED_NODES_WHEN_LONG
    most_steps = (limits.UNROLLED_STEPS if passes else limits.UNROLLED_STEPS_WHEN_OPEN) * m.settings.effort
    done = 0
    while True:
        run()
        done += 1
        scale = max(passes or 0, done) / done if done > 2 else 1
        if (m.builder.size - size) * scale > budget or (m.steps - steps) * scale > most_steps:
            return
        if len(m.pending) > waiting and (passes is None or passes > limits.LONG_LOOP):
            return


class Generaliser:
    def __init__(self, m: Machine, run: Callable[[], None], endless: bool) -> None:
        self.m = m
        self.run = run
        self.endless = endless
        self.site = m.site
        self.period = 1
        self._misfits: Counter[object] = Counter()
        self._peels = 0
        self._size = m.builder.size
        self._adjustments = 0
        self._start, self._waiting = m.state, len(m.pending)

    def finish(self) -> NoReturn:
        m = self.m
        self._peel(m.hints.peeled.get(self.site, 0))
        while True:
            saved = m.checkpoint()
            plan = Plan()
            while True:
                m.restore(saved)
                grown = plan.grown  # then its length is a counter, whose tests tell when a window is full
                trial, goes_on = self._try(plan)
                size = m.builder.size - saved.mark.size
                flips = self._affordable(trial.flips, size) if grown or not trial.retry else 0
                if trial.misfits or flips or not trial.retry:
                    break
            if not goes_on and not plan.objects():
                m.restore(saved)
                self.run()  # no run comes round again, so this leaves for good
            elif trial.misfits or flips:
                m.restore(saved)
                self._misfits.update(trial.misfits)
                self._peels += 1
                if (
                    trial.swaps
                    and self.period == 1
                    and max(self._misfits.values(), default=0) == PATIENCE - 1
                ):
                    self.period = 2  # two buffers that change places are back after two passes
                self._adjustments += not trial.misfits
                if trial.misfits:
                    self._peel(
                        max(1, self._peels - 2 * PATIENCE)
                    )  # faster while a line fills with another type
                else:
                    self._peel_if_cheap(flips)
            elif not self._retime(trial, saved, size):
                if goes_on:
                    early, exits = m.pending[self._waiting : saved.pending], m.pending[saved.pending :]
                    fusion.fuse(m, trial, self._start, early, exits)
                raise Dead

    def _peel(self, passes: int) -> None:
        for _ in range(passes):
            self.run()

    def _stubborn(self, cell: object) -> bool:
        spent = self.m.builder.size - self._size > limits.PEELED_NODES
        return self._misfits[cell] >= PATIENCE or self._peels >= MOST_PEELS or spent

    def _try(self, plan: Plan) -> tuple[Trial, bool]:
        m = self.m
        m.site = self.site
        trial = Trial(m, plan)
        trial.loop.endless = self.endless
        opening = Opening(trial)
        opening.prepare()
        m.builder.statements.append(trial.loop)
        with m.builder.inside(trial.loop.body, m.state.path):
            opening.open()
            m.trials.append(trial)
            try:
                self._peel(self.period)
                Closing(opening, self._stubborn).close()
                trial.loop.again = m.guard
            except Dead:
                trial.loop.again = False
            finally:
                m.trials.pop()
        return trial, trial.loop.again is not False

    def _affordable(self, flips: list[int], size: int) -> int:
        """How many passes to peel, so that tests on the count are settled."""
        if self._adjustments >= MOST_ADJUSTMENTS:
            return 0
        fitting = [
            flip for flip in flips if flip <= 2 * limits.LONGEST_PERIOD and flip * size <= limits.PEELED_NODES
        ]
        return max(fitting, default=0) * self.period

    def _retime(self, trial: Trial, saved: Checkpoint, size: int) -> bool:
        """Peels and unrolls so that a clock in the loop becomes a constant. False if there is none."""
        m = self.m
        if self.period > 1 or self._adjustments >= MOST_ADJUSTMENTS:
            return False
        longest = min(limits.LONGEST_PERIOD, limits.PEELED_NODES // max(size, 1))
        turning = {len(trial.starts[target].cells) for target in trial.plan.rings if target in trial.starts}
        cycles = [
            Cycle(0, period) for period, modulus in trial.periods if trial.inexact or modulus not in turning
        ]
        counters, coefficients = clocks.counters(trial), clocks.coefficients(trial)
        if not (counters or coefficients or any(1 < cycle.length <= longest for cycle in cycles)):
            return False
        m.restore(saved)
        passes = limits.LONGEST_WARM_UP if coefficients else 2 * longest + 2
        cycles += clocks.sample(m, self.run, counters + coefficients, passes, 2 * limits.PEELED_NODES)
        m.restore(saved)
        lead, period = 0, 1
        for cycle in cycles:
            if math.lcm(period, cycle.length) <= longest:
                lead, period = max(lead, cycle.lead), math.lcm(period, cycle.length)
        self._adjustments = self._adjustments + 1 if lead or period > 1 else MOST_ADJUSTMENTS
        if self._peel_if_cheap(lead):
            self.period = period
        return True

    def _peel_if_cheap(self, passes: int) -> bool:
        """Passes may cost more as they go, as when a window fills."""
        m, saved = self.m, self.m.checkpoint()
        for _ in range(passes):
            self.run()
            if m.builder.size - saved.mark.size > limits.PEELED_NODES:
                m.restore(saved)
                self._adjustments = MOST_ADJUSTMENTS
                return False
        return True
