"""Loops: each bound is checked against real runs, and against how tight it is today."""

import math

import numpy as np
import pytest
from bounds.circuits import RESULT, Circuit, assert_near

from pyaffine.circuit.kinds import BOOL
from pyaffine.settings import Scheme

BIQUAD = 0.02, 1.8, -0.82
BIQUAD_GAIN = 1.127494442797465


def biquad(c, x, limit=lambda y: y, hold=lambda new, old: new):
    y1, y2 = c.slot(0.0, "y1"), c.slot(0.0, "y2")
    y = limit(BIQUAD[0] * x + BIQUAD[1] * y1 + BIQUAD[2] * y2)
    c.carry(y2, hold(y1, y2)), c.carry(y1, hold(y, y1))
    return y


def envelope(c, x, y):
    size = abs(x)
    return c.branch(size > y, lambda: y + 0.2 * (size - y), lambda: y + 0.0005 * (size - y))


def mixed(c, x, y):
    a = c.input(0.01, 0.9)
    return (1 - a) * y + a * x


def spread_out(c, x, y):
    a = c.input(0.01, 0.9)
    return y - a * y + a * x


def divided(c, x, y):
    tau = c.input(2.0, 500.0)
    return y - y / tau + x / tau


def wrapped_phase(c, x, y):
    phase = y + 0.25 * (x + 1)
    return c.branch(phase >= 1, lambda: phase - 1, lambda: phase)


ONE_SLOT = {
    "envelope": (envelope, (0, 1)),
    "peak": (lambda c, x, y: c.op("max", abs(x), 0.999 * y), (0, 1)),
    "power": (lambda c, x, y: 0.99 * y + 0.01 * x * x, (0, 1)),
    "moving rate": (lambda c, x, y: y + c.input(0.0, 1.0) * (x - y), (-1, 1)),
    "mixed": (mixed, (-1, 1)),
    "spread out": (spread_out, (-1, 1)),
    "divided": (divided, (-1, 1)),
    "running mean": (lambda c, x, y: y + (x - y) / (c.count + 1), (-1, 1)),
    "slew": (lambda c, x, y: y + c.clamp(x - y, -0.01, 0.01), (-1, 1)),
    "windup": (lambda c, x, y: c.clamp(y + 0.001 * x, -10.0, 10.0), (-10, 10)),
    "sigma delta": (lambda c, x, y: y + (x - c.op("select", y >= 0, 1.0, -1.0)), (-2, 2)),
    "phase": (wrapped_phase, (0, 1)),
    "gated": (
        lambda c, x, y: c.branch(c.input(0, 1) > 0, lambda: 0.97 * y + 0.1 * x, lambda: y),
        (-10 / 3, 10 / 3),
    ),
}


@pytest.mark.parametrize("arithmetic", ["machine", "real"])
@pytest.mark.parametrize("name", ONE_SLOT)
def test_a_nonlinear_step_is_tight(name, arithmetic):
    step, truth = ONE_SLOT[name]
    c = Circuit()
    with c.stream():
        y = c.slot(0.0)
        c.observe(c.carry(y, step(c, c.input(-1.0, 1.0), y)))
    found = c.checked(arithmetic=arithmetic).ranges[RESULT]
    assert_near(found, *truth, 1e-8)
    assert truth[0] or found.low == 0


def test_a_fixed_pole_and_its_complement_from_before_the_loop():
    c = Circuit()
    pole = c.op("exp", c.input(20.0, 20000.0) * (-2 * math.pi / 48000))
    gain = 2.0 * (1 - pole)
    with c.stream():
        y = c.slot(0.0)
        c.observe(c.carry(y, gain * c.input(-1.0, 1.0) + pole * y))
    assert_near(c.checked().ranges[RESULT], -2, 2, 0.005)


def test_a_pole_and_its_complement_that_a_method_sets_together():
    c = Circuit()
    with c.loop():
        pole, gain, y = c.slot(0.3), c.slot(1 - 0.3), c.slot(0.0)
        tunes, setting = c.input(0, 1) > 0, c.input(0.1, 0.99)
        c.carry(pole, c.op("select", tunes, setting, pole))
        c.carry(gain, c.op("select", tunes, 1 - setting, gain))
        c.observe(c.carry(y, pole * y + gain * c.input(-1.0, 1.0)))
    assert_near(c.checked().ranges[RESULT], -1, 1)


