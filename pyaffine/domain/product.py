"""Products and quotients of forms, for the analyzer's inner loop.

They expand around the middle of each operand's interval, so they gain from whatever made the interval
tighter than the form. Their own rounding is bounded in bulk, a few units on the sizes involved.
"""

from math import inf

from pyaffine.domain.form import Form, Narrowing, add_forms, scale
from pyaffine.domain.interval import Interval, add, divide, multiply, times
from pyaffine.domain.rounding import TINY, UNIT

_SLACK = 8 * UNIT  # Covers a handful of roundings.
_GROWN = 1 + _SLACK
# The share of two forms that must run along the same symbols for them to count as parallel.
_PARALLEL = 0.9


def rough_range(form: Form, narrowing: Narrowing) -> tuple[float, float]:
    """Like `Form.range`, but a few units wider and much quicker. The ends are NaN after an overflow."""
    terms = form.terms
    centre = form.centre
    radius = size = sum(map(abs, terms.values()), form.perturbation)
    if narrowing:
        for symbol, weight in terms.items():
            if symbol in narrowing:
                low, high = narrowing[symbol]
                centre += weight * (0.5 * (low + high))
                radius -= abs(weight) * (1.0 - 0.5 * (high - low))
    radius += (len(terms) + 3) * (4 * UNIT if narrowing else UNIT) * (size + abs(form.centre)) + TINY
    return centre - radius, centre + radius


def blend(p: float, x: Form, q: float, y: Form, offset: float, radius: float) -> Form:
    """p·x + q·y + offset ± radius. The last two may themselves be off by two roundings."""
    terms = {}
    size = abs(p * x.centre) + abs(q * y.centre) + abs(offset)
    if p:
        for symbol, weight in x.terms.items():
            terms[symbol] = weight = p * weight
            size += abs(weight)
    if q:
        for symbol, weight in y.terms.items():
            weight *= q
            size += abs(weight)
            if symbol in terms:
                weight += terms.pop(symbol)
            if weight:
                terms[symbol] = weight
    radius += abs(p) * x.perturbation + abs(q) * y.perturbation
    return Form(p * x.centre + q * y.centre + offset, terms, radius * _GROWN + _SLACK * size + TINY)


def product(x: Form, a: Interval, y: Form, b: Interval, narrowing: Narrowing) -> tuple[Form, Interval | None]:
    """x·y for x in a and y in b. For parallel forms near a parabola's vertex, also a tighter range."""
    x0, x_radius = _middle(*a)
    y0, y_radius = _middle(*b)
    # x·y = y0·x + x0·y - x0·y0 + (x - x0)(y - y0)
    low, high, parallel = _cross(x, x0, x_radius, y, y0, y_radius, narrowing)
    corner = x0 * y0
    radius = 0.5 * (high - low) + _SLACK * (abs(corner) + high - low)
    form = blend(y0, x, x0, y, 0.5 * (low + high) - corner, radius)
    if parallel and abs(x0 * y_radius * parallel + y0 * x_radius) < 4 * x_radius * y_radius < inf:
        return form, _parabola(x, a, y, narrowing)
    return form, None


def quotient(
    x: Form, a: Interval, y: Form, b: Interval, narrowing: Narrowing
) -> tuple[Form, Interval | None]:
    """x/y for x in a and y in b, which must not hold zero. For parallel forms, also a tighter range."""
    x0, x_radius = _middle(*a)
    y0, y_radius = _middle(*b)
    # With e = (x - ratio·y) / y0, which is small: x/y = ratio + e - e·(y - y0) / y.
    # Strictly, y0 and ratio are the reals 1/p and -q/p, which are a rounding or two away.
    p = 1.0 / y0
    ratio = x0 * p
    q = -ratio * p
    if abs(p) < TINY or (x0 and min(abs(q), abs(ratio)) < TINY):
        return Form(0.0, {}, inf), None
    e = blend(p, x, q, y, 0.0, 0.0)
    slack = _SLACK * abs(ratio)
    e_radius = (abs(p) * x_radius + abs(q) * y_radius + slack) * _GROWN + TINY
    low, high, _ = _cross(e, 0.0, e_radius, y, y0, y_radius + _SLACK * abs(y0), narrowing)
    low, high = (-high / b[0], -low / b[0]) if y0 > 0 else (low / -b[1], high / -b[1])
    offset = ratio + 0.5 * (low + high)
    centre = e.centre + offset
    radius = e.perturbation + 0.5 * (high - low) + slack + _SLACK * (high - low + abs(centre))
    form = Form(centre, e.terms, radius * _GROWN + TINY)
    if 8 * y_radius > abs(y0) and not x.terms.keys().isdisjoint(y.terms):
        # x = k·y + rest, so x/y = k + rest/y, where y occurs once.
        k, rest = _along(y, x, narrowing)
        part = divide(rest, b)
        return form, part and add(part, Interval(k, k))
    return form, None


