"""The paper's upper and lower bounds of two forms whose symbols all span [-1, 1].

Each bound picks its centre and terms by the paper's formula, and then takes the perturbation that
the order asks for. In exact arithmetic that is the paper's; in floats it absorbs all rounding.
After a test has narrowed symbols, use `narrowing.join_narrowed` instead.
"""

from collections.abc import Mapping

from pyaffine.domain.form import Form
from pyaffine.domain.order import distance, distance_parts, in_generic_position, is_below
from pyaffine.domain.rounding import sum_down, sum_up


def nabla(x: Form, y: Form) -> Form:
    """x ∇ y: an upper bound whose range is the hull of both, keeping what their terms have in common."""
    return _above(x, y, _middle_of_hull(x, y), least_terms(x.terms, y.terms))


def widen(x: Form, y: Form) -> Form:
    """x W y: like ∇, but it keeps only the terms that did not change, so they settle in finite time."""
    terms = {symbol: weight for symbol, weight in x.terms.items() if y.terms.get(symbol) == weight}
    return _above(x, y, _middle_of_hull(x, y), terms)


def mub(x: Form, y: Form) -> Form:
    """A minimal upper bound whose range is the hull of both. If one form is above the other, that form."""
    if is_below(x, y):
        return y
    if is_below(y, x):
        return x
    if in_generic_position(x, y):
        return nabla(x, y)
    inner, outer = (x, y) if x.range().width < y.range().width else (y, x)
    # Whatever the outer form's terms give up goes to its perturbation, so its range stays as it is.
    step = (distance(x, y) + inner.perturbation - outer.perturbation) / 2
    return _above(x, y, outer.centre, _moved(outer.terms, least_terms(x.terms, y.terms), step))


def mlb(x: Form, y: Form) -> Form:
    """A maximal lower bound. If one form is below the other, that form. The perturbation may be negative."""
    if is_below(x, y):
        return x
    if is_below(y, x):
        return y
    signs_agree = all(_same_sign(weight, y.terms.get(symbol, 0.0)) for symbol, weight in x.terms.items())
    if signs_agree and in_generic_position(x, y) and (met := delta(x, y)) is not None:
        return _below(x, y, met.centre, met.terms)
    step = (distance(x, y) + x.perturbation - y.perturbation) / 2
    gap = y.centre - x.centre
    centre = y.centre if abs(gap) <= step else x.centre + (step if gap > 0 else -step)
    return _below(x, y, centre, _moved(x.terms, y.terms, step - abs(gap)))


def delta(x: Form, y: Form) -> Form | None:
    """x Δ y, whose range is what both ranges share, or None if they share nothing.

    It is not always a lower bound (ε₁ Δ -ε₁), and its perturbation may be negative.
    It does not describe the values that satisfy a test: `narrowing.narrow` does.
    """
    shared = x.range().meet(y.range())
    if shared is None:
        return None
    terms = {}
    for symbol in {**x.terms, **y.terms}:
        a, b = x.terms.get(symbol, 0.0), y.terms.get(symbol, 0.0)
        if (a or b) and _same_sign(a, b):
            terms[symbol] = max(a, b, key=abs)
    centre = shared.middle
    sizes = [-abs(weight) for weight in terms.values()]
    perturbation = max(sum_up([shared.high, -centre, *sizes]), sum_up([centre, -shared.low, *sizes]))
    return Form(centre, terms, perturbation)


def least_terms(x: Mapping[int, float], y: Mapping[int, float]) -> dict[int, float]:
    """For each symbol, the coefficient nearest zero between the two: the paper's argmin."""
    terms = {}
    for symbol, a in x.items():
        b = y.get(symbol, 0.0)
        if a > 0 and b > 0:
            terms[symbol] = min(a, b)
        elif a < 0 and b < 0:
            terms[symbol] = max(a, b)
    return terms


def _same_sign(a: float, b: float) -> bool:
    return not (a < 0 < b or b < 0 < a)


def _middle_of_hull(x: Form, y: Form) -> float:
    return x.range().hull(y.range()).middle


def _moved(start: Mapping[int, float], goal: Mapping[int, float], step: float) -> dict[int, float]:
    """The terms at distance `step` from `start` on the way to `goal`, moving the oldest symbols first."""
    terms = {}
    for symbol in sorted({*start, *goal}):
        weight, target = start.get(symbol, 0.0), goal.get(symbol, 0.0)
        gap = target - weight
        if step > 0:
            weight = target if abs(gap) <= step else weight + (step if gap > 0 else -step)
            step -= abs(gap)
        if weight:
            terms[symbol] = weight
    return terms


def _above(x: Form, y: Form, centre: float, terms: dict[int, float]) -> Form:
    """The least form with this centre and these terms that is above both."""
    bare = Form(centre, terms)
    needs = (sum_up([*distance_parts(form, bare), form.perturbation]) for form in (x, y))
    return Form(centre, terms, max(needs))


def _below(x: Form, y: Form, centre: float, terms: dict[int, float]) -> Form:
    """The greatest form with this centre and these terms that is below both."""
    bare = Form(centre, terms)
    rooms = (sum_down([form.perturbation, *(-p for p in distance_parts(form, bare))]) for form in (x, y))
    return Form(centre, terms, min(rooms))
