"""The worked examples of Goubault and Putot, "Perturbed affine arithmetic" (2009)."""

import pytest

from pyaffine.domain import (
    Form,
    Interval,
    Symbols,
    delta,
    distance,
    in_generic_position,
    is_below,
    is_computationally_below,
    joint_contains,
    joint_polygon,
    mlb,
    mub,
    nabla,
    noise,
    paper_product,
    shift,
    widen,
)

e1, e2, e3, e4 = map(noise, (1, 2, 3, 4))
eU = Form(perturbation=1.0)


def test_concretization_is_a_centre_symmetric_polygon():
    x, y = 20 - 4 * e1 + 2 * e3 + 3 * e4, 10 - 2 * e1 + e2 - e4
    assert (x.range(), y.range()) == ((11, 29), (6, 14))
    assert joint_polygon(x, y) == [
        (17, 6),
        (21, 6),
        (29, 10),
        (29, 12),
        (23, 14),
        (19, 14),
        (11, 10),
        (11, 8),
    ]


def filter_outputs(count):
    inputs, outputs = [Form(), Form()], [Form(), Form()]
    for symbol in range(1, count + 1):
        inputs.append(0.5 + 0.5 * noise(symbol))
        fed = 0.7 * inputs[-1] - 1.3 * inputs[-2] + 1.1 * inputs[-3] + 1.4 * outputs[-1] - 0.7 * outputs[-2]
        outputs.append(shift(fed, Symbols(1000 + symbol)))
    return outputs[2:]


def test_the_unfolded_filter_tends_to_the_papers_limit():
    last = filter_outputs(100)[-1]
    assert last.range() == pytest.approx((-1.0907188500, 2.7573855), abs=1e-6)
    assert (last.centre, last.terms[99], last.terms[100]) == pytest.approx((0.8333, -0.16, 0.35), abs=1e-4)


def test_the_order_carries_over_to_joint_concretizations():
    x, y, wider = 1 + e1 + e2 + eU, 2 - e1 + 2 * e2 + eU, 1.5 + 0.5 * e1 + e2 + 2 * eU
    assert is_below(x, wider)
    assert all(joint_contains([wider, y], corner) for corner in joint_polygon(x, y))
    assert not all(joint_contains([x, y], corner) for corner in joint_polygon(wider, y))


def test_forms_with_one_range_can_be_incomparable():
    assert (1 + e1).range() == (1 + e2).range()
    assert not is_below(1 + e1, 1 + e2) and not is_below(1 + e2, 1 + e1)


def test_negation_keeps_the_perturbation():
    assert -(1 + e1 + eU) == Form(-1.0, {1: -1.0}, 1.0)
    assert (e1 + eU) - (e1 + eU) == 2 * eU


def test_the_product_counts_the_two_perturbations_once():
    assert paper_product(1 + e1 + eU, 2 + e2 + eU, Symbols(3)) == 2 + 2 * e1 + e2 + e3 + 6 * eU


@pytest.mark.parametrize(
    ("x", "y", "generic", "expected"),
    [
        (e1, 2 * eU, False, 2 * eU),
        (1 + e1, 2 * e1, True, e1 + eU),
        (1 + e1, 4 * e1, False, 2 * e1 + 2 * eU),
        (3 + e1 + 2 * e2, 1 - 2 * e1 + e2, True, 2 + e2 + 3 * eU),
        (1 + e1 + 2 * e2 + e3, -2 - 6 * e1 + e2 + 2 * e3, False, -2 + e2 + 2 * e3 + 6 * eU),
    ],
)
def test_minimal_upper_bounds(x, y, generic, expected):
    assert in_generic_position(x, y) == generic
    assert mub(x, y) == mub(y, x) == expected


def test_nabla_is_not_minimal_outside_generic_position():
    assert nabla(1 + e1, 4 * e1) == e1 + 3 * eU


def test_minimal_upper_bounds_are_not_associative():
    x, y, z = 1 + 2 * e1 - e2 + 2 * e3, e1 + e2 + e3, 5 + e1 - 2 * e2
    assert mub(mub(y, z), x) == 2 + e1 + 5 * eU
    assert mub(mub(x, z), y) != mub(mub(y, z), x)
    assert nabla(nabla(y, z), x) == nabla(nabla(x, z), y) == nabla(nabla(x, y), z)


def test_a_maximal_lower_bound_need_not_have_the_shared_range():
    x, y = 1 + e1 - 2 * e2, 2 + 2 * e1 + e2
    z = mlb(x, y)
    assert z.perturbation == -distance(x, y) / 2 == -2.5
    assert is_below(z, x) and is_below(z, y)
    assert z.range() != Interval(-1, 4)


def test_meet_and_join_add_up_when_signs_agree():
    x, y = 3 + e1 + 2 * e2, 1 + 2 * e1 + e2
    assert mlb(x, y) == delta(x, y) == Form(2.0, {1: 2.0, 2: 2.0}, -2.0)
    assert mub(x, y) == 2 + e1 + e2 + 2 * eU


def test_delta_is_not_always_a_lower_bound():
    assert delta(e1, -e1) == eU and not is_below(eU, e1)
    assert delta(e1, 5 + e1) is None


def test_iteration_diverges_without_the_shift():
    second = nabla(e1, e1 - 0.75 * e1)
    assert second == 0.25 * e1 + 0.75 * eU
    assert nabla(e1, second - 0.75 * second) == e1 / 16 + 21 / 16 * eU


def test_iteration_converges_with_the_shift():
    symbols, iterates = Symbols(2), [e1]
    for _ in range(20):
        x = shift(iterates[-1], symbols)
        iterates.append(nabla(e1, x - 0.75 * x))
    assert iterates[2] == e1 / 16 + 15 / 16 * eU
    assert iterates[-1].range() == (-1, 1) and iterates[-1].terms[1] < 1e-12
    assert is_computationally_below(iterates[2], iterates[3])


def test_widening_keeps_only_what_did_not_change():
    assert widen(e1 + e2, 1 + e1 + 2 * e2) == 1 + e1 + 2 * eU


def test_the_first_join_of_section_five():
    assert str(mub(0.5 + 0.5 * e1, 0.6 + 0.6 * e1)) == "0.6 + 0.5ε₁ + 0.1εU"
