"""Says what a bound is owed to, how much of it is reached, and why one is missing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from math import inf

from pyaffine.bounds.concrete import Stimulus
from pyaffine.bounds.context import MIXED
from pyaffine.bounds.graph import arguments, upstream
from pyaffine.bounds.ledger import Ledger, Overflow
from pyaffine.bounds.operations import CONDITIONS, is_bent, is_bookkeeping, is_whole
from pyaffine.bounds.refinement import Refinement
from pyaffine.bounds.stimuli import first_point
from pyaffine.bounds.study import Study
from pyaffine.bounds.worst import Source, copies_of, sources
from pyaffine.circuit.nodes import NOISE, Input, Node, Operand, Slot, Stop
from pyaffine.domain.interval import Interval
from pyaffine.loops.search import reach

ROUNDING, APPROXIMATION = NOISE
_NAMED_SLOTS = 4
_UNEXPLAINED = 0.01  # of a width: with more than this left over, no shares are given
_MOSTLY = 0.9


def attained(search: Refinement, key: Hashable) -> tuple[float, float] | None:
    bound = search.ranges.get(key)
    if bound is None or key not in search.records:
        return None
    ends = []
    for side in (-1, 1):
        if (found := _solver_reaches(search, key, side)) is not None:
            ends.append(found)
        elif not (search.loops or (key, side) in search.best or search.context.is_exhausted):
            known = reach(search.reached, key, side)
            if known < reach(search.ranges, key, side) - 1e-9 * min(bound.as_floats().width, 1e300):
                search.run(Stimulus(first_point(search, key, side)))
    if len(ends) < 2 and not bound.is_point and _has_bent_state(search):
        search.exercise()
    ends += search.reached.get(key, ())
    reached = Interval(min(ends), max(ends)).meet(bound) if ends else None
    return (reached.low, reached.high) if reached else None


def _has_bent_state(search: Refinement) -> bool:
    """A linear filter's worst input is the solver's to find. Simple waves would not come near it."""
    return not all(search.context.shape(loop).has_linear_state for loop in search.loops)


def _solver_reaches(search: Refinement, key: Hashable, side: int) -> float | None:
    """Only for a plain linear loop that nothing can cut short or skip."""
    best, plan = search.best.get((key, side)), search.context.plan
    ledger = best.ledger if best and best.ledger else search.root
    source = _direct_source(search, ledger, key, side) if search.loops else None
    if source is None or not source.solved.network.is_exact:
        return None
    network, solution = source.solved.network, source.solution
    shape, statement = network.shape, ledger.extremes[key, side].statement
    runs_freely = not (shape.is_nested or shape.exits_on_state or _is_data(shape.loop.guard))
    is_whole_loop = network.nexts is shape.nexts and not network.study.count.low
    sees_every_pass = plan.encloses(shape.loop, statement) or shape.loop.endless
    stops = (each.guard for each in plan.statements if isinstance(each, Stop))
    if not (runs_freely and is_whole_loop and sees_every_pass) or any(
        map(_is_data, [statement.guard, *stops])
    ):
        return None
    starts = [ledger.origins.get(part) for part in solution.owed(source.signal) if isinstance(part, int)]
    found = solution.attained(source.signal) if all(isinstance(node, Input) for node in starts) else None
    return None if found is None else float(found[side > 0])


def _is_data(guard: Operand) -> bool:
    """Whether the guard depends on a signal, and not just on lengths and counts."""
    inputs = (node for node in upstream([guard]) if isinstance(node, Input))
    return any(node.high < inf or not is_whole(node) for node in inputs)


def _direct_source(search: Refinement, ledger: Ledger, key: Hashable, side: int) -> Source | None:
    """The solved signal that the key's extreme is a plain copy of."""
    extreme = ledger.extremes.get((key, side))
    if extreme is None:
        return None
    copied = copies_of(extreme.statement.value)
    found = sources(search.context.plan, ledger, extreme.statement.value, side, None)
    return next((source for source in found if source.aim.node in copied and source.is_proved), None)


