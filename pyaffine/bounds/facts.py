"""Uses what a test says about several symbols at once, which narrowing each of them cannot keep.

A *fact* is a form whose value is not negative on a path. For any weight w >= 0, value <= value + w·fact,
so the weight is free to be chosen in plain floats.
"""

from pyaffine.bounds.path import GREATER, LESS, Path
from pyaffine.domain.form import Form, add_forms, scale
from pyaffine.domain.interval import EVERYTHING, Interval, add, divide
from pyaffine.domain.number import Number

_MOST_FACTS = 3
_MOST_TERMS = 12
_SLIGHT = 1e-6  # of a fact's largest term


def note_order(path: Path, difference: Form, orders: int) -> None:
    """Keeps the sign of a - b, given the orders that a and b may stand in."""
    if (orders & LESS and orders & GREATER) or not 2 <= len(difference.terms) <= _MOST_TERMS:
        return
    *_, second, largest = sorted(map(abs, difference.terms.values()))
    if second > _SLIGHT * largest:
        fact = scale(difference, -1.0) if orders & LESS else difference
        path.facts = (*path.facts[1 - _MOST_FACTS :], fact)


def range_given_facts(path: Path, form: Form) -> Interval:
    low, high = EVERYTHING
    for fact in path.facts:
        if len(fact.terms.keys() & form.terms.keys()) > 1:
            if weight := _best_weight(path, form, fact, 1):
                high = min(high, add_forms(form, scale(fact, weight)).range(path.narrowing).high)
            if weight := _best_weight(path, form, fact, -1):
                low = max(low, add_forms(form, scale(fact, weight), -1.0).range(path.narrowing).low)
    return Interval(low, high) if low <= high else EVERYTHING


def quotient_given_facts(path: Path, dividend: Number, divisor: Number) -> Interval:
    """Holds the exact quotient: a/b is (a - b)/b + 1 and (a + b)/b - 1, and a test may bound a ∓ b."""
    found = EVERYTHING
    if dividend.form and divisor.form and not divisor.interval.contains(0):
        for sign in (1.0, -1.0):
            rest = range_given_facts(path, add_forms(dividend.form, divisor.form, -sign))
            if share := divide(rest, divisor.interval.as_floats()):
                found = found.meet(add(share, Interval(sign, sign))) or found
    return found


def _best_weight(path: Path, form: Form, fact: Form, side: int) -> float:
    """The high end of side·form + w·fact is convex in w, and bends where a term changes its sign."""
    slope, bends = fact.centre + fact.perturbation, []
    for symbol, weight in fact.terms.items():
        low, high = path.narrowing.get(symbol, (-1.0, 1.0))
        own = side * form.terms.get(symbol, 0.0)
        slope += weight * (high if (own or weight) > 0 else low)
        if own * weight < 0:
            bends.append((-own / weight, abs(weight) * (high - low)))
    best = 0.0
    for bend, turn in sorted(bends):
        if slope >= 0:
            break
        best, slope = bend, slope + turn
    return best if best < 1e100 else 0.0
