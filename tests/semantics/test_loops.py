"""Loops in the shapes that people write. Each bound must hold on real runs, and be near the true range."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support import analyze, assert_close, assert_sound, bounds, findings


def gain(b, a):
    return float(np.abs(lfilter(b, a, np.eye(1, 20000)[0])).sum())


def echo(delay, feedback):
    return [1.0, *[0.0] * (delay - 1), -feedback]


RESONANCE = [1, -1.5, 0.8]
RESONANT = gain([1], RESONANCE)
TWO_STAGES = gain([1, -1], np.convolve(RESONANCE, [1, -0.5]))

SYMMETRIC = {
    "starts as an int": (
        10,
        """
        def f(xs: Signal):
            y = 0
            for x in xs:
                y = 0.9 * y + x
                yield y
        """,
    ),
    "starts as None": (
        1,
        """
        def f(xs: Signal):
            y = None
            for x in xs:
                y = x if y is None else 0.9 * y + 0.1 * x
                yield y
        """,
    ),
    "first-pass flag": (
        2,
        """
        def f(xs: Signal):
            first = True
            for x in xs:
                if first:
                    first, last = False, x
                yield x - last
                last = x
        """,
    ),
    "state in a tuple": (
        RESONANT,
        """
        def step(state, x):
            y = x + 1.5 * state[0] - 0.8 * state[1]
            return (y, state[0]), y
        def f(xs: Signal):
            state = (0.0, 0.0)
            for x in xs:
                state, y = step(state, x)
                yield y
        """,
    ),
    "state in a dict": (
        RESONANT,
        """
        def f(xs: Signal):
            z = {"y1": 0.0, "y2": 0.0}
            for x in xs:
                z["y1"], z["y2"] = x + 1.5 * z["y1"] - 0.8 * z["y2"], z["y1"]
                yield z["y1"]
        """,
    ),
    "while with an index": (
        RESONANT,
        """
        def f(x: Samples):
            out, n, y1, y2 = [], 0, 0.0, 0.0
            while n < len(x):
                y1, y2 = x[n] + 1.5 * y1 - 0.8 * y2, y1
                out.append(y1)
                n += 1
            return out
        """,
    ),
    "guarded history": (
        gain([1, -0.5], RESONANCE),
        """
        def f(x: Samples):
            b, a = [1.0, -0.5], [1.0, -1.5, 0.8]
            y = [0.0] * len(x)
            for n in range(len(x)):
                for k in range(len(b)):
                    if n - k >= 0:
                        y[n] += b[k] * x[n - k]
                for k in range(1, len(a)):
                    if n >= k:
                        y[n] -= a[k] * y[n - k]
            return y[:]
        """,
    ),
    "convolution by scattering": (
        1.3,
        """
        def f(x: Samples):
            y = [0.0] * (len(x) + 3)
            for i in range(len(x)):
                for j, tap in enumerate([0.25, 0.5, 0.25, -0.3]):
                    y[i + j] += tap * x[i]
            return y
        """,
    ),
    "a gain that settles": (
        1,
        """
        def f(xs: Signal):
            p, y = 1.0, 0.0
            for x in xs:
                k = (p + 0.1) / (p + 0.3)
                y, p = y + k * (x - y), (1 - k) * (p + 0.1)
                yield y
        """,
    ),
    "two loops in series": (
        TWO_STAGES,
        """
        def resonate(xs):
            out, y1, y2 = [], 0.0, 0.0
            for x in xs:
                y1, y2 = x + 1.5 * y1 - 0.8 * y2, y1
                out.append(y1)
            return out
        def f(x: Samples):
            out, last, y = [], 0.0, 0.0
            for v in resonate(x):
                y, last = v - last + 0.5 * y, v
                out.append(y)
            return out
        """,
    ),
    "input less its filtered self": (
        gain([0.5, -0.5], [1, -0.5]),
        """
        def f(x: Samples):
            low = [0.0] * len(x)
            for n in range(len(x)):
                low[n] = 0.5 * x[n] + (0.5 * low[n - 1] if n > 0 else 0.0)
            return [a - b for a, b in zip(x, low)]
        """,
    ),
    "generators in series": (
        TWO_STAGES,
        """
        def resonate(xs):
            y1 = y2 = 0.0
            for x in xs:
                y1, y2 = x + 1.5 * y1 - 0.8 * y2, y1
                yield y1
        def block_dc(xs):
            last = y = 0.0
            for x in xs:
                y, last = x - last + 0.5 * y, x
                yield y
        def f(xs: Signal):
            return block_dc(resonate(xs))
        """,
    ),
    "two generators in step": (
        2 + 10,
        """
        def leak(xs, pole):
            y = 0.0
            for x in xs:
                y = x + pole * y
                yield y
        def f(xs: Signal, us: Signal):
            for a, b in zip(leak(xs, 0.5), leak(us, 0.9)):
                yield a + b
        """,
    ),
    "a coroutine": (
        RESONANT,
        """
        def resonator():
            y1 = y2 = 0.0
            while True:
                x = yield y1
                y1, y2 = x + 1.5 * y1 - 0.8 * y2, y1
        def f(xs: Signal):
            stage = resonator()
            next(stage)
            for x in xs:
                yield stage.send(x)
        """,
    ),
    "ring by modulo": (
        gain([-0.7, *[0] * 99, 1], echo(100, 0.7)),
        """
        def f(xs: Signal):
            line, at = [0.0] * 100, 0
            for x in xs:
                old = line[at]
                line[at] = x + 0.7 * old
                yield old - 0.7 * line[at]
                at = (at + 1) % 100
        """,
    ),
    "ring by a counter": (
        gain([-0.7, *[0] * 299, 1], echo(300, 0.7)),
        """
        def f(xs: Signal):
            line = [0.0] * 300
            for n, x in enumerate(xs):
                old = line[n % 300]
                line[n % 300] = new = x + 0.7 * old
                yield old - 0.7 * new
        """,
    ),
    "ring running backward": (
        gain([-0.7, *[0] * 299, 1], echo(300, 0.7)),
        """
        def f(xs: Signal):
            line, at = [0.0] * 300, 0
            for x in xs:
                at -= 1
                if at < 0:
                    at += len(line)
                old = line[at]
                line[at] = new = x + 0.7 * old
                yield old - 0.7 * new
        """,
    ),
    "ring with two cursors": (
        gain([-0.7, *[0] * 99, 1], echo(100, 0.7)),
        """
        def f(xs: Signal):
            line, write, read = [0.0] * 512, 100, 0
            for x in xs:
                old = line[read]
                line[write] = new = x + 0.7 * old
                write, read = (write + 1) & 511, (read + 1) & 511
                yield old - 0.7 * new
        """,
    ),
    "one-second echo": (
        2,
        """
        def f(xs: Signal):
            line, at = [0.0] * 48000, 0
            for x in xs:
                y = x + 0.5 * line[at]
                line[at] = y
                at = at + 1 if at < 47999 else 0
                yield y
        """,
    ),
    "tap moved by a signal": (
        2,
        """
        def f(xs: Signal, lags: Iterable[Annotated[int, Range(1, 90)]]):
            line, at = [0.0] * 100, 0
            for x, lag in zip(xs, lags):
                line[at] = x + 0.5 * line[(at - lag) % 100]
                yield line[at]
                at = (at + 1) % 100
        """,
    ),
    "ring read by slices": (
        gain([1, -2, 3, 0.5], [1]),
        """
        def f(xs: Signal):
            line, at = [0.0] * 4, 0
            for x in xs:
                line[at] = x
                at = (at + 1) % 4
                yield sum(t * v for t, v in zip([0.5, 3, -2, 1], line[at:] + line[:at]))
        """,
    ),
    "window that fills": (
        1,
        """
        def f(xs: Signal):
            window = []
            for x in xs:
                window.append(x)
                if len(window) > 12:
                    window.pop(0)
                yield sum(window) / len(window)
        """,
    ),
    "window of pairs": (
        2,
        """
        def f(xs: Signal):
            window = []
            for x in xs:
                window.append((x, 2 * x))
                if len(window) > 4:
                    window.pop(0)
                yield window[0][1]
        """,
    ),
    "mean in two steps": (
        1,
        """
        def f(xs: Samples):
            total = sum(xs)
            return total / len(xs)
        """,
    ),
    "window cut by a slice": (
        1,
        """
        def f(xs: Signal):
            window = []
            for x in xs:
                window = (window + [x])[-6:]
                yield sum(window) / len(window)
        """,
    ),
    "warm-up counter": (
        1,
        """
        def f(xs: Signal):
            mean, seen = 0.0, 0
            for x in xs:
                seen = min(seen + 1, 10)
                mean += (x - mean) / seen
                yield mean
        """,
    ),
    "decimated filter": (
        RESONANT,
        """
        def f(xs: Signal):
            y1 = y2 = 0.0
            for n, x in enumerate(xs):
                if n % 3 == 0:
                    y1, y2 = x + 1.5 * y1 - 0.8 * y2, y1
                    yield y1
        """,
    ),
    "integrate and dump": (
        4,
        """
        def f(xs: Signal):
            total, count = 0.0, 0
            for x in xs:
                total += x
                count += 1
                if count == 4:
                    yield total
                    total, count = 0.0, 0
        """,
    ),
    "modes as strings": (
        3,
        """
        def f(xs: Signal):
            mode = "idle"
            for x in xs:
                if mode == "idle" and x > 0.5:
                    mode = "loud"
                elif x < -0.5:
                    mode = "idle"
                    yield -3.0
                yield 3 * x if mode == "loud" else x
        """,
    ),
    "a line that fills with another type": (
        2,
        """
        def f(xs: Iterable[Annotated[np.float32, Range(-1, 1)]]):
            line = [0.0] * 60
            for x in xs:
                line = [x] + line[:-1]
                yield line[0] - line[-1]
        """,
    ),
    "pairs in, pairs out": (
        2,
        """
        def f(frames: Iterable[tuple[Sample, Sample]]):
            out = []
            for left, right in frames:
                out.append((left + right, left - right))
            return out
        """,
    ),
    "a trajectory of vectors": (
        4,
        """
        def f(xs: Samples):
            state, states, unused = np.zeros(2), [], np.array([[None] * 2]).T
            for x in xs:
                state = 0.5 * state + np.array([x, 2 * x])
                states.append(state)
            return np.array(states)
        """,
    ),
    "kept only sometimes": (
        2,
        """
        def f(xs: Samples):
            return [2 * x for x in xs if abs(x) > 0.5]
        """,
    ),
    "blocks in a stream": (
        RESONANT,
        """
        def f(blocks: Iterable[Annotated[list[float], Range(-1, 1)]]):
            y1 = y2 = 0.0
            for block in blocks:
                for x in block:
                    y1, y2 = x + 1.5 * y1 - 0.8 * y2, y1
                    yield y1
        """,
    ),
    "a long fixed count": (
        10,
        """
        import random
        def f(gain: Annotated[float, Range(1, 1)]):
            y = 0.0
            for _ in range(20000):
                y = 0.9 * y + gain * random.uniform(-1, 1)
                yield y
        """,
    ),
}


@pytest.mark.parametrize("name", SYMMETRIC)
def test_the_bound_is_the_true_range(name):
    peak, text = SYMMETRIC[name]
    result = (
        analyze(text)
        if "48000" in text
        else assert_sound(text, runs=3 if "* 300" in text or "* 512" in text else 12)
    )
    assert_close(result, -peak, peak)
    assert not findings(result)


BLOCK_METHODS = {
    "attributes": (
        RESONANT,
        """
        class C:
            def __init__(self):
                self.y1 = self.y2 = 0
            def f(self, block: Samples):
                out = []
                for x in block:
                    self.y1, self.y2 = x + 1.5 * self.y1 - 0.8 * self.y2, self.y1
                    out.append(self.y1)
                return out
        """,
    ),
    "copied to locals and back": (
        RESONANT,
        """
        class C:
            z = (0.0, 0.0)
            def f(self, block: Samples):
                y1, y2 = self.z
                for n in range(len(block)):
                    y1, y2 = block[n] + 1.5 * y1 - 0.8 * y2, y1
                    yield y1
                self.z = y1, y2
        """,
    ),
    "a list made anew each sample": (
        RESONANT,
        """
        class C:
            def __init__(self):
                self.past = [0.0, 0.0]
            def step(self, x):
                self.past = [x + 1.5 * self.past[0] - 0.8 * self.past[1]] + self.past[:-1]
                return self.past[0]
            def f(self, block: Samples):
                return [self.step(x) for x in block]
        """,
    ),
    "a ring": (
        gain([-0.7, *[0] * 49, 1], echo(50, 0.7)),
        """
        class C:
            def __init__(self):
                self.line, self.at = [0.0] * 50, 0
            def f(self, block: Samples):
                for x in block:
                    old = self.line[self.at]
                    self.line[self.at] = new = x + 0.7 * old
                    self.at += 1
                    if self.at == 50:
                        self.at = 0
                    yield old - 0.7 * new
        """,
    ),
    "with a second entry": (
        RESONANT,
        """
        class C:
            def __init__(self):
                self.y1 = self.y2 = 0.0
            def one(self, x: Sample):
                self.y1, self.y2 = x + 1.5 * self.y1 - 0.8 * self.y2, self.y1
                return self.y1
            def f(self, block: Samples):
                return [self.one(x) for x in block]
        """,
    ),
}


@pytest.mark.parametrize("name", BLOCK_METHODS)
def test_state_carries_over_from_block_to_block(name):
    peak, text = BLOCK_METHODS[name]
    assert_close(assert_sound(text, "C.f", runs=8), -peak, peak)


SOUND = {
    "an alias of the first list": """
        def f(xs: Signal):
            first = past = [0.0, 0.0]
            for x in xs:
                past[1] = 7.0 * x
                past = [x, past[0]]
                yield first[1]
        """,
    "buffers that swap": """
        def f(xs: Signal):
            a, b = [0.0], [5.0]
            for x in xs:
                a[0] = 0.5 * b[0] + x
                a, b = b, a
                yield a[0]
        """,
    "a name bound late in the pass": """
        def f(xs: Signal):
            cells = [0.0]
            for x in xs:
                cells[0] = 9 * x
                cells[0] = x
                if x > 0:
                    view = cells
                yield x
        """,
    "set in the loop, read after it": """
        def f(xs: Samples):
            for x in xs:
                pair = [x, 3 * x]
            return pair[1]
        """,
    "break and else": """
        def f(xs: Samples):
            for n, x in enumerate(xs):
                if x < -0.9:
                    continue
                if x > 0.9:
                    y = 5 + x
                    break
            else:
                y = -4.0
            return y
        """,
    "an earlier cell is written again": """
        def f(x: Samples):
            y = [0.0] * len(x)
            for n in range(len(x)):
                y[n] = x[n]
                if n > 0:
                    y[n - 1] = 5 * x[n]
            return [a - b for a, b in zip(x, y)]
        """,
    "only some cells are written": """
        def f(x: Samples):
            y = [9.0] * len(x)
            for n in range(0, len(x), 2):
                y[n] = x[n]
            return [v for v in y]
        """,
    "the loop stops early": """
        def f(x: Samples):
            y = [9.0] * len(x)
            for n in range(len(x)):
                if x[n] > 0.5:
                    break
                y[n] = x[n]
            return [a - b for a, b in zip(x, y)]
        """,
    "backward through a list": """
        def f(x: Samples):
            for n in range(len(x) - 2, -1, -1):
                x[n] = 0.25 * x[n] + 0.5 * x[n + 1] + 1
            return x[0]
        """,
    "a cursor that sometimes waits": """
        def f(xs: Signal):
            line, at = [0.0] * 20, 0
            for x in xs:
                yield x - line[at]
                line[at] = x
                if x > 0:
                    at = (at + 1) % 20
        """,
    "a cursor that skips a cell": """
        def f(xs: Signal):
            line, at = [0.0] * 19 + [50.0], 0
            for x in xs:
                line[at] = x
                yield line[at - 1]
                at = (at + 1) % 19
        """,
    "a store at a signal's index": """
        def f(xs: Signal):
            bins = [0.0] * 40
            for x in xs:
                bins[int(abs(x) * 39)] = 3 * x
                yield bins[39] - bins[0]
        """,
    "None again from time to time": """
        def f(xs: Signal):
            last = None
            for x in xs:
                yield 0.0 if last is None else x - last
                last = None if x > 0.7 else x
        """,
    "a list that grows and shrinks": """
        def f(xs: Signal):
            stack = [4.0]
            for x in xs:
                if x > 0:
                    stack.append(x)
                elif len(stack) > 1:
                    stack.pop()
                yield stack[-1]
        """,
    "one stream read in pairs": """
        def f(xs: Iterator[Sample]):
            for a, b in zip(xs, xs):
                yield a - b
        """,
    "a search for the peak": """
        def f(xs: Samples):
            best, where = -math.inf, -1
            for n, x in enumerate(xs):
                if x > best:
                    best, where = x, n
            return best
        """,
    "an exception leaves the loop": """
        def f(xs: Samples):
            y = 0.0
            try:
                for x in xs:
                    y = 3 * x
                    if x > 0.5:
                        raise ValueError(x)
                    y = x
            except ValueError:
                y += 10
            finally:
                y -= 1
            return y
        """,
    "an inner loop of varying length": """
        def f(xs: Signal, counts: Iterable[Annotated[int, Range(0, 5)]]):
            y = 0.0
            for x, count in zip(xs, counts):
                for _ in range(count):
                    y = 0.5 * y + x
                yield y
        """,
}


@pytest.mark.parametrize("name", SOUND)
def test_real_runs_stay_inside_a_finite_bound(name):
    low, high = bounds(assert_sound(SOUND[name], runs=30))
    assert low > -1000 and high < 1000


def test_a_pass_after_any_peeling_still_counts():
    result = analyze("""
        def f(xs: Signal):
            for n, x in enumerate(xs):
                yield 50.0 if n == 1_000_000 else x
        """)
    assert bounds(result) == (-1, 50)


def test_a_change_to_a_block_shows_in_the_stream_that_it_came_from():
    result = assert_sound("""
        def f(blocks: Iterable[Samples]):
            for block in blocks:
                block[0] = 9.0
        """)
    assert bounds(result, "blocks") == (-1, 9)


def test_a_block_method_reaches_states_that_the_step_method_fails_on():
    result = analyze(
        """
        class C:
            def __init__(self):
                self.y = 0.0
            def f(self, x: Sample):
                before, self.y = self.y, 0.5 * self.y + x
                root = math.sqrt(x)
                return before
            def block(self, xs: Samples):
                for x in xs:
                    self.y = 0.5 * self.y + x
        """,
        "C.f",
    )
    assert_close(result, -2, 2)
