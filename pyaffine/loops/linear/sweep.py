"""Works through the parts of a network in order, so that a part with no bound spoils only what reads it."""

import math
from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np

from pyaffine.loops.linear import causes
from pyaffine.loops.linear.feedback import solve_loop
from pyaffine.loops.linear.forms import ZERO, Form, Source
from pyaffine.loops.linear.graph import Part, cut_loop, loop_rows, parts
from pyaffine.loops.linear.ledger import Ledger
from pyaffine.loops.linear.margins import SAFE, TINY
from pyaffine.loops.linear.network import Delay, Sum
from pyaffine.loops.linear.reading import Reading, read
from pyaffine.loops.linear.recursion import SLOWEST_RUN, Recursion
from pyaffine.loops.linear.response import IMPULSE

Cache: TypeAlias = dict[Hashable, Any]

_NO_CUTS: dict[int, int] = {}
_MOST_CUTS = 256
_LARGEST_LOOP = 250_000  # cuts times signals
_CACHED_LOOPS = 16
_STEPPED_HORIZON = 1 << 14  # up to here a loop that does not decay is simply run


def sweep(ledger: Ledger, cache: Cache | None = None, wanted: tuple[int, ...] = ()) -> Ledger:
    """Fills the ledger: for all signals, or for the wanted ones, whose samples are then kept."""
    for index in wanted:
        ledger.readers[index] += 1
    lasting = None
    with np.errstate(all="ignore"):  # overflow shows as a sum that is not finite
        for number, members in enumerate(parts(ledger.needs, wanted or range(len(ledger.signals)))):
            looped = len(members) > 1 or members[0] in ledger.needs[members[0]]
            part = cut_loop(ledger.signals, members) if looped else Part(members, _NO_CUTS)
            ledger.parts.append(part)
            for index in members:
                ledger.part_of[index] = number
            if ledger.tainted and any(not ledger.tainted.isdisjoint(ledger.needs[i]) for i in members):
                ledger.tainted.update(members)
            cause = _inherited_cause(ledger, members)
            if not looped:
                ledger.ranges.narrow(members[0], *ledger.ranges.evaluate(members[0]))
                if cause is None:
                    _solve_signal(ledger, members[0])
            elif cause is None:
                cause = _solve_part(ledger, part, cache)
            if cause is not None:
                _give_up(ledger, members, looped, cause)
            if members[0] in ledger.tainted and not ledger.trusting and any(map(ledger.is_rough, members)):
                if lasting is None:
                    from pyaffine.loops.linear.lasting import Lasting  # most networks never need it

                    lasting = Lasting(ledger)
                lasting.improve(number)
            ledger.release(members)
    return ledger


def _inherited_cause(ledger: Ledger, part: list[int]) -> str | None:
    for index in part:
        for other in ledger.needs[index]:
            if other in ledger.causes:
                return ledger.causes[other]
        if ledger.origins.form(index) is None:
            return causes.NO_INPUT_BOUND
    return None


def _solve_signal(ledger: Ledger, index: int) -> None:
    signal = ledger.signals[index]
    form = ledger.linear_form(index, {})
    if (
        isinstance(signal, Delay) and ledger.budget.horizon is None and ledger.origins.form(index) is ZERO
    ):  # the same values, after zeros
        low, high, doubt = ledger.readings[signal.source]
        low, high = min(low, 0.0), max(high, 0.0)
    else:
        low, high, doubt = read(form, ledger.budget)
    if isinstance(signal, Sum) and (signal.rounding or signal.spreads):
        spread = ledger.ranges.spread(signal) if signal.spreads else 0.0
        size = max(-low, high)
        rounding = signal.rounding * (size + spread + max(-signal.low, signal.high)) * SAFE + TINY
        form = Form(form.responses, (form.slack + spread + rounding) * SAFE, form.rounded + rounding)
        extra = (spread + rounding) * SAFE + 2.0**-51 * size
        low, high, doubt = low - extra, high + extra, doubt + 2 * extra
    ledger.record(index, form, Reading(low, high, doubt))


def _solve_part(ledger: Ledger, loop: Part, cache: Cache | None) -> str | None:
    """Returns the cause if the loop gets no forms."""
    if len(loop.cuts) > _MOST_CUTS or len(loop.cuts) * len(loop.order) > _LARGEST_LOOP * ledger.budget.effort:
        return causes.TOO_MANY_STATES
    recursion = _recursion(ledger, loop, cache)
    steps = ledger.budget.steps(0, recursion.stride)
    near = steps is not None and (steps <= _STEPPED_HORIZON or ledger.trusting or recursion.radius is None)
    failure = solve_loop(ledger, loop, recursion) if near or recursion.may_decay() else "decay"
    spreading = any(isinstance(s := ledger.signals[i], Sum) and s.spreads for i in loop.order)
    slow = recursion.radius is not None and recursion.radius > SLOWEST_RUN
    rough = (failure or slow) and not spreading and any(map(ledger.is_rough, loop.cuts))
    if rough or not recursion.may_decay():
        ledger.tainted.update(loop.order)
    if failure is None:
        return None
    if failure == "decay" or not recursion.may_decay():
        return causes.of_recursion(recursion)
    return causes.SPREAD_GAIN if failure == "spreads" else causes.ROUNDING_GAIN


def _recursion(ledger: Ledger, loop: Part, cache: Cache | None) -> Recursion:
    rows = loop_rows(ledger.signals, loop)
    ledger.budget.work += 100 + 10 * len(loop.order)
    if cache is None:
        return Recursion(rows)
    loops: dict[Hashable, Recursion] = cache.setdefault("linear loops", {})
    key = tuple(tuple(row.items()) for row in rows)
    if key not in loops:
        if len(loops) >= _CACHED_LOOPS:
            del loops[next(iter(loops))]
        loops[key] = Recursion(rows)
    return loops[key]


def _give_up(ledger: Ledger, part: list[int], looped: bool, cause: str) -> None:
    """Falls back on intervals. A signal that they do bound is a new source for what reads it."""
    if looped:
        ledger.ranges.iterate(part)
    for index in part:
        low, high = ledger.ranges.low[index], ledger.ranges.high[index]
        if math.isfinite(high - low):
            ledger.record(
                index, Form({Source(low, high, summed=True): IMPULSE}), Reading(low, high, math.inf)
            )
        else:
            ledger.causes[index] = cause
