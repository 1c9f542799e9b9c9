"""Filters in several structures, against their impulse responses summed in higher precision."""

import cmath
import math
import random

import mpmath
import numpy as np
import pytest
from linear.networks import SINGLE, Builder, butterworth, sections
from linear.reference import extremes
from scipy import signal

from pyaffine.loops.linear import Start, Sum, solve

STRUCTURES = ["direct_1", "direct_2", "transposed"]


def worst_gain(stages, passes):
    response = np.zeros(passes, dtype=np.longdouble)
    response[0] = 1
    for b, a in stages:
        response = signal.lfilter(
            np.array(b, dtype=np.longdouble), np.array(a, dtype=np.longdouble), response
        )
    return np.abs(response).sum()


def assert_tight(solution, index, truth, share=1e-4):
    assert truth <= solution.high[index] <= truth * (1 + share)
    assert truth <= -solution.low[index] <= truth * (1 + share)


def random_filter(seed, radius):
    draw = random.Random(seed)
    radii = [radius] + [draw.uniform(0.2, 0.9) for _ in range(draw.randrange(3))]
    poles = [cmath.rect(size, draw.uniform(0.2, 3.0)) for size in radii]
    a = np.poly(poles + [pole.conjugate() for pole in poles]).real.tolist()
    return [draw.uniform(-1, 1) for _ in a], a


def cascade(stages, structure="transposed", **options):
    net = Builder(**options)
    y = net.input()
    for b, a in stages:
        y = getattr(net, structure)(y, b, a)
    return net, y


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("seed", range(8))
def test_every_signal_of_a_random_stable_filter(structure, seed):
    net, _ = cascade([random_filter(seed, 0.93)], structure)
    solution = solve(net.signals)
    for index, truth in enumerate(extremes(net.signals, 400)[1]):
        assert_tight(solution, index, truth, 1e-7)
        assert truth * (1 - 1e-6) <= solution.attained(index)[1] <= truth * (1 + 1e-9)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("seed", range(6))
def test_random_unstable_filter_names_its_pole_and_has_a_bound_within_a_horizon(structure, seed):
    stage = random_filter(seed, 1.0247)
    net, y = cascade([stage], structure)
    solution = solve(net.signals)
    assert (solution.low[y], solution.high[y]) == (-math.inf, math.inf)
    assert solution.cause(y) == "an unstable pole of radius 1.0247"
    assert_tight(solve(net.signals, horizon=300), y, worst_gain([stage], 300))


@pytest.mark.parametrize("seed", range(4))
def test_lattice_and_state_space_from_an_uncertain_start(seed):
    draw = np.random.default_rng(seed)
    net = Builder()
    inner = net.lattice(net.input(1.0, 3.0), draw.uniform(-0.5, 0.5, 3).tolist())
    a = draw.normal(size=(5, 5))
    a *= 0.9 / np.abs(np.linalg.eigvals(a)).max()
    start = [Start(30 * draw.normal(), {0: 9 * draw.normal(), k: 1.0}) for k in range(1, 6)]
    net.state_space(inner, a.tolist(), draw.normal(size=5).tolist(), draw.normal(size=5).tolist(), start)
    solution = solve(net.signals)
    low, high = extremes(net.signals, 500)
    assert (solution.low <= low).all() and (high <= solution.high).all()
    assert (solution.high - solution.low <= (high - low) * (1 + 1e-6)).all()


@pytest.mark.parametrize(
    ("stages", "structure", "passes"),
    [
        *(([butterworth(5 / 192000, high=True)], structure, 300_000) for structure in STRUCTURES),
        (sections(1 / 12, 16), "transposed", 3000),
        (sections(20 / 48000, 4, high=True), "direct_2", 80_000),
        (sections(1 / 12, 16) * 3, "direct_1", 5000),
        ([([1, -1], [1, -0.9999])], "direct_1", 400_000),
        ([([1e-5], [1, -2 * 0.99999 * math.cos(0.1), 0.99999**2])], "direct_1", 2_000_000),
    ],
)
def test_audio_filters(stages, structure, passes):
    net, y = cascade(stages, structure)
    assert_tight(solve(net.signals), y, worst_gain(stages, passes))


@pytest.mark.parametrize("rounding", [0, 2.0**-53])
def test_ill_conditioned_polynomial_against_fifty_digits(rounding):
    a = signal.butter(8, 0.05)[1].tolist()
    net, y = cascade([([1.0], a)], "direct_1", rounding=rounding)
    with mpmath.workdps(50):
        response = [mpmath.mpf(0)] * 7 + [mpmath.mpf(1)]
        for _ in range(1500):
            response.append(-mpmath.fdot(a[1:], response[:-9:-1]))
        assert_tight(solve(net.signals), y, float(mpmath.fsum(response, absolute=True)), 1e-6)