def owed(search: Refinement, key: Hashable) -> dict[str, float]:
    bound = search.ranges.get(key)
    if bound is None or not 0 < (width := bound.as_floats().width) < inf or key not in search.records:
        return {}
    widths: defaultdict[str, float] = defaultdict(float)
    for part, amount in _parts(search, key, width).items():
        origin = part if isinstance(part, str) else search.root.origins.get(part)
        if isinstance(origin, Node):
            origin = origin.source if isinstance(origin, Input) else _loss(search, origin)
        widths[origin or APPROXIMATION] += amount
    if widths.keys() <= set(NOISE) and widths[ROUNDING] < width / 2:
        widths = defaultdict(float, _sole_source(search, key, width))
    unnamed = [name for name in widths if name == MIXED or is_bookkeeping(name)]
    if sum(widths.pop(name) for name in unnamed) > _UNEXPLAINED * sum(widths.values()):
        return {}
    sure = sum(amount for name, amount in widths.items() if name != APPROXIMATION)
    if sure and (widths[APPROXIMATION] or search.axes) and (reached := attained(search, key)):
        # Intervals and cutting win back much of what a form loses. What is still lost is not reached.
        share = min(1 - Interval(*reached).as_floats().width / width, 0.999)
        if search.loops and not search.axes and share > 1 - _MOSTLY:
            return {}  # The few waves that were tried may just as well have missed the worst case.
        widths[APPROXIMATION] = sure * share / (1 - share) if share > 1e-9 else 0.0
    total = sum(widths.values())
    return {name: widths[name] / total for name in sorted(widths, key=lambda n: -widths[n]) if widths[name]}


def _sole_source(search: Refinement, key: Hashable, width: float) -> dict[str, float]:
    """No form tells the shares, as in x·y. They are known only if one input is seen to drive the value."""
    values = (statement.value for statement in search.records[key])
    behind = {search.context.source_behind(value) for value in values if isinstance(value, Node)} - set(NOISE)
    reached = attained(search, key) if len(behind) == 1 else None
    if reached is None or Interval(*reached).as_floats().width < _MOSTLY * width:
        return {}
    share = min(Interval(*reached).as_floats().width / width, 1.0)
    return {behind.pop(): share, APPROXIMATION: 1 - share}


def _parts(search: Refinement, key: Hashable, width: float) -> dict[str | int, float]:
    """Widths by source or by symbol, from the solver or the form that comes near the bound."""
    source = _direct_source(search, search.root, key, 1)
    if source and source.solved.ranges[source.signal].width <= 1.1 * width:
        return source.solution.owed(source.signal)
    for side in (1, -1):
        statement, form = search.root.extremes[key, side]
        if form and form.range().width >= width / 2:
            terms = search.context.bundles.unbundled(form)
            origins = (search.root.origins.get(symbol) for symbol in terms)
            if not any(isinstance(origin, Slot) for origin in origins):
                parts: dict[str | int, float] = {s: 2 * abs(weight) for s, weight in terms.items()}
                return {**parts, _loss(search, statement.value): 2 * form.perturbation}
    return {}


def _loss(search: Refinement, value: Operand) -> str:
    """What a node's own symbol stands for. It also carries the errors of arguments that nothing else uses."""
    return APPROXIMATION if _nearest_bend(search, value) else ROUNDING


def _nearest_bend(search: Refinement, value: Operand) -> Node | None:
    uses = search.context.plan.uses
    own = upstream([value], lambda node: node is value or uses[node] <= 1)
    return next(
        (n for n in own if (n is value or uses[n] <= 1) and (is_bent(n) or isinstance(n, Slot))), None
    )


