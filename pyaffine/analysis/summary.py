"""The variables of an entry, with their bounds, and what those rest on."""

from __future__ import annotations

import math

from pyaffine.analysis.calling import SELF
from pyaffine.analysis.tracing import Trace
from pyaffine.analysis.wording import line_of, place_of
from pyaffine.bounds import Bounds
from pyaffine.circuit.nodes import ELEMENTARY
from pyaffine.circuit.walk import loops_in, nodes_in
from pyaffine.results import Invariant, Place, Variable
from pyaffine.semantics.ledger import Name


def shown_names(trace: Trace, bounds: Bounds) -> dict[str, Name]:
    """The entry's own variables, its attributes, what depends on an input in its helpers, and its result."""
    others = {method.function.owner for method in trace.caller.methods} - {trace.owner}
    own, attributes, helpers = {}, {}, {}
    for name, sighting in trace.ledger.sightings.items():
        if name not in bounds.ranges or not name.variable or name.owner in others:
            continue
        if name.owner == trace.owner:
            own[name.variable] = name
        elif name.owner == SELF:
            attributes[f"{SELF}.{name.variable}"] = name
        elif sighting.varies or sighting.claim:
            helpers[f"{name.owner}.{name.variable}"] = name
    result = {"return": own.pop("return")} if "return" in own else {}
    return own | attributes | helpers | result


def variable(trace: Trace, bounds: Bounds, name: Name, definition: Place) -> Variable:
    sighting = trace.ledger.sightings[name]
    place = place_of(sighting.site, definition)
    line = place.line if place.file == definition.file else None
    if name in trace.ledger.unknown:
        cause = "it also holds a value that is not modelled"
        return Variable(-math.inf, math.inf, sighting.kind.name, line, sighting.claim, cause=cause)
    low, high = bounds.ranges[name]
    if sighting.kind.format == "integer":
        low, high = (
            end if abs(end) == math.inf else whole(end)
            for end, whole in ((low, math.ceil), (high, math.floor))
        )
    else:
        low, high = _as_float(low, -math.inf), _as_float(high, math.inf)
    found = bounds.cause(name) if low == -math.inf or high == math.inf else None
    reached = bounds.attained(name)
    return Variable(
        low,
        high,
        sighting.kind.name,
        line,
        sighting.claim,
        reached and (reached[0], reached[1]),
        bounds.owed(name),
        found and f"{found[0]} ({line_of(found[1], definition)})",
    )


def _as_float(end: int | float, outward: float) -> float:
    if isinstance(end, float):
        return float(end) + 0.0
    if abs(end) > 2**1023:
        return outward if (end > 0) == (outward > 0) else math.copysign(2.0**1023, -outward)
    return float(end) if float(end) == end else math.nextafter(end, outward)


def assumptions(trace: Trace, variables: dict[str, Variable]) -> tuple[str, ...]:
    listed, settings = list(trace.ledger.assumptions), trace.settings
    if settings.arithmetic == "real":
        listed.append("arithmetic is exact, on the constants as stored")
    elif any(
        node.op in (*ELEMENTARY, "pow", "atan2", "hypot")
        and node.op != "sqrt"
        and node.kind.format != "integer"
        for node in nodes_in(trace.circuit)
    ):
        listed.append("the math library is accurate to 16 units in the last place")
    if settings.horizon is not None and any(loop.endless for loop in loops_in(trace.circuit)):
        listed.append(f"a loop with no fixed count makes at most {settings.horizon:,} passes")
    if any(not each.is_bounded and not each.is_integer for each in variables.values()):
        listed.append("floats that have no bound stay finite")
    return tuple(listed)


def invariants(bounds: Bounds, definition: Place) -> tuple[Invariant, ...]:
    return tuple(
        Invariant(place_of(loop.site, definition), scheme, forms) for loop, scheme, forms in bounds.invariants
    )
