"""Common nonlinear routines as people spell them: each bound is tight, and holds in real runs."""

import random

import pytest
from support import analyze, assert_close, assert_sound, bounds, findings


def between(low, high):
    return f"Annotated[float, Range({low}, {high})]"


def stream(start, *body, knob="", signal="Sample", moving=False, result=""):
    """A generator over `x`, with `g` as a knob that is fixed or moves at every sample."""
    extra = knob and (f", gs: Iterable[{knob}]" if moving else f", g: {knob}")
    claim = result and f" -> Iterator[{result}]"
    head = "for x, g in zip(xs, gs):" if moving else "for x in xs:"
    lines = [f"def f(xs: Iterable[{signal}]{extra}){claim}:", f"    {start}", f"    {head}"]
    return "\n".join([*lines, *(f"        {line}" for line in body), ""])


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize(
    "step",
    [
        "s += (x - s) * g / (1 + g)",
        "s = (s + g * x) / (1 + g)",
        "v = (x - s) * g / (1 + g); s = v + s + v",
        "s += (x - s) * g / (2 - g)",
    ],
)
def test_a_ratio_in_one_knob_is_bounded_by_its_ends(step, moving):
    text = stream("s = 0.0", step, "yield s", knob=between(0.01, 0.9), moving=moving)
    assert_close(assert_sound(text, runs=6), -1, 1)


def test_a_ratio_with_a_pole_between_the_ends_has_no_bound():
    text = stream("s = 0.0", "s += (x - s) * g / (g - 0.5)", "yield s", knob=between(0.01, 0.9), moving=True)
    assert bounds(analyze(text))[1] == float("inf")


def test_a_smoother_with_a_time_step_and_a_time_constant():
    text = f"""
def f(xs: Signal, steps: Iterable[{between(0.001, 0.02)}], times: Iterable[{between(0.05, 1)}]):
    y = 0.0
    for x, step, time in zip(xs, steps, times):
        y += (x - y) * step / time
        yield y
"""
    assert_close(assert_sound(text, runs=6), -1, 1)


@pytest.mark.parametrize("step", ["y - a * y + a * x", "y + x * a - y * a"])
def test_an_unrolled_mix_that_is_multiplied_out(step):
    text = f"""
def f(xs: Annotated[list[float], Range(-1, 1, shape=60)], a: {between(0.05, 0.95)}):
    y = 0.0
    for x in xs:
        y = {step}
    return y
"""
    assert_close(assert_sound(text, runs=6), -1, 1)


@pytest.mark.parametrize(
    "step",
    [
        "y += ((x - y) * 3000 + 16384) >> 15",
        "y -= (y - x) // 5",
        "y = (15 * y + x) >> 4",
        "y = y - (y >> 4) + (x >> 4)",
    ],
)
def test_an_integer_smoother_keeps_to_its_word(step):
    assert not findings(
        assert_sound(stream("y = 0", step, "yield y", signal="Int16", result="Int16"), runs=6)
    )


@pytest.mark.parametrize("weight", [-1, 5, 8, 9])
@pytest.mark.parametrize("bias", [-1, 7, 8])
def test_an_integer_step_holds_for_every_pair(weight, bias):
    small = "Annotated[int, Range(-9, 9)]"
    text = f"def f(x: {small}, y: {small}):\n    return y + (((x - y) * {weight} + {bias}) >> 3)"
    values = [y + (((x - y) * weight + bias) >> 3) for x in range(-9, 10) for y in range(-9, 10)]
    low, high = bounds(analyze(text))
    assert low <= min(values) and max(values) <= high


@pytest.mark.parametrize(
    "gain", ["1.0 if e <= 0.8 else 0.8 / e", "0.8 / e if e > 0.8 else 1.0", "min(1.0, 0.8 / (e + 1e-9))"]
)
def test_a_peak_limiter_keeps_to_its_ceiling(gain):
    text = stream("e = 0.0", "e = max(abs(x), 0.999 * e)", f"yield x * ({gain})", signal=between(-4, 4))
    assert_close(assert_sound(text, runs=6), -0.8, 0.8)


