"""Analyzes one entry, from its source to its result or its witness."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from astroid import nodes

from pyaffine.analysis import entries, replay, summary
from pyaffine.analysis.calling import Incomplete, completion
from pyaffine.analysis.scripts import script_for
from pyaffine.analysis.tracing import Trace, trace_entry
from pyaffine.analysis.verdicts import Verdicts
from pyaffine.analysis.witnesses import Reached, Witnesses
from pyaffine.analysis.wording import place_of
from pyaffine.bounds import Bounds, bound
from pyaffine.circuit.walk import loops_in
from pyaffine.errors import PyaffineError, suggestion
from pyaffine.results import FunctionResult, Place, Plots, Response, Witness
from pyaffine.semantics.control import OverBudget, Refusal
from pyaffine.semantics.ledger import Name
from pyaffine.settings import Settings, Side
from pyaffine.source.files import SourceFile

CLOSE_ENOUGH = 1e-4  # of a bound's width: a witness that comes this near ends the search
PLOTTED_STEPS = 60_000


class Refused(Exception):
    def __init__(self, result: FunctionResult) -> None:
        self.result = result


def _blank(source: SourceFile, name: str) -> FunctionResult:
    known = entries.definitions(source.tree)
    node = known.get(name) or known[name.rpartition(".")[0]]
    return FunctionResult(name, source.place(node), node.end_lineno, "analyzed")


def _solve(
    source: SourceFile, name: str, settings: Settings, progress: Callable[[float], None] | None
) -> tuple[Trace, Bounds]:
    blank = _blank(source, name)
    try:
        trace = trace_entry(source, name, settings)
    except OverBudget as over:
        raise _unsupported(blank, over.refusal) from None
    except Incomplete as gap:
        listed, first = ", ".join(f"`{each}`" for each in gap.missing), gap.missing[0]
        reason = f"{gap.label} has no range, default or value for {listed}"
        help = f"annotate `{first}`, pass --range {first}=LOW:HIGH or --set {first}=VALUE, or write a driver"
        place = place_of(gap.definition, blank.place)
        raise Refused(
            replace(blank, status="incomplete", reason=reason, reason_place=place, help=help)
        ) from None
    bounds = bound(trace.circuit, settings, progress)
    refusals = [each for each in bounds.refusals if isinstance(each, Refusal)]
    if not refusals:
        return trace, bounds
    untyped = [each for method in trace.caller.methods for each in method.signature.untyped]
    if untyped and "integer" in refusals[0].reason:  # `x=0:255` was meant as an int, then
        whole = replace(settings, types={**settings.types, **dict.fromkeys(untyped, "int")})
        with suppress(Refused):
            trace, bounds = _solve(source, name, whole, progress)
            trace.ledger.assume(
                f"{', '.join(f'`{each}`' for each in untyped)}: whole numbers, as the code needs"
            )
            return trace, bounds
    raise _unsupported(blank, refusals[0])


def _unsupported(blank: FunctionResult, refusal: Refusal) -> Refused:
    place = place_of(refusal.site, blank.place)
    return Refused(
        replace(blank, status="unsupported", reason=refusal.reason, reason_place=place, help=refusal.help)
    )


def _why_no_result(trace: Trace) -> Refusal | None:
    """For an entry that no run completes. Only an endless loop of its own makes that right."""
    definition = trace.caller.entry.function.node if trace.caller.entry else None
    loop = next(
        (loop for loop in loops_in(trace.circuit) if loop.again is not False and loop.site is not definition),
        None,
    )
    if trace.ledger.last_raise is not None and (loop is None or not trace.ledger.entry):
        return Refusal(
            "every run raises an exception",
            trace.ledger.last_raise,
            "check the ranges, defaults and --set values",
        )
    returns = definition is not None and any(each.value for each in definition.nodes_of_class(nodes.Return))
    if returns or not trace.ledger.entry:
        return Refusal(
            "no run gets past this point", loop.site if loop else definition, "look for an endless loop"
        )
    return None


def analyze_entry(
    source: SourceFile, name: str, settings: Settings, progress: Callable[[float], None] | None = None
) -> FunctionResult:
    result = _blank(source, name)
    try:
        trace, bounds = _solve(source, name, settings, progress)
    except Refused as refused:
        return refused.result
    witnesses = Witnesses(trace, bounds, replay.MOST_STEPS * settings.effort)
    checks = Verdicts(trace, bounds, witnesses, result.place).checks()
    silent = completion(name) not in bounds.ranges and all(check.passed for check in checks)
    if silent and (refusal := _why_no_result(trace)):
        return _unsupported(result, refusal).result
    names = summary.shown_names(trace, bounds)
    variables = {shown: summary.variable(trace, bounds, key, result.place) for shown, key in names.items()}
    return replace(
        result,
        variables=variables,
        checks=checks,
        assumptions=summary.assumptions(trace, variables),
        invariants=summary.invariants(bounds, result.place),
        plots=_plots(trace, bounds, names["return"]) if settings.plots and "return" in names else Plots(),
    )


def _plots(trace: Trace, bounds: Bounds, key: Name) -> Plots:
    response = None
    stimulus = next(iter(bounds.stimuli(key, "high", None)), None) if any(loops_in(trace.circuit)) else None
    if stimulus is not None and (script := script_for(trace.circuit, stimulus)).passes < PLOTTED_STEPS:
        run = replay.replay(trace, script, PLOTTED_STEPS * 8)
        columns: dict[str, list[Any]] = {}
        for called, arguments in run.calls:
            for parameter, value in arguments.items() if called == trace.name else ():
                columns.setdefault(parameter, []).extend(value if isinstance(value, list) else [value])
        signals = {
            name: tuple(values) for name, values in columns.items() if len(values) > 1 and _is_flat(values)
        }
        if len(run.outputs) > 1 and _is_flat(run.outputs):
            response = Response(signals, tuple(run.outputs))
    return Plots(bounds.envelope(key), response, bounds.region(key))


def _is_flat(values: list[Any]) -> bool:
    return all(isinstance(value, (int, float)) and abs(value) < 1e300 for value in values)


def find_witness(source: SourceFile, name: str, variable: str, side: Side, settings: Settings) -> Witness:
    try:
        trace, bounds = _solve(source, name, settings, None)
    except Refused as refused:
        result = refused.result
        raise PyaffineError(
            f"`{name}` is {result.status}: {result.reason}", result.reason_place, result.help
        ) from None
    place = _blank(source, name).place
    witnesses = Witnesses(trace, bounds, 10 * replay.MOST_STEPS * settings.effort)
    if variable.startswith("line:"):
        reached, limit = _for_check(
            Verdicts(trace, bounds, witnesses, place), variable.removeprefix("line:"), place
        )
    else:
        reached, limit = _for_variable(trace, bounds, witnesses, variable, side, place)
    calls = reached.run.calls
    several = trace.caller.keeps_state or len(calls) > 1 or calls[0][0] != name
    return Witness(
        calls[-1][1], reached.value, limit, tuple(calls) if several else (), tuple(reached.run.draws)
    )


def _for_check(verdicts: Verdicts, line: str, place: Place) -> tuple[Reached, int | float]:
    keys = (*verdicts.keys(), *verdicts.float_overflows())
    for _ in range(2):
        for key in keys:
            if str(place_of(key.site, place).line) == line and (breach := verdicts.breach(key)):
                return breach[1], key.high if breach[0] == "high" else key.low
        # A replay that aimed at another check may be what broke this one, so search as `check` does.
        steps = replay.MOST_STEPS * verdicts.trace.settings.effort
        verdicts.witnesses = Witnesses(verdicts.trace, verdicts.bounds, steps)
        verdicts.checks()
    raise PyaffineError(
        f"no input was found that breaks a check on line {line}",
        place,
        "`pyaffine check` lists those that are violated",
    )


def _for_variable(
    trace: Trace, bounds: Bounds, witnesses: Witnesses, variable: str, side: Side, place: Place
) -> tuple[Reached, int | float]:
    names = summary.shown_names(trace, bounds)
    if variable not in names:
        raise PyaffineError(
            f"`{trace.name}` has no numeric variable `{variable}`", place, suggestion(variable, names)
        )
    found = summary.variable(trace, bounds, names[variable], place)
    limit = found.high if side == "high" else found.low
    if abs(limit) == math.inf:
        raise PyaffineError(
            f"`{variable}` has no {side} bound to reach", place, "limit the run with --horizon N"
        )
    near = CLOSE_ENOUGH * min(
        found.high - found.low, 2 * abs(limit) + 1e-300 if not found.is_bounded else 1e300
    )
    reached = witnesses.furthest(names[variable], side, lambda value: abs(value - limit) <= near)
    if reached is None:
        raise PyaffineError(f"no input was found that gives `{variable}` a value", place, "try --effort 10")
    return reached, limit