def test_a_ladder_of_smoothers_behind_tanh():
    c = Circuit()
    with c.stream():
        stages = [c.slot(0.0) for _ in range(4)]
        value = c.op("tanh", 2 * c.input(-1.0, 1.0) - 3.5 * stages[-1])
        for stage in stages:
            value = c.carry(stage, stage + 0.15 * (value - stage))
        c.observe(value)
    assert c.checked().ranges[RESULT].magnitude <= 1


def test_the_logistic_map():
    c = Circuit()
    start = c.input(0.1, 0.9)
    with c.loop():
        x = c.slot(start)
        c.observe(c.carry(x, 3.5 * x * (1 - x)))
    assert_near(c.checked().ranges[RESULT], 0.315, 0.875, 0.005)


def test_a_waveshaper_before_a_filter():
    c = Circuit()
    with c.stream():
        x = c.input(-1.0, 1.0)
        c.observe(biquad(c, 1.5 * x - 0.5 * x * x * x))
    assert_near(c.checked().ranges[RESULT], -BIQUAD_GAIN, BIQUAD_GAIN, 0.005)


@pytest.mark.parametrize(
    "limit",
    [
        lambda c, y: y,
        lambda c, y: c.clamp(y, -1.2, 1.2),
        lambda c, y: c.branch(y > 4, lambda: 4.0, lambda: c.branch(y < -4, lambda: -4.0, lambda: y)),
        lambda c, y: c.branch(abs(y) > 4, lambda: 0.0, lambda: y),
    ],
)
def test_a_limiter_that_never_acts_changes_nothing(limit):
    c = Circuit()
    with c.stream():
        c.observe(biquad(c, c.input(-1.0, 1.0), lambda y: limit(c, y)))
    assert_near(c.checked().ranges[RESULT], -BIQUAD_GAIN, BIQUAD_GAIN)


def test_a_filter_that_is_sometimes_held_or_reset():
    c = Circuit()
    with c.loop():
        method = c.input(0, 2)
        runs, resets = c.op("eq", method, 0), c.op("eq", method, 1)

        def hold(new, old):
            return c.op("select", runs, new, c.op("select", resets, 0.0, old))

        c.observe(biquad(c, c.input(-1.0, 1.0), hold=hold))
    assert_near(c.checked().ranges[RESULT], -BIQUAD_GAIN, BIQUAD_GAIN)


def test_a_block_method_resumes_its_state():
    c = Circuit()
    with c.loop() as calls:
        gain = c.input(0.0, 1.0)
        with c.stream(resumes=calls):
            c.observe(biquad(c, gain * c.input(-1.0, 1.0)))
    assert_near(c.checked(passes=12).ranges[RESULT], -BIQUAD_GAIN, BIQUAD_GAIN)


def test_a_resumed_sum_under_a_horizon():
    c = Circuit()
    with c.loop() as calls, c.stream(resumes=calls):
        total = c.slot(0)
        c.observe(c.carry(total, total + c.input(0, 1)))
    assert 25 <= c.checked(horizon=5).ranges[RESULT].high <= 36


def test_filter_then_follower_then_filter():
    c = Circuit()
    with c.stream():
        level = c.slot(0.0)
        c.observe(c.carry(level, envelope(c, biquad(c, c.input(-1.0, 1.0)), level)), "level")
        c.observe(biquad(c, level))
    ranges = c.checked().ranges
    assert_near(ranges["f", "level"], 0, BIQUAD_GAIN)
    assert ranges[RESULT].magnitude < BIQUAD_GAIN**2


def test_a_resonance_that_is_fixed_but_unknown():
    c = Circuit()
    q = c.input(0.7, 5.0)
    with c.stream():
        low, band = c.slot(0.0), c.slot(0.0)
        out = c.observe(c.carry(low, low + 0.2 * band))
        c.carry(band, band + 0.2 * (c.input(-1.0, 1.0) - out - band / q))
    assert_near(c.checked().ranges[RESULT], -6.3535029, 6.3535029, 0.01)


