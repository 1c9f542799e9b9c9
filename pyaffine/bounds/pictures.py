"""Invariants in the paper's notation, and the data for plots."""

from collections.abc import Hashable

from pyaffine.bounds.graph import upstream
from pyaffine.bounds.refinement import Refinement
from pyaffine.bounds.study import Study
from pyaffine.bounds.worst import Source, copies_of, sources
from pyaffine.circuit.nodes import Loop, Slot
from pyaffine.domain.form import Form
from pyaffine.domain.interval import hull_of
from pyaffine.domain.notation import notation
from pyaffine.results import Envelope, Region

_SHOWN_SLOTS = 32


def invariants(search: Refinement) -> list[tuple[Loop, str, dict[str, str]]]:
    found = []
    for loop in search.loops:
        if studies := search.root.studies.get(loop):
            methods = dict.fromkeys(method for study in studies for method in study.methods)
            names = [*dict.fromkeys(slot.name for slot in loop.slots if not slot.pooled)][:_SHOWN_SLOTS]
            forms = {
                name: _describe(studies, [slot for slot in loop.slots if slot.name == name]) for name in names
            }
            found.append((loop, "; ".join(methods) or "intervals", forms))
    return found


def _describe(studies: list[Study], slots: list[Slot]) -> str:
    if len(studies) == len(slots) == 1 and (form := studies[0].head_forms.get(slots[0])):
        return notation(
            form, numbers={symbol: n + 1 for n, symbol in enumerate(sorted(_symbols(studies[0])))}
        )
    whole = hull_of(*(study.head.get(slot) for study in studies for slot in slots))
    return (
        "⊥" if whole is None else notation(Form.from_interval(whole)) if whole.as_floats().is_finite else "⊤"
    )


def _symbols(study: Study) -> set[int]:
    return {symbol for form in study.head_forms.values() for symbol in form.terms}


def _source(search: Refinement, key: Hashable) -> tuple[Source, bool] | None:
    """The nearest solved signal behind the key, and whether the key is a copy of it."""
    extreme = search.root.extremes.get((key, 1))
    if extreme is None:
        return None
    value = extreme.statement.value
    copied = copies_of(value)
    for source in sources(search.context.plan, search.root, value, 1, None):
        if source.is_proved:
            return source, source.aim.node in copied
    return None


def envelope(search: Refinement, key: Hashable) -> Envelope | None:
    found, bound = _source(search, key), search.ranges.get(key)
    if found is None or not found[1] or bound is None:
        return None
    network = found[0].solved.network
    if network.nexts is not network.shape.nexts or len(search.root.studies[network.shape.loop]) > 1:
        return None
    passes, lows, highs = found[0].solution.envelope(found[0].signal)
    first = int(network.study.count.low)
    low, high = bound.as_floats()
    if not passes:
        return None
    return Envelope(
        tuple(first + turn for turn in passes),
        tuple(max(v, low) for v in lows),
        tuple(min(v, high) for v in highs),
    )


def region(search: Refinement, key: Hashable) -> Region | None:
    """Of the two slots nearest the key that are fed back."""
    found = _source(search, key)
    if found is None:
        return None
    source, network = found[0], found[0].solved.network
    if len(search.root.studies[network.shape.loop]) > 1 or network.study.count.low:
        return None
    slots = [
        node for node in upstream([source.aim.node]) if isinstance(node, Slot) and node in network.following
    ]
    fed_back = [slot for slot in slots[:16] if slot.next is not None and slot in set(upstream([slot.next]))]
    if len(fed_back) < 2 or network.study.horizon is not None:
        return None
    first, second = fed_back[:2]
    corners = source.solution.region(network.index[first], network.index[second])
    return Region((first.name, second.name), tuple(corners)) if corners else None