def _middle(low: float, high: float) -> tuple[float, float]:
    middle = 0.5 * (low + high)
    return middle, (high - middle if high - middle > middle - low else middle - low) * _GROWN


def _cross(
    x: Form, x0: float, x_radius: float, y: Form, y0: float, y_radius: float, narrowing: Narrowing
) -> tuple[float, float, int]:
    """The range of (x - x0)(y - y0), which holds 0; and 1 or -1 if the forms are parallel or opposed.

    Scale both factors to X and Y of size 1. Then -(X - Y)²/4 ≤ XY ≤ (X + Y)²/4, and shared symbols
    cancel in X - Y or in X + Y. For one shared symbol this says that its square lies in [0, 1].
    """
    most = x_radius * y_radius * _GROWN + TINY
    if x.terms.keys().isdisjoint(y.terms):
        return -most, most, 0
    x_terms, x_offset, x_size = _centred(x, x0, narrowing)
    y_terms, y_offset, y_size = _centred(y, y0, narrowing)
    whole = x_size * y_size * _GROWN + TINY
    if not whole < inf:
        return -most, most, 0
    same = opposite = 0.0
    # The offsets are the coefficients of one more shared symbol, whose value is 1.
    pairs = [(x_offset, y_offset)]
    for symbol, weight in x_terms.items():
        if symbol in y_terms:
            pairs.append((weight, y_terms[symbol]))
    for first, second in pairs:
        first /= x_size
        second /= y_size
        if first < 0.0:
            first, second = -first, -second
        if second > 0.0:
            same += first if first < second else second
        else:
            opposite += first if first < -second else -second
    one = 1.0 + len(pairs) * _SLACK
    low, high = whole * (one - same) * (one - same) + TINY, whole * (one - opposite) * (one - opposite) + TINY
    parallel = 1 if same > _PARALLEL else -1 if opposite > _PARALLEL else 0
    return -low if low < most else -most, high if high < most else most, parallel


def _centred(form: Form, middle: float, narrowing: Narrowing) -> tuple[dict[int, float], float, float]:
    """form - middle over symbols stretched back to [-1, 1]: its terms, offset, and most size."""
    terms = form.terms
    offset = form.centre - middle
    size = sum(map(abs, terms.values()), form.perturbation)
    slack = (len(terms) + 2) * _SLACK * (size + abs(middle) + abs(offset)) + TINY
    if narrowing:
        terms = terms.copy()
        for symbol, weight in form.terms.items():
            if symbol in narrowing:
                low, high = narrowing[symbol]
                offset += weight * (0.5 * (low + high))
                terms[symbol] = weight * (0.5 * (high - low))
        size = sum(map(abs, terms.values()), form.perturbation)
    return terms, offset, size + abs(offset) + slack


def _along(x: Form, y: Form, narrowing: Narrowing) -> tuple[float, Interval]:
    """k and the range of y - k·x, with k chosen to cancel x's largest term that y shares."""
    symbol = max(x.terms.keys() & y.terms.keys(), key=lambda s: (abs(x.terms[s]), s), default=0)
    k = y.terms.get(symbol, 0.0) / (x.terms.get(symbol) or inf)
    k = k if abs(k) < 1 / TINY else 0.0
    return k, add_forms(y, scale(x, k), -1.0).range(narrowing)


def _parabola(x: Form, a: Interval, y: Form, narrowing: Narrowing) -> Interval | None:
    """The range of x·(k·x + rest): at an end of x, or at the vertex for an end of the rest."""
    k, rest = _along(x, y, narrowing)
    if not (k and rest.is_finite):
        return None
    first, last = (times(add(times(Interval(end, end), k), rest), end) for end in a)
    values = first.hull(last)
    for end in set(rest):
        point = Interval(end, end)
        vertex = divide(point, Interval(-2 * k, -2 * k))
        if vertex and vertex.meet(a):
            values = values.hull(multiply(times(point, 0.5), vertex))
    return values
