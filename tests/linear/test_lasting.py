"""Loops that do not decay: causes, poles that cancel, and horizons."""

import math

import numpy as np
import pytest
from linear.networks import SINGLE, Builder, butterworth
from scipy import signal

from pyaffine.loops.linear import Delay, Start, Sum, solve


def bounds(net, index, **options):
    solution = solve(net.signals, **options)
    return solution.low[index], solution.high[index]


def test_an_integrator_spoils_only_what_reads_it():
    net = Builder()
    smooth = net.direct_1(net.input(), [0.1], [1, -0.9])
    total = net.accumulate(smooth)
    after = net.times(2.0, total)
    solution = solve(net.signals)
    assert solution.high[smooth] == pytest.approx(1) and solution.cause(smooth) is None
    assert solution.cause(total) == solution.cause(after) == "an integrator"
    assert solution.attained(total) is None and solution.owed(total) == {}


def test_growth_one_way_keeps_the_other_end():
    net = Builder()
    assert bounds(net, net.accumulate(net.input(0.0, 1.0))) == (0, math.inf)


def test_an_input_with_no_bound():
    net = Builder(rounding=0)
    y = net.direct_1(net.input(0.0, math.inf), [0.5], [1, -0.5])
    solution = solve(net.signals)
    assert (solution.low[y], solution.cause(y)) == (0, "an input with no bound")


@pytest.mark.parametrize("length", [8, 1500])
def test_running_sum(length):
    def build(**options):
        net = Builder(**options)
        x = net.input(-3.0, 1.0)
        return net, net.accumulate(net.add(x, net.line(x, length)[-1], -1))

    assert bounds(*build(rounding=0)) == pytest.approx((-3 * length, length), rel=1e-10)
    net, total = build()
    assert solve(net.signals).cause(total).startswith("rounding drift")
    low, high = bounds(net, total, horizon=10**9)
    assert -3.0001 * length < low < -3 * length and length < high < 1.0001 * length


@pytest.mark.parametrize("horizon", [None, 10_000, 10**12])
def test_cic_filter_is_bounded_after_its_combs(horizon):
    net = Builder(rounding=0)
    y = net.input(-128, 127)
    for _ in range(5):
        y = integrated = net.accumulate(y)
    for _ in range(5):
        y = net.difference(y, 16)
    solution = solve(net.signals, horizon=horizon)
    assert (solution.low[y], solution.high[y]) == pytest.approx((-128 * 16**5, 127 * 16**5), rel=1e-4)
    assert (solution.cause(integrated) is None) == (horizon is not None)


def test_a_high_pass_hides_the_integrator_after_it():
    b, a = butterworth(0.02, high=True)
    net = Builder(rounding=0)
    total = net.accumulate(net.direct_1(net.input(), b, a))
    truth = np.abs(signal.lfilter([b[0], -b[0]], a, signal.unit_impulse(2000))).sum()
    assert bounds(net, total)[1] == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize("horizon", [1, 2, 1000, 48_000_000])
def test_integrator_within_a_horizon(horizon):
    net = Builder()
    total = net.accumulate(net.times(0.001, net.input()))
    solution = solve(net.signals, horizon=horizon)
    assert solution.attained(total)[1] <= 0.001 * horizon <= solution.high[total]
    assert solution.high[total] <= solution.attained(total)[1] * (1 + 1e-6)


def test_cost_grows_with_the_logarithm_of_the_horizon():
    net = Builder(rounding=0)
    y = net.accumulate(net.accumulate(net.input(0.0, 1.0)))
    near, far = (solve(net.signals, horizon=horizon) for horizon in (10**6, 10**12))
    assert 5e23 <= far.high[y] <= 5.0001e23
    assert far.work < 5 * near.work


@pytest.mark.parametrize(
    ("b", "a"),
    [
        ([1], [1, -2 * math.cos(0.55), 1]),
        ([1, 0.5], [1, -2 * math.cos(0.01), 1.00001]),
        ([1e-9], [1, -1.00001]),
        ([1], [1, 1]),
        ([1, -0.3], [1, -1.5, 0.5]),
    ],
)
@pytest.mark.parametrize("horizon", [205, 400_000])
def test_undamped_and_mildly_unstable_loops(b, a, horizon):
    net = Builder(rounding=0)
    y = net.direct_1(net.input(), b, a)
    truth = np.abs(
        signal.lfilter(b, np.longdouble(a), signal.unit_impulse(horizon, dtype=np.longdouble))
    ).sum()
    assert truth <= bounds(net, y, horizon=horizon)[1] <= truth * 1.002


@pytest.mark.parametrize(("rounding", "horizon"), [(0, None), (2.0**-53, 10**9)])
def test_oscillator_keeps_its_amplitude(rounding, horizon):
    net = Builder(rounding)
    cosine, sine = net.delay(history=[1.0]), net.delay()
    net.close(cosine, turned := net.dot([1, -0.125], [cosine, sine]))
    net.close(sine, net.dot([1, 0.125], [sine, turned]))
    amplitude = 1 / math.sqrt(1 - 0.125**2 / 4)
    assert amplitude <= bounds(net, cosine, horizon=horizon)[1] <= amplitude * 1.0001


def test_growth_beyond_the_reach_of_small_gain():
    net = Builder()
    y = net.direct_1(net.input(), [1], [1, -2.0])
    assert 2.0**200 <= bounds(net, y, horizon=200)[1] <= 2.0**200 * 1.0001
    net = Builder(SINGLE)
    total = net.accumulate(net.input())
    truth = math.expm1(48e6 * math.log1p(SINGLE)) / SINGLE
    assert truth <= bounds(net, total, horizon=48_000_000)[1] <= truth * 1.0001


def test_state_that_never_changes_keeps_its_correlation():
    start = Start(2.0, {7: 1.0})
    solution = solve([Delay(0, [start]), Delay(1, [start]), Sum([(0, 1), (1, -1)])])
    assert abs(solution.low[2]) + abs(solution.high[2]) < 1e-12


def test_a_sign_that_alternates():
    solution = solve([Delay(1, [3.0]), Sum([(0, -1)], 1.0, 1.0)])
    assert (solution.low[1], solution.high[1]) == pytest.approx((-2, 3))