def test_long_fir_frees_its_samples_and_can_still_give_a_witness():
    taps = [math.sin(0.1 * k + 1) / (k + 1) for k in range(3000)]
    net = Builder()
    y = net.fir(x := net.input(), taps)
    solution = solve(net.signals)
    assert_tight(solution, y, math.fsum(map(abs, taps)), 1e-10)
    worst = solution.worst(y, "high", share=1e-9)
    assert np.dot(worst.noise[x][::-1], taps[: worst.passes]) == pytest.approx(solution.high[y])


def test_float32_rounding_is_covered():
    b, a = (np.float32(side).tolist() for side in butterworth(100 / 48000, high=True))
    net, y = cascade([(b, a)], rounding=SINGLE)
    solution = solve(net.signals)
    run = signal.lfilter(np.float32(b), np.float32(a), np.float32(solution.worst(y, "high").noise[0]))
    assert run.dtype == np.float32
    assert solution.attained(y)[1] <= run[-1] <= solution.high[y] <= 1.005 * worst_gain([(b, a)], 9000)


def test_rounding_that_outweighs_the_decay_gives_no_bound():
    net, y = cascade([([1e-8], [1, -1 + 2.0**-25])], "direct_1", rounding=SINGLE)
    assert "rounding" in solve(net.signals).cause(y)


@pytest.mark.parametrize(("spread", "truth"), [(0.1, 10.0), (0.199, 1000.0), (0.21, math.inf)])
def test_spread_in_a_loop(spread, truth):
    net = Builder()
    before = net.delay()
    y = net.push(Sum([(before, 0.8)], -1.0, 1.0, spreads=[(before, spread)], source="x"))
    net.close(before, y)
    solution = solve(net.signals)
    assert_tight(solution, y, truth, 1e-5)
    assert (solution.cause(y) is None) == (truth < math.inf)


def test_truncation_bias_keeps_its_sign():
    net = Builder(rounding=0)
    code, before = net.input(0, 4095), net.delay()
    shifted = net.push(Sum([(before, 1 / 64)], -63 / 64, 0.0))
    net.close(before, total := net.dot([1, 1, -1], [before, code, shifted]))
    solution = solve(net.signals)
    assert -1e-3 < solution.low[total] <= 0 and 262143 <= solution.high[total] < 262143.01


@pytest.mark.parametrize("pole", [1 - 1e-6, 1 - 1e-9])
def test_smoother_too_slow_to_run(pole):
    net = Builder()
    y = net.direct_1(net.input(0.0, 1.0), [1 - pole], [1, -pole])
    solution = solve(net.signals)
    assert -1e-5 < solution.low[y] <= 0 and 1 <= solution.high[y] < 1 + 1e-5


def test_long_echo_costs_what_a_short_one_does():
    work = []
    for size in (10, 48000):
        net = Builder()
        y = net.comb(net.input(), size, feedback=-0.9, damping=0)
        assert_tight(solution := solve(net.signals), y, 10.0, 1e-9)
        work.append(solution.work)
    assert work[1] <= 1.1 * work[0]


def test_combs_then_all_passes():
    net = Builder()
    x = net.input()
    y = mixed = net.dot([1, 1, 1], [net.comb(x, size, 0.7) for size in (111, 127, 161)])
    for size in (55, 22):
        y = net.all_pass(y, size)
    solution = solve(net.signals)
    assert_tight(solution, mixed, 3 / (1 - 0.7) * (1 - 1e-15))
    assert_tight(solution, y, extremes(net.signals, 7000)[1][y])


def test_plucked_string_from_a_noisy_start():
    net = Builder()
    line = net.delay(history=[Start(0.0, {k: 1.0}) for k in range(50)])
    net.close(line, y := net.dot([0.498, 0.498], [line, net.delay(line)]))
    assert_tight(solve(net.signals), y, 0.996)


def test_cache_saves_work_and_changes_nothing():
    net, _ = cascade(sections(1 / 100, 3))
    cache = {}
    first, second = solve(net.signals, cache=cache), solve(net.signals, cache=cache)
    assert second.work < first.work
    assert second.high.tolist() == first.high.tolist() == solve(net.signals).high.tolist()


def test_spent_budget_only_widens(monkeypatch):
    stages = sections(1 / 2000, 2)
    net, y = cascade(stages)
    monkeypatch.setattr("pyaffine.loops.linear.budget._WORK", 0)
    assert solve(net.signals).high[y] >= worst_gain(stages, 60_000)