def test_a_pole_that_is_fixed_but_unknown_is_followed_to_first_order():
    c = Circuit()
    pole = c.input(0.9, 0.99)
    with c.stream():
        x, before, y = c.input(-1.0, 1.0), c.slot(0.0), c.slot(0.0)
        c.observe(c.carry(y, x - before + pole * y))
        c.carry(before, x)
    assert_near(c.checked().ranges[RESULT], -2, 2, 0.005)


def test_a_chained_comparison_narrows_both_ends():
    c = Circuit()
    with c.stream():
        total, x = c.slot(0.0), c.input(-1.0, 1.0)
        above = total + x > -3
        inside = c.op("select", above, total + x < 3, above, kind=BOOL)
        c.observe(c.carry(total, c.branch(inside, lambda: total + 0.125 * x, lambda: total)))
    assert c.checked().ranges[RESULT].magnitude < 4.2


def test_a_phase_stays_below_its_modulus():
    c = Circuit()
    with c.stream():
        phase = c.slot(0.0)
        c.observe(c.op("floor", c.carry(phase, (phase + c.input(0.0, 5.0)) % 64.0)))
    assert c.checked().ranges[RESULT] == (0, 63)


def test_switching_between_stable_filters_has_no_bound():
    c = Circuit()
    with c.stream():
        y1, y2 = c.slot(0.0, "y1"), c.slot(0.0, "y2")
        y = c.input(-1.0, 1.0) + c.op("select", c.input(0, 1) > 0, 1.9, -1.7) * y1 - 0.95 * y2
        c.carry(y2, y1), c.carry(y1, c.observe(y))
    bounds = c.checked()
    assert bounds.ranges[RESULT] == (-math.inf, math.inf)
    assert "`y1`" in bounds.cause(RESULT)[0]


def test_counters_keep_their_relation():
    c = Circuit()
    n = c.input(1, 10000)
    with c.loop(endless=False):
        x, y = c.observe(c.count + 1, "x"), c.observe(2 * c.count, "y")
        c.go_on_if(x <= n)
    c.observe(y - 2 * x)
    assert c.checked(runs=3).ranges == {RESULT: (-2, -2), ("f", "x"): (1, 10001), ("f", "y"): (0, 20000)}


def test_a_loop_that_runs_until_it_converges():
    c = Circuit()
    x = c.input(16.0, 20.0)
    with c.loop(endless=False):
        guess, change = c.slot(1 / 16), c.slot(1.0)
        c.go_on_if(abs(change) > 1e-8)
        h = 1 - x * guess * guess
        c.carry(guess, guess + c.carry(change, guess * h * (0.5 + 0.375 * h)))
    c.observe(guess)
    assert_near(c.checked().ranges[RESULT], 20**-0.5, 0.25, 0.005)


@pytest.mark.parametrize("horizon", [1, 10, 10**9])
@pytest.mark.parametrize("stream", [True, False])
def test_a_horizon_bounds_an_integrator(horizon, stream):
    c = Circuit()
    with c.stream() if stream else c.loop():
        total, hits = c.slot(0), c.slot(0)
        x = c.input(-3, 2)
        c.observe(c.carry(total, total + x))
        c.observe(c.carry(hits, c.branch(x > 0, lambda: hits + 1, lambda: hits)), "hits")
    ranges = c.checked(horizon=horizon).ranges
    assert_near(ranges[RESULT], -3 * horizon, 2 * horizon)
    assert_near(ranges["f", "hits"], 0, horizon)


def test_code_after_a_loop_sees_the_last_pass():
    c = Circuit()
    with c.stream(least=1):
        y = c.slot(100.0)
        c.carry(y, 0.5 * c.input(-1.0, 1.0))
    c.observe(y)
    with c.loop(endless=False):
        z = c.slot(100.0)
        c.go_on_if(c.count < 300)
        c.carry(z, 0.5 * z + 1.0)
    c.observe(z, "z")
    ranges = c.checked().ranges
    assert_near(ranges[RESULT], -0.5, 0.5)
    assert ranges["f", "z"].width < 1e-9


