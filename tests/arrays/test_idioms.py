"""Array code as people write it: each bound is sound, and as tight as the filter's own gain."""

import numpy as np
import pytest
from scipy import signal
from support import analyze, assert_close, assert_sound, bounds, findings

SCIPY = "from scipy import signal\n"
TAPS = [0.1, -0.3, 0.9, 0.2]


def gain(b, a=(1,)):
    return float(np.abs(signal.lfilter(b, a, signal.unit_impulse(3000))).sum())


@pytest.mark.parametrize(
    ("expression", "b", "a"),
    [
        ("smooth(np.append(x[0], x[1:] - 0.97 * x[:-1]))", [0.1, -0.097], [1, -0.9]),
        ("smooth(np.diff(x))", [0.1, -0.1], [1, -0.9]),
        ("np.diff(smooth(x))", [0.1, -0.1], [1, -0.9]),
        ("smooth(np.convolve(x, [1, -1])[: len(x)])", [0.1, -0.1], [1, -0.9]),
        ("smooth(np.convolve(x, [1, 0, -1], 'same'))", [0.1, 0, -0.1], [1, -0.9]),
        ("smooth(np.convolve(x, [1, 0, -1], 'valid'))", [0.1, 0, -0.1], [1, -0.9]),
        ("x - np.convolve(x, np.ones(5) / 5, 'same')", [0.2, 0.2, -0.8, 0.2, 0.2], [1]),
        ("smooth(x)[::4] - x[::4]", [-0.9, 0.9], [1, -0.9]),
        ("signal.sosfilt(signal.butter(4, 0.1, output='sos'), x)", *signal.butter(4, 0.1)),
        ("smooth(smooth(x[::-1])[::-1])", [0.01], [1, -1.8, 0.81]),
    ],
)
def test_chained_stages_are_one_filter(expression, b, a):
    text = f"""{SCIPY}smooth = lambda v: signal.lfilter([0.1], [1, -0.9], v)
def f(x: Block):
    return {expression}
"""
    assert_close(assert_sound(text, runs=6), -gain(b, a), gain(b, a))


@pytest.mark.parametrize(
    "step",
    [
        "line = np.roll(line, 1); line[0] = x; y = H @ line",
        "line[1:] = line[:-1]; line[0] = x; y = np.sum(H * line)",
        "line = np.append(line[1:], x); y = np.convolve(line, H, 'valid')[0]",
        "line = np.concatenate(([x], line[:-1])); y = np.inner(H, line)",
        "line[p] = x; p = (p + 1) % 4; y = np.dot(H, np.concatenate((line[p:], line[:p])))",
        "line[p] = x; y = H @ line[(p - np.arange(4)) % 4]; p = (p + 1) % 4",
        "out, line[:3] = signal.lfilter(H, 1, [x], zi=line[:3]); y = out[0]",
    ],
)
def test_delay_lines(step):
    text = f"""{SCIPY}H = np.array({TAPS})
def f(xs: Signal):
    line, p = np.zeros(4), 0
    for x in xs:
        {step}
        yield y
"""
    assert_close(assert_sound(text, runs=3), -gain(TAPS), gain(TAPS))


@pytest.mark.parametrize(
    ("start", "body", "b", "a"),
    [
        (
            "np.zeros(2)",
            "y, self.z = signal.lfilter([1, 1], [2, -1, 0.5], x, zi=self.z)",
            [1, 1],
            [2, -1, 0.5],
        ),
        ("np.zeros(3)", f"y, self.z = signal.lfilter({TAPS}, 1, x, zi=self.z)", TAPS, [1]),
        (
            "np.zeros((1, 2))",
            "y, self.z = signal.sosfilt([[1, 1, 0, 1, -1, 0.5]], x, zi=self.z)",
            [1, 1],
            [1, -1, 0.5],
        ),
        (
            "np.zeros(3)",
            f"v = np.r_[self.z, x]; self.z = v[-3:]; y = np.convolve(v, {TAPS}, 'valid')",
            TAPS,
            [1],
        ),
    ],
)
def test_state_is_kept_between_blocks(start, body, b, a):
    text = f"""{SCIPY}class F:
    def __init__(self):
        self.z = {start}
    def run(self, x: Block):
        {body}
        return y
"""
    assert_close(assert_sound(text, "F.run", runs=3), -gain(b, a), gain(b, a))


def test_a_window_of_the_output_feeds_back():
    text = f"""
        def f(x: Block):
            y = np.zeros(len(x))
            for n in range(4, len(x)):
                y[n] = np.dot({TAPS}, x[n - 4 : n][::-1]) + np.dot([0.5, -0.3], y[n - 2 : n])
            return y
    """
    assert_close(assert_sound(text, runs=6), -gain(TAPS, [1, 0.3, -0.5]), gain(TAPS, [1, 0.3, -0.5]))


def test_frames_of_two_channels():
    text = """
        def f(x: Annotated[np.ndarray, Range(-1, 1, shape=(None, 2))]):
            y, state = np.zeros_like(x), np.zeros(2)
            for n, frame in enumerate(x):
                state = [0.5, -0.75] * state + frame
                y[n] = state
            return y[:, 1]
    """
    assert_close(assert_sound(text, runs=6), -4, 4)