@pytest.mark.parametrize("gain", ["2.0 if e <= 0.8 else 0.8 / e", "min(1.0, 0.8 / (e - 0.5))"])
def test_a_gain_that_only_looks_like_a_limiter(gain):
    assert_sound(stream("e = 0.0", "e = max(abs(x), 0.6)", f"yield x * ({gain})", signal=between(-0.8, 4)))


def test_anti_windup_bounds_the_integrator():
    conditional = stream("i = 0.0", "if -3 < 2 * x + i < 3: i += 0.1 * x", "yield i")
    assert_close(assert_sound(conditional, runs=6), -3, 3)
    back = stream("i = 0.0", "u = 2 * x + i", "i += 0.1 * x + 0.2 * (max(-1, min(1, u)) - u)", "yield i")
    assert_close(assert_sound(back, runs=6), -1, 1)


@pytest.mark.parametrize("seed", range(10))
def test_what_a_test_on_several_inputs_implies(seed):
    pick = random.Random(seed)

    def line():
        return " + ".join([*(f"{pick.randint(-3, 3)} * {name}" for name in "xyz"), f"{pick.random():.2f}"])

    text = f"""
def f(x: Sample, y: Unit, z: Sample):
    a, b, c = {line()}, {line()}, 4.5 + x + 2 * y - 2 * z
    if a {pick.choice(["<", ">=", "<="])} {pick.choice(["b", "c", "0.5"])} and b < c:
        inside, ratio = {line()}, b / c
    else:
        outside, share = {line()}, a / c
    return a - b
"""
    assert_sound(text, runs=24)


@pytest.mark.parametrize(
    ("start", "body", "most"),
    [
        ("v, d = 0.0, 1.0", ["v += d * 0.1", "if v >= 1: d = -1.0", "elif v <= -1: d = 1.0"], 1.1),
        ("v, q = 0.0, 1.0", ["v += 0.9 * x - q", "q = math.copysign(1.0, v)"], 1.9),
        ("v = 0.0", ["v += 0.9 * x - math.copysign(1.0, v)"], 1.9),
        ("v = 0.0", ["v += 0.9 * x - np.sign(v)"], 1.9),
        (
            "v, up = 0.0, True",
            [
                "if up:",
                "    v += 0.1",
                "    if v >= 1: up = False",
                "else:",
                "    v -= 0.1",
                "    if v <= -1: up = True",
            ],
            1.1,
        ),
    ],
)
def test_a_direction_is_kept_with_its_state(start, body, most):
    low, high = bounds(assert_sound(stream(start, *body, "yield v"), runs=6))
    assert -1.001 * most < low and high < 1.001 * most


def test_a_curve_after_a_clip_in_feedback():
    body = ["u = max(-1.0, min(1.0, x - 3 * b))", "a += 0.2 * (u - u**3 / 3 - a)", "b += 0.2 * (a - b)"]
    low, high = bounds(assert_sound(stream("a = b = 0.0", *body, "yield a"), runs=6))
    assert low > -0.675 and high < 0.675


def test_starts_from_before_the_first_block_stay_related():
    text = """
class Filter:
    def __init__(self, level: Sample):
        self.a = self.b = level

    def process(self, xs: Samples):
        out = []
        for x in xs:
            self.a += 0.1 * (x - self.a)
            self.b += 0.1 * (x - self.b)
            out.append(self.a - self.b)
        return out
"""
    assert bounds(assert_sound(text, "Filter.process", runs=6))[1] < 1e-6


def test_shares_are_real_or_absent():
    product = analyze("def f(x: Sample, y: Sample):\n    return x * y").variables["return"]
    assert not product.owed_to
    held = analyze(stream("p = 0.0", "p = max(abs(x), 0.999 * p)", "yield p")).variables["return"]
    assert held.owed_to == {"xs": 1.0} and held.reached == (0, 1)


def test_no_width_is_owed_to_a_length_or_to_the_order_of_calls():
    text = """
class Meter:
    def __init__(self):
        self.peak = 0.0

    def reset(self):
        self.peak = 0.0

    def feed(self, xs: Annotated[list[float], Range(-1, 1)]):
        count = min(len(xs), 10)
        for x in xs:
            self.peak = max(self.peak, abs(x))
        return self.peak * count
"""
    for variable in analyze(text, "Meter.feed").variables.values():
        assert set(variable.owed_to) <= {"xs", "rounding", "approximation"}