def test_a_first_pass_that_differs_is_peeled():
    c = Circuit()
    with c.stream():
        x = c.input(-1.0, 1.0)
        c.observe(biquad(c, x, lambda y: c.op("select", c.count < 2, 0.0, y)))
    assert_near(c.checked().ranges[RESULT], -BIQUAD_GAIN, BIQUAD_GAIN)


def test_bags_collect_and_feed_back():
    c = Circuit()
    with c.stream():
        kept = c.slot(0.0, pooled=True)
        c.carry(kept, c.op("bag", kept, 0.5 * c.op("pick", kept) + c.input(0.0, 1.0)))
    c.observe(kept)
    assert_near(c.checked().ranges[RESULT], 0, 2)


@pytest.mark.parametrize(
    "wrap", [lambda c, v: c.op("wrap", v, -(2**15), 2**15 - 1), lambda c, v: ((v + 2**15) & 0xFFFF) - 2**15]
)
def test_wrapping_integrators_cancel_against_their_combs(wrap):
    c = Circuit()
    with c.stream():
        value = c.input(-128, 127)
        for _ in range(2):
            total = c.slot(0)
            value = c.carry(total, wrap(c, total + value))
        for _ in range(2):
            line = c.slot(0, length=4)
            value = wrap(c, c.carry(line, value) - line)
        c.observe(value)
    assert c.checked(passes=300).ranges[RESULT] == (-128 * 16, 127 * 16)


def test_deep_nesting_stays_within_the_budget():
    def nest(c, depth, value):
        with c.stream():
            y = c.slot(0.0)
            inner = nest(c, depth - 1, y) if depth else y
            c.carry(y, c.op("tanh", 0.5 * inner + value * value + c.input(-1.0, 1.0)))
        return y

    c = Circuit()
    c.observe(nest(c, 6, c.input(-1.0, 1.0)))
    bounds = c.checked(passes=2)
    assert bounds.ranges[RESULT].magnitude <= 1
    assert bounds.work < 400_000


def primed():
    c = Circuit()
    first, second = c.input(0.0, 1.0), c.input(0.0, 1.0)
    with c.stream():
        e1, e2, x1, x2 = c.slot(first, "e1"), c.slot(second, "e2"), c.slot(0.0, "x1"), c.slot(0.0, "x2")
        e = c.input(0.0, 1.0)
        x = c.observe(0.7 * e - 1.3 * e1 + 1.1 * e2 + 1.4 * x1 - 0.7 * x2)
        c.carry(e2, e1), c.carry(e1, e), c.carry(x2, x1), c.carry(x1, x)
    return c


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        (Scheme(cycle=5), (-1.6328, 3.2995)),
        (Scheme(cycle=16), (-1.3, 2.8244)),
        (Scheme(cycle=5, widen_after=1), (-1.6328, 3.2995)),
        (Scheme(cycle=16, join="mub"), (-1.3, 2.8244)),
        (Scheme(cycle=1), (-math.inf, math.inf)),
        (None, (-1.3, 2.8243)),
    ],
)
def test_the_table_of_the_paper(scheme, expected):
    assert np.allclose(
        primed().checked(arithmetic="real", scheme=scheme).ranges[RESULT], expected, rtol=0, atol=1e-4
    )


def test_the_scheme_covers_the_passes_between_cycles():
    c = Circuit()
    with c.stream():
        a, b, d = c.slot(0.0), c.slot(0.0), c.slot(100.0)
        c.carry(a, b), c.carry(b, d), c.carry(d, a)
        c.observe(b + c.input(-1.0, 1.0))
    assert_near(c.checked(scheme=Scheme(cycle=3)).ranges[RESULT], -1, 101)


def test_a_sum_of_slots_after_the_loop_keeps_their_relation():
    c = Circuit()
    with c.stream() as loop:
        y = biquad(c, c.input(-1.0, 1.0))
        c.observe(y - loop.slots[0], "inside")
    c.observe(c.op("sub", *loop.slots))
    ranges = c.checked().ranges
    assert_near(ranges[RESULT], *(0.999999 * end for end in ranges["f", "inside"]), 1e-5)
