"""Code with no loop: paths, lemmas and the search over inputs."""

import math
import random
from fractions import Fraction
from itertools import product

import pytest
from bounds.circuits import RESULT, Circuit, assert_near

from pyaffine.bounds import bound
from pyaffine.bounds.polynomials import as_polynomial
from pyaffine.circuit.kinds import NUMPY_KINDS
from pyaffine.domain.interval import Interval
from pyaffine.settings import Settings


def jet_engine(c, x1, x2):
    t, t_star, d = 3.0 * x1 * x1 + 2.0 * x2 - x1, 3.0 * x1 * x1 - 2.0 * x2 - x1, x1 * x1 + 1.0
    s, s_star = t / d, t_star / d
    inner = (2.0 * x1 * s * (s - 3.0) + x1 * x1 * (4.0 * s - 6.0)) * d
    return x1 + (inner + 3.0 * x1 * x1 * s + x1 * x1 * x1 + x1 + 3.0 * s_star)


def kepler(c, x1, x2, x3, x4, x5, x6):
    return x2 * x5 + x3 * x6 - x2 * x3 - x5 * x6 + x1 * (-x1 + x2 + x3 - x4 + x5 + x6)


def kepler_cubic(c, x1, x2, x3, x4, x5, x6):
    sums = x1 * x4 * (-x1 + x2 + x3 - x4 + x5 + x6) + x2 * x5 * (x1 - x2 + x3 + x4 - x5 + x6)
    sums += x3 * x6 * (x1 + x2 - x3 + x4 + x5 - x6)
    return sums - x2 * x3 * x4 - x1 * x3 * x5 - x1 * x2 * x6 - x4 * x5 * x6


def newton(c, x):
    root = 0.5 * (1.0 + x)
    for _ in range(5):
        root = 0.5 * (root + x / root)
    return root


def soft_clip(c, x):
    return c.branch(abs(x) >= 1, lambda: c.op("copysign", 2 / 3, x), lambda: x - c.op("pow", x, 3) / 3)


def compressor(c, x):
    level = 20 * c.op("log10", abs(x) + 1e-6)
    return x * c.op("pow", 10, -(c.op("max", level + 20, 0.0) * 0.75) / 20)


def disjunction(c, z):
    test = z < 0.5
    x, y = c.op("select", test, 1.0, 0.0), c.op("select", test, -1.0, 1.0)
    return c.branch(y > 0, lambda: x + y, lambda: x) + z