def blame(search: Refinement, key: Hashable) -> Node | None:
    ledger, statements = search.root, search.records.get(key, [])
    extreme = ledger.extremes.get((key, 1))
    if extreme and extreme.form:
        losses = [(abs(weight), ledger.origins.get(symbol)) for symbol, weight in extreme.form.terms.items()]
        losses.append((extreme.form.perturbation, extreme.statement.value))  # type: ignore[arg-type]
        for size, origin in sorted(losses, key=lambda loss: -loss[0]):
            bend = _nearest_bend(search, origin) if size and origin is not None else None
            if bend and _can_lose(bend):
                return bend
    return next(
        (node for node in upstream(statement.value for statement in statements) if _can_lose(node)), None
    )


def _can_lose(node: Node) -> bool:
    return is_bent(node) and node.op not in CONDITIONS and not node.pooled and node.site is not None


def cause(search: Refinement, key: Hashable) -> tuple[str, object] | None:
    bound, ledger = search.ranges.get(key), search.root
    if bound is None or bound.is_finite or key not in search.records:
        return None
    values = [ledger.extremes[key, side].statement.value for side in (1, -1)]
    lost = [
        node for node in upstream(values, lambda node: node in ledger.unbounded) if _is_lost(search, node)
    ]
    # Find where it begins: a node whose arguments all have bounds, or else the state furthest upstream.
    for node in lost:
        if (
            not isinstance(node, Slot)
            and node.op != "count"
            and not any(_is_lost(search, a) for a in arguments(node))
        ):
            return _local_cause(ledger, node)
    studies = [
        (n, study) for n in lost if isinstance(n, Slot) and not n.pooled and (study := _study_of(search, n))
    ]
    for slot, study in studies:
        if slot in study.unbounded() and not _only_fed(slot, [other for other, _ in studies]):
            return _state_cause(study, slot, [other for other, owner in studies if owner is study])
    for node in lost:
        if node.op == "count" and (loop := search.context.plan.home[node]):
            return "it grows with the number of passes, which has no limit", loop.site
    if studies:
        return _state_cause(studies[0][1], studies[0][0], [studies[0][0]])
    return "it is computed from a value with no bound", lost[-1].site if lost else None


def _is_lost(search: Refinement, node: Node) -> bool:
    if isinstance(node, Slot) and (study := _study_of(search, node)):
        return node in study.head and not study.head[node].is_finite
    return node in search.root.unbounded


def _study_of(search: Refinement, slot: Slot) -> Study | None:
    loop = search.context.plan.home[slot]
    return search.root.studies[loop][-1] if loop in search.root.studies else None


def _only_fed(slot: Slot, lost: list[Slot]) -> bool:
    """Whether the slot merely inherits from lost state that it does not feed in turn."""
    behind = set(upstream([slot]))
    return any(other in behind and slot not in set(upstream([other])) for other in lost[: 2 * _NAMED_SLOTS])


def _local_cause(ledger: Ledger, node: Node) -> tuple[str, object]:
    if isinstance(node, Input):
        return f"`{node.source}` has no range", node.site
    if Overflow(node) in ledger.ranges:
        return f"it may overflow {node.kind.format}", node.site
    if node.op in ("div", "floordiv", "pow"):
        return "a divisor can come arbitrarily close to zero", node.site
    return f"`{node.op}` has no bound on the range of its argument", node.site


def _state_cause(study: Study, slot: Slot, lost: list[Slot]) -> tuple[str, object]:
    behind = set(upstream([slot]))
    names = list(dict.fromkeys(f"`{other.name}`" for other in lost if other in behind))
    listed = ", ".join(names[:_NAMED_SLOTS]) + (" and others" if len(names) > _NAMED_SLOTS else "")
    reason = study.causes.get(slot)
    if reason:
        return f"{reason}, in {listed}", study.shape.loop.site
    if study.context.settings.scheme is not None:
        return f"the chosen scheme does not converge for {listed}; a longer cycle may", study.shape.loop.site
    if study.was_cut_short:
        return f"no invariant was found for {listed} within the work limit", study.shape.loop.site
    return f"no range for {listed} was found to hold from one pass to the next", study.shape.loop.site