@pytest.mark.parametrize(
    ("start", "grow", "end"),
    [("np.array([])", "out = np.append(out, y)", "out"), ("[0.0]", "out.append(y)", "np.array(out)")],
)
def test_an_output_that_grows(start, grow, end):
    text = f"""
        def f(x: Block):
            out, y = {start}, 0.0
            for sample in x:
                y = 0.5 * y + sample
                {grow}
            return {end}
    """
    assert_close(assert_sound(text, runs=6), -2, 2)


@pytest.mark.parametrize("shape", [4, None])
def test_a_mask_is_as_tight_as_a_branch(shape):
    text = f"""
        def f(x: Annotated[np.ndarray, Range(-1, 1, shape={shape})]):
            y, loud = x.copy(), np.abs(x) > 0.5
            y[loud] = np.sign(x[loud]) * (0.5 + np.sqrt(np.abs(x[loud]) - 0.5) / 4)
            return y + 0
    """
    result = assert_sound(text, runs=6)
    assert_close(result, -0.5 - 0.5**0.5 / 4, 0.5 + 0.5**0.5 / 4)
    assert findings(result) == []


def test_a_mean_of_squares_has_a_root_and_says_what_it_assumes():
    result = assert_sound("def f(x: Block):\n    return np.sqrt(np.mean(x**2))", runs=6)
    assert_close(result, 0, 1)
    assert findings(result) == [] and any("at most" in each for each in result.assumptions)


@pytest.mark.parametrize(
    ("draw", "low", "high"),
    [
        ("np.random.uniform(-0.5, 2, len(x))", -0.5, 2),
        ("np.random.uniform(np.zeros(len(x)), 1)[0] - np.random.rand(1)", -1, 1),
        ("np.diff(np.random.random_sample(len(x) + 1))", -1, 1),
        ("np.random.default_rng(1).integers(-2, 3, size=x.shape)", -2, 2),
        ("np.random.random(2)", 0, 1),
        ("np.random.RandomState(1).randint(5)", 0, 4),
        ("np.random.choice([-3.0, 7.0], 4)", -3, 7),
        ("np.tanh(np.random.normal(0, 0.1, 3) + np.random.randn() + np.random.standard_normal())", -1, 1),
    ],
)
def test_each_draw_is_a_fresh_input(draw, low, high):
    assert_close(
        assert_sound(f"def f(x: Block):\n    np.random.seed(0)\n    return {draw}", runs=3), low, high
    )


def test_questions_about_types():
    result = assert_sound("""
        def f(x: Block):
            with np.errstate(divide="ignore"):
                floats = np.issubdtype(x.dtype, np.floating) and x.dtype == float and x.dtype.kind == "f"
            arrays = isinstance(x, np.ndarray) and isinstance(x[0], np.floating) and not np.isscalar(x)
            np.seterr(all="ignore"), np.set_printoptions(precision=3)
            floats &= np.can_cast(np.int8, x.dtype) and np.promote_types("int8", "uint8") == np.int16
            top, eps = np.iinfo(np.int16).max, np.finfo(x.dtype).eps
            return floats and arrays and np.result_type(x, np.float32).type is np.float64
    """, runs=1)  # fmt: skip
    assert [bounds(result, name)[0] for name in ("return", "top", "eps")] == [1, 32767, 2**-52]


def test_an_array_of_words_keeps_its_type():
    result = analyze("import array\ndef f(x: Int16):\n    return np.array(array.array('h', [x, 1])) * 2")
    assert findings(result) == [("overflow", "violated")]


def test_a_witness_is_replayed_through_scipy():
    result = analyze(f"{SCIPY}def f(x: Block) -> Block:\n    return signal.lfilter([0.6], [1, -0.5], x)")
    assert findings(result) == [("range", "violated")]


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        ("np.zeros(10**12)", "more than"),
        ("np.arange(1e15)", "more than"),
        ("np.linspace(0, 1, 10**10)", "more than"),
        ("np.tile([1, 2], 10**9)", "more than"),
        ("np.pad([1], 10**10)", "more than"),
        ("np.ones((10**5, 1)) * np.ones(10**5)", "more than"),
        ("np.outer(np.ones(10**5), np.ones(10**5))", "more than"),
        ("np.eye(10**6)", "too large"),
        ("signal.butter(10**6, 0.1)", "too large"),
        ("signal.medfilt([1.0], 10**9 + 1)", "too large"),
        ("np.sum(x, where=x > 0)", "where"),
        ("np.add(x, 1, where=x > 0)", "out"),
        ("np.pad(x, 2, 'mean')", "mode"),
        ("np.fft.rfft(x)", "constants only"),
        ("np.outer(x, x)", "two axes"),
        ("np.convolve(x, x)", "known length"),
        ("np.load('taps.npy') * x", "not supported"),
        ("np.errstate(over='raise')", "raise"),
        ("np.zeros(3) + np.zeros(4)", "ValueError"),
        ("np.array(['a'])", "not supported"),
    ],
)
def test_what_is_not_modelled_is_refused(expression, reason):
    result = analyze(f"{SCIPY}def f(x: Block):\n    return {expression}")
    assert result.status == "unsupported" and reason in result.reason
