"""Networks wired at random, stable or not, against their definition."""

import numpy as np
import pytest
from linear.reference import extremes, hostile_values, random_network

from pyaffine.loops.linear import solve

WHOLE = (1, -1, 1, 2, -1, 0.5)  # these make integrators, and poles that cancel


def network(seed, **options):
    return random_network(seed, **options) if seed % 3 else random_network(seed, WHOLE, **options)


@pytest.fixture(params=["stepped", "doubled", "endless", "starved"])
def horizon(request, monkeypatch):
    if request.param == "doubled":  # the way of far horizons, at one that can be checked
        monkeypatch.setattr("pyaffine.loops.linear.sweep._STEPPED_HORIZON", 0)
        monkeypatch.setattr("pyaffine.loops.linear.lasting._STEPPED", 0)
    if request.param == "starved":  # every tail is cut short, and every sample freed
        monkeypatch.setattr("pyaffine.loops.linear.budget._SHORTEST", 12)
        monkeypatch.setattr("pyaffine.loops.linear.budget._LONGEST", 70)
        monkeypatch.setattr("pyaffine.loops.linear.budget._SPARE_SAMPLES", 0)
    return None if request.param in ("endless", "starved") else 30


def test_bounds_hold_the_true_range_and_attained_values_lie_within_it(horizon):
    tight = count = 0
    for seed in range(150):
        signals = network(seed)
        solution = solve(signals, horizon=horizon)
        low, high = extremes(signals, horizon or 120)
        error = 1e-17 * (1 + abs(low) + abs(high))  # of the reference
        assert (solution.low <= low + error).all() and (high - error <= solution.high).all(), seed
        bounded = np.isfinite(solution.high - solution.low)
        tight += (solution.high - solution.low <= (high - low) * 1.0001 + 1e-9).sum()
        count += bounded.sum()
        for index in range(len(signals)):
            assert (solution.cause(index) is None) == bounded[index]
            if horizon and (reached := solution.attained(index)):
                assert low[index] - error[index] <= reached[0] <= reached[1] <= high[index] + error[index], (
                    seed
                )
    assert tight > 0.9 * count


def test_rounding_spreads_and_slack_at_their_worst(horizon):
    for seed in [*range(80), 2033, 2725, 3357]:  # the last have rounding and a spread on a negative sum
        signals = network(seed, noisy=True)
        solution = solve(signals, horizon=horizon)
        ranges = list(zip(solution.low.tolist(), solution.high.tolist(), strict=True))
        for row in hostile_values(signals, 30, len(signals) - 1, 1 if seed % 2 else -1):
            assert all(low <= value <= high for value, (low, high) in zip(row, ranges, strict=True)), seed