UNIT = (-1.0, 1.0)
FORMULAS = {
    "cancel": (lambda c, x, d: x + d - x, [(-100.0, 100.0), UNIT], (-1, 1), 1e-12),
    "product": (lambda c, x: x * (1 - x), [(0.0, 1.0)], (0, 0.25), 1e-9),
    "relation": (
        lambda c, x, t: c.branch(t > 0, lambda: x + 0.1, lambda: x - 0.1) - x,
        [UNIT] * 2,
        (-0.1, 0.1),
        1e-9,
    ),
    "narrowed": (lambda c, x: c.branch(x >= 0, lambda: x, lambda: x + 5) - x, [UNIT], (0, 5), 1e-9),
    "guarded": (
        lambda c, x, y: c.branch(abs(y) < 0.1, lambda: 0.0, lambda: x / y),
        [UNIT] * 2,
        (-10, 10),
        1e-9,
    ),
    "disjunction": (disjunction, [(0.0, 1.0)], (1, 2), 1e-9),
    "jet": (jet_engine, [(-5.0, 5.0), (-20.0, 5.0)], (-1660.5637996, 4817.3076923), 0.005),
    "kepler": (kepler, [(4.0, 6.36)] * 6, (20.8608, 95.9088), 0.005),
    "cubic": (kepler_cubic, [(4.0, 6.36)] * 6, (128, 514.518912), 0.005),
    "newton": (newton, [(0.25, 4.0)], (0.5, 2.0), 0.005),
    "soft clip": (soft_clip, [(-3.0, 3.0)], (-2 / 3, 2 / 3), 0.005),
    "compressor": (compressor, [UNIT], (-0.1778278, 0.1778278), 0.005),
    "integers": (lambda c, a, b: a * a - a * b, [(-300, 300), (0, 10)], (-25, 93000), 0.005),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_is_tight(name):
    formula, ranges, truth, share = FORMULAS[name]
    c = Circuit()
    c.observe(formula(c, *(c.input(*ends) for ends in ranges)))
    assert_near(c.checked().ranges[RESULT], *truth, share)


@pytest.mark.parametrize("arithmetic", ["machine", "real"])
def test_a_guard_proves_the_check_behind_it(arithmetic):
    c = Circuit()
    a, b = c.input(-1.0, 1.0), c.input(-1.0, 1.0)
    with c.when(c.op("ne", a, 0)):
        c.require("nonzero", c.op("ne", a, 0))
    with c.when(a > b):
        c.require("ordered", a - b >= 0)
    c.require("square", 0.01 * a * a >= 0)
    c.require("open", a + b >= 0)
    ranges = c.checked(arithmetic=arithmetic).ranges
    assert [ranges[key] for key in ("nonzero", "ordered", "square", "open")] == [(1, 1)] * 3 + [(0, 1)]


def test_what_cannot_be_reached_is_absent():
    c = Circuit()
    x = c.input(0.0, 1.0)
    with c.when(x * (1 - x) * x > 0.16):
        c.observe(x, "never")
        c.stop("unreachable")
    with c.when(x > 0.9):
        c.stop("reachable")
    c.observe(x)
    bounds = c.checked()
    assert bounds.refusals == ["reachable"]
    assert bounds.ranges == {RESULT: (0, 0.9)}


def test_a_value_that_did_not_run_does_not_end_the_path():
    c = Circuit()
    x = c.input(0.0, 1.0)
    with c.when(x > 0.5):
        late = x + 1.0
    c.observe(c.op("select", x < 2.0, late, 0.0), "unbound")
    c.observe(c.op("bag", late, x))
    assert c.checked().ranges[RESULT] == (0, 2)


def test_overflow_is_told_from_a_pole():
    c = Circuit()
    x = c.input(-1e30, 1e30, kind=NUMPY_KINDS["float32"])
    square = c.observe(x * x, "square")
    c.observe(1.0 / c.input(-1.0, 1.0))
    bounds = c.bound()
    assert bounds.overflows == [square.node]
    assert "overflow float32" in bounds.cause(("f", "square"))[0]
    assert "divisor" in bounds.cause(RESULT)[0]


def test_a_lookup_reads_only_the_cells_in_range():
    c = Circuit()
    c.observe(c.op("lookup", c.input(-1, 1), 5, 7, -100, 100, 3))
    assert c.checked().ranges[RESULT] == (3, 7)


def test_an_unrolled_smoother_stays_in_its_input_range():
    c = Circuit()
    rate = c.input(0.01, 0.5)
    first = second = c.input(-1.0, 1.0)
    for _ in range(100):
        x = c.input(-1.0, 1.0)
        first, second = first + rate * (x - first), (1 - rate) * second + rate * x
    c.observe(first, "first"), c.observe(second, "second")
    ranges = c.checked(runs=4).ranges
    assert ranges["f", "first"] == (-1, 1)
    assert_near(ranges["f", "second"], -1, 1)


@pytest.mark.parametrize(
    "step", [lambda c, x: 0.5 * x, lambda c, x: c.branch(x > 0.5, lambda: 0.5, lambda: x)]
)
def test_work_grows_about_in_step_with_length(step):
    def work(length):
        c = Circuit()
        total = 0.0
        for _ in range(length):
            total = total + step(c, c.input(0.0, 1.0))
        c.observe(total)
        bounds = c.bound()
        assert_near(bounds.ranges[RESULT], 0, length / 2)
        return bounds.work

    assert work(2000) < 6 * work(500)


def test_more_effort_buys_a_tighter_bound_and_shows_progress():
    c = Circuit()
    x = c.input(0.0, math.pi)
    c.observe(c.op("sin", x) * c.op("cos", x))
    shares = []
    first = bound(c.top, Settings(), shares.append)
    assert shares and shares == sorted(shares) and shares[-1] <= 1
    assert first.ranges == c.bound().ranges
    assert first.ranges[RESULT].contains(c.bound(effort=2).ranges[RESULT])


@pytest.mark.parametrize(("a1", "a2"), [(1.7, -1.0), (1.996, -0.9961), (0.5, -0.25)])
def test_a_long_unrolled_filter_stays_exact(a1, a2):
    c = Circuit()
    y1 = y2 = 0.0
    response = [0.0, 1.0]
    for _ in range(1200):
        y1, y2 = c.input(-1.0, 1.0) + a1 * y1 + a2 * y2, y1
        response.append(a1 * response[-1] + a2 * response[-2])
    c.observe(y1)
    gain = math.fsum(map(abs, response[:-1]))
    bounds = c.bound()
    assert_near(bounds.ranges[RESULT], -gain, gain, 1e-8)
    assert bounds.attained(RESULT) == pytest.approx((-gain, gain))


@pytest.mark.parametrize("seed", range(30))
def test_bernstein_bounds_hold_for_floats_and_for_rationals(seed):
    def formula(x, y, z, number=float):
        rng = random.Random(seed)
        total = x * y * z
        for _ in range(4):
            a, b, d = rng.choices([x, y, z], k=3)
            total = total + (a - number(rng.uniform(-2, 2))) * b * -d / number(rng.uniform(1, 9))
        return total

    c = Circuit()
    ends = [(0.1 * seed - 1, 0.1 * seed - 1 + 10.0 ** -(seed % 9)), (-0.3, 0.7), (1.1, 1.3)]
    inputs = [c.input(*pair) for pair in ends]
    polynomial = as_polynomial(formula(*inputs).node, {node: index for index, node in enumerate(c.top)})
    extents = {value.node: Interval(*pair) for value, pair in zip(inputs, ends, strict=True)}
    rounded, real = polynomial.range(extents, True), polynomial.range(extents, False)
    for point in product(*((low, high, (low + high) / 2, 0.75 * low + 0.25 * high) for low, high in ends)):
        assert rounded.low <= formula(*point) <= rounded.high
        assert real.low <= formula(*map(Fraction, point), Fraction) <= real.high
