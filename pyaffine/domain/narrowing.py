"""What a test says about noise symbols, and how paths that were narrowed differently join again."""

from collections.abc import Sequence
from math import inf

from pyaffine.domain.form import Form, Narrowing, Symbols, add_forms, add_interval, scale, shift
from pyaffine.domain.interval import Interval, add, subtract
from pyaffine.domain.joins import least_terms
from pyaffine.domain.number import Number
from pyaffine.domain.rounding import add_down, add_up, div_up

_WHOLE = (-1.0, 1.0)


def narrow(form: Form, interval: Interval, narrowing: Narrowing) -> Narrowing | None:
    """The symbol ranges that are left once the form's value is known to be in the interval.

    None if it cannot be. If nothing is learnt, the very same `narrowing`.
    """
    least, most = form.range(narrowing)
    low, high = interval.as_floats()
    # No term can rise above its own minimum by more than the whole form may, and likewise fall.
    may_rise, may_fall = add_up(high, -least), add_up(most, -low)
    if may_rise < 0 or may_fall < 0:
        return None
    room = min(may_rise, may_fall)
    changed = {}
    for symbol, weight in form.terms.items():
        start, end = narrowing.get(symbol, _WHOLE)
        size = abs(weight)
        if size * (end - start) > room:
            up, down = (may_rise, may_fall) if weight > 0 else (may_fall, may_rise)
            left = max(start, add_down(end, -div_up(down, size))), min(end, add_up(start, div_up(up, size)))
            if left[0] > left[1]:
                return None
            if left != (start, end):
                changed[symbol] = left
    return {**narrowing, **changed} if changed else narrowing


def join_narrowings(first: Narrowing, second: Narrowing) -> Narrowing:
    """The symbol ranges that hold on either path."""
    if first is second:
        return first
    joined = {}
    for symbol, (low, high) in first.items():
        other = second.get(symbol, _WHOLE)
        both = min(low, other[0]), max(high, other[1])
        if both != _WHOLE:
            joined[symbol] = both
    return joined


def join_narrowed(a: Number, on_a: Narrowing, b: Number, on_b: Narrowing) -> Number:
    """A number that holds `a` on the path narrowed to `on_a`, and `b` on the other.

    The terms are chosen first. Centre and perturbation then cover what each path leaves over under
    its own symbol ranges, so the join is sound whatever the terms are.
    """
    return _join(a, on_a, b, on_b, None)


def join_together(
    a: Sequence[Number],
    on_a: Narrowing,
    b: Sequence[Number],
    on_b: Narrowing,
    symbols: Symbols,
    choice: int | None = None,
) -> list[Number]:
    """Joins several variables at once, and keeps affine relations that hold on both paths.

    All share the symbol `choice` (fresh by default), which is -1 on the first path and 1 on the second.
    A variable that is a multiple of an earlier one plus a constant, on both paths, stays so.
    """
    choice = symbols.fresh() if choice is None else choice
    joined: list[Number] = []
    leaders: dict[object, int] = {}
    for index, (first, second) in enumerate(zip(a, b, strict=True)):
        number = _join(first, on_a, second, on_b, choice)
        if number.form and number.form.perturbation and first.form and second.form:
            # Only forms over the same symbols can be multiples of each other.
            leader = leaders.setdefault((frozenset(first.form.terms), frozenset(second.form.terms)), index)
            form = shift(number.form, symbols)
            if leader != index:
                paths = (a[leader].form, first.form, on_a), (b[leader].form, second.form, on_b)
                derived = _derive(joined[leader].form, paths)
                if derived and derived.perturbation < number.form.perturbation / 16:
                    form = derived
            number = Number(number.interval, form)
        joined.append(number)
    return joined


def _derive(joined: Form | None, paths: Sequence[tuple[Form | None, Form, Narrowing]]) -> Form | None:
    """A follower as a multiple of its joined leader, plus what that misses on either path."""
    known = [(leader, follower, narrowing) for leader, follower, narrowing in paths if leader]
    pairs = [
        (weight, follower.terms[s]) for leader, follower, _ in known for s, weight in leader.terms.items()
    ]
    weight, followed = max(pairs, key=lambda pair: abs(pair[0]), default=(0.0, 0.0))
    if joined is None or not weight or len(known) < 2:
        return None
    ratio = followed / weight
    first, second = (add_forms(y, scale(x, ratio), -1.0).range(narrowing) for x, y, narrowing in known)
    derived = add_interval(scale(joined, ratio), first.hull(second))
    return derived if derived.is_finite else None


def _join(a: Number, on_a: Narrowing, b: Number, on_b: Narrowing, choice: int | None) -> Number:
    range_a, range_b = a.range(on_a), b.range(on_b)
    if range_a is None or range_b is None:
        return b if range_a is None else a
    interval = range_a.hull(range_b)
    x, y = a.as_form(), b.as_form()
    if x is None or y is None or (a.form is None and b.form is None):
        return Number(interval, None)
    if x is y:
        return Number(interval, x)

    least = least_terms(x.terms, y.terms)
    candidates = [least]
    if on_a or on_b:
        # When one path is only a sliver, as in a limiter that barely acts, the other's terms fit both.
        candidates += [terms for terms in (x.terms, y.terms) if terms != least]
    best, lowest = None, inf
    for terms in candidates:
        linear = Form(0.0, terms)
        left_a, span_a = _leftover(x, range_a, linear, on_a)
        left_b, span_b = _leftover(y, range_b, linear, on_b)
        # The leftover counts twice: it adds to the width, and it can never cancel.
        cost = 2.0 * left_a.hull(left_b).width + span_a.hull(span_b).width
        if cost < lowest:
            best, lowest = (terms, left_a, left_b), cost
    if best is None:
        return Number(interval, None)

    terms, left_a, left_b = best
    if choice is not None and (step := _common_step(left_a, left_b)):
        terms = {**terms, choice: step}
        left_a, left_b = add(left_a, Interval(step, step)), subtract(left_b, Interval(step, step))
    form = add_interval(Form(0.0, terms), left_a.hull(left_b))
    return Number(interval, form if form.is_finite else None)


def _leftover(form: Form, values: Interval, linear: Form, narrowing: Narrowing) -> tuple[Interval, Interval]:
    """The range of a value less the linear part, and the range of that part."""
    span = linear.range(narrowing)
    by_form = add_forms(form, linear, -1.0).range(narrowing)
    return by_form.meet(subtract(values.as_floats(), span)) or by_form, span


def _common_step(first: Interval, second: Interval) -> float:
    """Half of the distance that both ends move, from one interval to the other."""
    low, high = second.low - first.low, second.high - first.high
    return max(min(low, high), 0.0) / 2 + min(max(low, high), 0.0) / 2
