"""The domain's laws, against exact rationals."""

from fractions import Fraction
from itertools import product

from domain.oracle import residual
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pyaffine.domain import (
    Form,
    Symbols,
    condense,
    delta,
    in_generic_position,
    is_below,
    is_computationally_below,
    joint_contains,
    joint_polygon,
    joint_range,
    mlb,
    mub,
    nabla,
    paper_product,
    shift,
    widen,
)

law = settings(
    derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
SYMBOLS = (1, 2, 3)


def forms_of(numbers):
    return st.builds(lambda c, a, b, d, p: Form(c, {1: a, 2: b, 3: d}, abs(p)), *[numbers] * 5)


# Floats compute exactly on quarters, so there the paper's equalities hold to the last bit.
quarters = st.integers(-12, 12).map(lambda n: n / 4)
exact_forms = forms_of(quarters)
forms = forms_of(st.one_of(quarters, st.floats(-10, 10), st.floats(-1e100, 1e100)))
units = st.one_of(st.sampled_from((-1, 1)), st.integers(-7, 7).map(lambda n: Fraction(n, 7)))
choices = st.fixed_dictionaries(dict.fromkeys(SYMBOLS, units))


def value(form, symbols, own):
    return own * Fraction(form.perturbation) - residual(form, 0, symbols)


def norm(x, y):
    gaps = [Fraction(x.terms.get(s, 0)) - Fraction(y.terms.get(s, 0)) for s in {*x.terms, *y.terms}]
    return abs(Fraction(x.centre) - Fraction(y.centre)) + sum(map(abs, gaps))


def below(x, y):
    return norm(x, y) <= Fraction(y.perturbation) - Fraction(x.perturbation)


@law
@given(forms, choices, units)
def test_the_range_holds_every_value(x, symbols, own):
    assert x.range().contains(value(x, symbols, own))


@law
@given(forms, forms, choices, units, units)
def test_arithmetic_holds_the_exact_result(x, y, symbols, own_x, own_y):
    a, b = value(x, symbols, own_x), value(y, symbols, own_y)
    results = [
        (x + y, a + b),
        (x - y, a - b),
        (-x, -a),
        (x * y, a * b),
        (x**2, a**2),
        (x**3, a**3),
        (abs(x), abs(a)),
    ]
    if y.range().low > 1e-100:
        results.append((x / y, a / b))
    for form, exact in results:
        assert abs(residual(form, exact, symbols)) <= form.perturbation
    with_fresh = paper_product(x, y, Symbols(4))
    left = abs(residual(with_fresh, a * b, {**symbols, 4: 0}))
    assert left <= Fraction(with_fresh.perturbation) + Fraction(with_fresh.terms.get(4, 0))


@law
@given(forms, forms)
def test_the_order_is_decided_exactly(x, y):
    for low, high in ((x, y), (x, x), (x, nabla(x, y)), (nabla(x, y), x)):
        assert is_below(low, high) == below(low, high)


@law
@given(forms, forms)
def test_upper_bounds_are_above_and_lower_bounds_below(x, y):
    for join in (nabla, mub, widen):
        z = join(x, y)
        assert below(x, z) and below(y, z)
        assert z.range().contains(x.range().hull(y.range()))
    assert below(mlb(x, y), x) and below(mlb(x, y), y)


@law
@given(exact_forms, exact_forms)
def test_joins_have_the_hull_as_their_range(x, y):
    assert nabla(x, y).range() == mub(x, y).range() == widen(x, y).range() == x.range().hull(y.range())


@law
@given(exact_forms, exact_forms)
def test_mub_and_mlb_reach_the_best_perturbation(x, y):
    gap = max(norm(x, y), abs(x.perturbation - y.perturbation))
    assert mub(x, y).perturbation == (x.perturbation + y.perturbation + gap) / 2
    assert mlb(x, y).perturbation == (x.perturbation + y.perturbation - gap) / 2
    assert not in_generic_position(x, y) or mub(x, y) == nabla(x, y)


@law
@given(exact_forms, exact_forms, exact_forms)
def test_nabla_is_a_semilattice_for_the_computational_order(x, y, z):
    assert nabla(x, x) == x and nabla(x, y) == nabla(y, x)
    assert nabla(nabla(x, y), z) == nabla(x, nabla(y, z))
    assert is_computationally_below(x, nabla(x, y))
    assert is_computationally_below(x, y) == (nabla(x, y) == y)


@law
@given(exact_forms, exact_forms)
def test_delta_has_the_shared_range(x, y):
    met = delta(x, y)
    assert (met and met.range()) == x.range().meet(y.range())


@law
@given(exact_forms, exact_forms, exact_forms)
def test_the_papers_operations_are_monotone(x, other, z):
    y = mub(x, other)
    assert below(x + z, y + z) and below(-x, -y)
    assert below(paper_product(x, z, Symbols(4)), paper_product(y, z, Symbols(4)))


@law
@given(forms, st.integers(0, 3))
def test_the_shift_goes_down_and_condensing_goes_up(x, limit):
    shifted, condensed = shift(x, Symbols(4)), condense(x, limit, negligible=1e-3)
    assert below(shifted, x) and shifted.range() == x.range() and shifted.perturbation == 0
    assert below(x, condensed) and len(condensed.terms) <= limit


@law
@given(exact_forms, exact_forms, quarters, quarters)
def test_the_polygon_is_the_joint_concretization(x, y, across, up):
    corners = joint_polygon(x, y)
    reach = max(across * a + up * b for a, b in corners)
    assert joint_range([x, y], [across, up]).high == reach
    a, b = max(corners, key=lambda corner: across * corner[0] + up * corner[1])
    assert joint_contains([x, y], (a, b))
    assert joint_contains([x, y], (a + across / 1024, b + up / 1024)) == (across == up == 0)


def test_joint_membership_in_three_dimensions():
    x, y = Form(0.0, {1: 1.0}), Form(0.0, {2: 1.0})
    for point in product((-1, 0, 1, 2), repeat=3):
        inside = max(point[:2]) <= 1 and point[2] == point[0] + point[1]
        assert joint_contains([x, y, x + y], point) == inside
