"""Applies the paper's (i, c, join) scheme to a loop whose first i passes are done."""

from collections import deque
from collections.abc import Hashable

from pyaffine.bounds.passes import Cell, State
from pyaffine.bounds.study import Study
from pyaffine.circuit.nodes import Slot
from pyaffine.domain.form import shift
from pyaffine.domain.interval import Interval
from pyaffine.domain.number import Number
from pyaffine.loops.scheme import Bound, Iteration
from pyaffine.settings import Scheme


def apply_scheme(study: Study, scheme: Scheme, is_forced: bool = True) -> None:
    context, shape, length = study.context, study.shape, scheme.cycle
    seen: dict[Hashable, Interval] = {}

    def with_copies(bound: Bound[Slot]) -> Bound[Slot]:
        """A delayed copy is bounded by its own start and its source, by induction over time."""
        bound = dict(bound)
        for slot, source in shape.copies.items():
            values = study.state.distinct(slot) + ([bound[source]] if source in bound else [])
            bound.update(iteration.join_all({slot: values}))
        return bound

    def shifted(slot: Slot, number: Number | None) -> Cell:
        limits = number and slot in study.head and number.interval.meet(study.head[slot])
        if limits and slot.kind.format == "integer":
            limits = limits.as_integers()
        if not number or not limits:
            return None
        return Number(limits, None if slot.pooled else number.form and shift(number.form, context.symbols))

    def cycle(bound: Bound[Slot], record: bool = False) -> dict[Slot, list[Number]]:
        bound = with_copies(bound)
        sizes = {slot: min(len(slot.history), length) for slot in shape.loop.slots}
        cells = {
            slot: deque((shifted(slot, bound.get(slot)) for _ in range(n)), n) for slot, n in sizes.items()
        }
        state = State(study.state.outside, cells, study.count)
        for index in range(length):
            walker = study.new_pass(forms=True, seen=seen if record and index == length - 1 else None)
            if not walker.advance(state)[0]:
                return {}
        return {slot: state.distinct(slot) for slot in shape.checked}

    # A forced scheme runs to its end, however long the cycle that was asked for.
    may_continue = context.meter.allow(context.budget.total) if is_forced else study.may_continue
    iteration = Iteration(scheme, shape.checked, cycle, context.symbols.next, may_continue)

    # Every later state is a whole number of cycles from one of the first c.
    state = study.state.copy()
    first = {slot: state.distinct(slot) for slot in shape.checked}
    for _ in range(length):
        if not study.new_pass(forms=True, seen=seen).advance(state)[0]:
            break
        for slot in shape.checked:
            if (cell := state.cells[slot][-1]) is not None:
                first[slot].append(cell if isinstance(cell, Number) else Number.constant(cell))
    bound = iteration.run(first, may_give_up=not is_forced)
    if bound is None:
        return
    cycle(bound, record=True)

    lost = len(study.unbounded())
    bound = with_copies(bound)
    study.learn_all(seen)
    study.learn_heads({slot: bound[slot].interval if slot in bound else None for slot in shape.checked})
    if is_forced or len(study.unbounded()) < lost:
        widening = "" if scheme.widen_after is None else f", widened after {scheme.widen_after}"
        join = "∇" if scheme.join == "nabla" else "mub"
        study.methods[f"({int(study.count.low)}, {length}, {join}) scheme{widening}"] = None
        study.head_forms = {slot: number.form for slot, number in bound.items() if number.form}
