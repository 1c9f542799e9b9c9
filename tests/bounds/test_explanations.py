"""What a bound is owed to, why one is missing, and the inputs that reach it."""

import math

import pytest
from bounds.circuits import RESULT, Circuit, assert_near
from bounds.test_loops import BIQUAD_GAIN, biquad, envelope, primed

from pyaffine.settings import Scheme


def reached(c, bounds, key, side, beyond=None):
    values = [v for stimulus in bounds.stimuli(key, side, beyond) for v in c.replay(stimulus).get(key, [])]
    return (max if side == "high" else min)(values)


def filtered(limit=lambda c, y: y, after=lambda c, y: y):
    c = Circuit()
    with c.stream():
        x = c.input(-0.75, 0.75, "signal") + c.input(-0.25, 0.25, "noise")
        c.observe(after(c, biquad(c, x, lambda y: limit(c, y))))
    return c


def test_a_filter_is_explained_by_the_solver():
    bounds = filtered().bound()
    shares = bounds.owed(RESULT)
    assert shares["signal"] == pytest.approx(0.75) and shares["noise"] == pytest.approx(0.25)
    assert bounds.attained(RESULT) == pytest.approx((-BIQUAD_GAIN, BIQUAD_GAIN))
    assert max(bounds.envelope(RESULT).high) == pytest.approx(BIQUAD_GAIN, rel=0.01)
    assert set(bounds.region(RESULT).names) == {"y1", "y2"}
    assert bounds.invariants[0][1] == "linear solver"


@pytest.mark.parametrize(
    "after", [lambda c, y: y, lambda c, y: c.op("tanh", -y), lambda c, y: c.op("round", 1e4 * y)]
)
@pytest.mark.parametrize("side", ["low", "high"])
def test_the_worst_sequence_reaches_the_bound(after, side):
    c = filtered(after=after)
    bounds = c.bound()
    assert reached(c, bounds, RESULT, side) == pytest.approx(bounds.ranges[RESULT][side == "high"], rel=1e-3)


def test_the_worst_sequence_is_found_through_a_limiter():
    c = filtered(limit=lambda c, y: c.clamp(y, -1.125, 1.125))
    assert reached(c, c.bound(), RESULT, "high") == 1.125


def test_a_test_on_a_filter_is_made_to_fail():
    c = filtered(after=lambda c, y: c.require("assert", y < 1.12) or y)
    assert reached(c, c.bound(), "assert", "low") == 0


def test_a_nonlinear_loop_is_driven_by_waves():
    c = Circuit()
    with c.stream():
        x, level, before = c.input(-1.0, 1.0), c.slot(0.0), c.slot(0.0)
        c.observe(c.carry(level, envelope(c, x - before, level)))
        c.carry(before, x)
    assert reached(c, c.bound(), RESULT, "high") > 1.99


@pytest.mark.parametrize("root", [-1.0, 0.0, 0.3, 1e-7])
def test_an_exact_zero_is_hit(root):
    c = Circuit()
    divisor = c.input(-1.0, 1.0) - root
    c.require("division", c.op("ne", divisor, 0))
    c.observe(c.input(1.0, 2.0) / divisor)
    assert reached(c, c.bound(), "division", "low") == 0


def test_a_formula_is_explained_by_its_form_and_its_probes():
    c = Circuit()
    x, y = c.input(0.0, 3.0, "x"), c.input(0.0, 1.0, "y")
    c.observe(x - y, "sum")
    sine = c.op("sin", x)
    c.observe(sine * x)
    bounds = c.bound()
    assert bounds.owed(("f", "sum"))["x"] == pytest.approx(0.75)
    assert bounds.attained(("f", "sum")) == (-1, 3)
    assert bounds.owed(RESULT)["x"] > 0.99
    assert reached(c, bounds, RESULT, "high") == pytest.approx(1.8197057, abs=1e-5)
    assert bounds.blame(RESULT).op in ("mul", "sin")


@pytest.mark.parametrize(("gain", "words"), [(1.0, "integrator"), (1.25, "unstable")])
def test_the_cause_names_the_state_where_it_begins(gain, words):
    c = Circuit()
    with c.stream():
        total, smooth, steady = c.slot(0.0, "total"), c.slot(0.0, "smooth"), c.slot(0.0, "steady")
        x = c.input(-1.0, 1.0)
        c.observe(c.carry(smooth, 0.5 * smooth + c.carry(total, gain * total + x)))
        c.observe(c.carry(steady, 0.5 * steady + x), "steady")
        c.observe(c.count, "n")
    bounds = c.checked(passes=20)
    text, site = bounds.cause(RESULT)
    assert words in text and "`total`" in text and "smooth" not in text and site == "loop"
    assert_near(bounds.ranges["f", "steady"], -2, 2)
    assert bounds.ranges["f", "n"] == (0, math.inf) and "passes" in bounds.cause(("f", "n"))[0]


def test_the_invariant_of_the_scheme_reads_as_in_the_paper():
    ((_, scheme, forms),) = primed().bound(arithmetic="real", scheme=Scheme(cycle=5)).invariants
    assert scheme == "(0, 5, ∇) scheme"
    assert forms["x1"].startswith("0.8333") and "2.466" in forms["x1"]
