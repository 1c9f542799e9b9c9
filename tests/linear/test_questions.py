"""What a solution answers besides its bounds: worst inputs, shares of the width, and plots."""

import math
import random

import pytest
from linear.networks import Builder, butterworth
from linear.reference import random_network, simulate

from pyaffine.loops.linear import Delay, Fixed, Start, Sum, solve


def replay(signals, index, worst):
    return float(simulate(signals, worst.passes, worst.noise, worst.symbols)[-1][index])


@pytest.fixture
def low_pass():
    net = Builder()
    return net.signals, net.direct_1(net.input(), *butterworth(1 / 24))


@pytest.mark.parametrize("side", ["low", "high"])
def test_worst_inputs_reach_the_bounds_of_random_networks(side):
    for seed in range(60):
        signals = random_network(seed, (0.5, -0.25, 0.125, -0.375))
        solution, index = solve(signals, horizon=40), len(signals) - 1
        width = solution.high[index] - solution.low[index]
        reached = replay(signals, index, solution.worst(index, side))
        assert abs(reached - getattr(solution, side)[index]) <= 2e-5 * width + 1e-9, seed


def test_worst_input_is_only_as_long_as_it_must_be(low_pass):
    signals, y = low_pass
    solution = solve(signals)
    worst = solution.worst(y, "low", beyond=-1.05)
    assert replay(signals, y, worst) < -1.05 < solve(signals, horizon=worst.passes - 1).low[y]
    assert solution.worst(y, "low", beyond=-2).passes == solution.worst(y, "low").passes > worst.passes


@pytest.mark.parametrize(("pole", "reach"), [(1.0, 1.0), (-1.5, 1.0), (0.5, math.inf)])
def test_a_signal_with_no_bound_is_driven_past_any_value(pole, reach):
    net = Builder()
    y = net.direct_1(net.input(-reach, reach), [1], [1, -pole])
    assert replay(net.signals, y, solve(net.signals).worst(y, "high", beyond=300)) > 300


def test_width_is_owed_to_each_source():
    net = Builder()
    offset = net.push(Fixed(Start(5.0, {3: 0.5})))
    mixed = net.dot([1, 1, 1], [net.input(name="x"), net.input(0.0, 0.5, name="hum"), offset])
    y = net.direct_1(mixed, [1], [1, -0.5])
    owed = solve(net.signals).owed(y)
    assert [owed["x"], owed["hum"], owed[3]] == pytest.approx([4, 1, 2])
    assert 0 < owed["rounding"] < 1e-13 and owed["approximation"] < 1e-9


def test_envelope_and_region_hold_a_run(low_pass):
    signals, y = low_pass
    solution = solve(signals)
    passes, lows, highs = solution.envelope(y)
    before = next(index for index, s in enumerate(signals) if isinstance(s, Delay) and s.source == y)
    corners = solution.region(y, before)
    edges = list(zip(corners, corners[1:] + corners[:1], strict=True))
    draw = random.Random(0)
    inputs = [value for _ in range(10) for value in [draw.choice([-1, 1])] * draw.randint(10, 20)]
    rows = simulate(signals, len(inputs), {0: inputs}, {})
    assert all(low <= rows[at][y] <= high for at, low, high in zip(passes, lows, highs, strict=True))
    assert highs[0] < 0.02 and highs[-1] == pytest.approx(solution.high[y], rel=3e-3)
    for row in rows:
        p, q = float(row[y]), float(row[before])
        assert all((x1 - x0) * (q - y0) - (y1 - y0) * (p - x0) >= -1e-14 for (x0, y0), (x1, y1) in edges)
    area = sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in edges) / 2
    assert area < 0.25 * (2 * solution.high[y]) ** 2


def test_envelope_of_an_integrator_shows_its_first_passes():
    net = Builder()
    total = net.accumulate(net.input())
    passes, _, highs = solve(net.signals).envelope(total)
    assert highs == pytest.approx([at + 1 for at in passes])


def test_no_state_at_all():
    solution = solve([Sum((), -100.0, 100.0, source="x"), Sum([(0, 1)], -1.0, 1.0), Sum([(1, 1), (0, -1)])])
    assert (solution.low[2], solution.high[2]) == pytest.approx((-1, 1))
    assert len(solve([]).low) == 0


@pytest.mark.parametrize("size", [1e-320, 1e-160, 1e160, 1e308, 10**400])
def test_extreme_sizes_stay_sound(size):
    signals = [Sum((), 1.0, 2.0, source="x"), Sum([(0, size)]), Delay(3, [0.0]), Sum([(1, size), (2, 0.5)])]
    solution = solve(signals)
    for row in simulate(signals, 20, {0: [2.0] * 20}, {}):
        assert all(float(solution.low[i]) <= value <= float(solution.high[i]) for i, value in enumerate(row))


@pytest.mark.parametrize(
    "signals", [[Sum([(0, 1)])], [Delay(0, [])], [Delay(4, [0.0])], [Sum((), 1.0, 0.0)], [Sum((), math.nan)]]
)
def test_malformed_networks_are_refused(signals):
    with pytest.raises(ValueError, match=r"(sum|delay) 0"):
        solve(signals)
