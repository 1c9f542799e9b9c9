"""Ways in which public projects write filters and controllers in plain Python, each restated."""

import textwrap

import pytest
from library.agreement import IMPORTS
from support import analyze, assert_sound, bounds, findings

IDIOMS = {}


def idiom(title, entry, low, high, text):
    """The result must be sound, and stay within 2% of [low, high]."""
    IDIOMS[title] = (entry, low, high, IMPORTS + textwrap.dedent(text))


idiom(
    "adaptive low-pass with private setters",
    "Adaptive.__call__",
    -1,
    1,
    """
    class Stage:
        def __init__(self):
            self.__held = None
        def __set(self, weight):
            weight = float(weight)
            if weight <= 0 or weight > 1.0:
                raise ValueError("weight (%s) is out of range" % weight)
            self.__weight = weight
        def __call__(self, value, weight):
            self.__set(weight)
            if self.__held is not None:
                value = self.__weight * value + (1.0 - self.__weight) * self.__held
            self.__held = value
            return value
    class Adaptive:
        def __init__(self, rate=30):
            self.rate, self.last, self.slope, self.level = rate, None, Stage(), Stage()
        def weight(self, cutoff):
            return 1.0 / (1.0 + self.rate / (2 * math.pi * cutoff))
        def __call__(self, x: Sample):
            change = 0 if self.last is None else (x - self.last) * self.rate
            self.last = x
            return self.level(x, self.weight(1 + 0.05 * math.fabs(self.slope(change, self.weight(1)))))
""",
)
idiom(
    "controller on a clock, with optional limits",
    "Controller.__call__",
    0,
    100,
    """
    def limited(value, limits):
        low, high = limits
        if value is None:
            return None
        if high is not None and value > high:
            return high
        return low if low is not None and value < low else value
    class Controller(object):
        def __init__(self, gains=(2.0, 0.5), limits=(0, 100), clock=None):
            self.p, self.i = gains
            self.limits = limits
            try:
                self.clock = clock or time.monotonic
            except AttributeError:
                self.clock = time.time
            self.area, self.then, self.out = 0, self.clock(), None
        def __call__(self, error: Sample):
            now = self.clock()
            step = now - self.then if now - self.then else 1e-16
            if step < 1e-7 and self.out is not None:
                return self.out
            self.area = limited(self.area + self.i * error * step, self.limits)
            self.out, self.then = limited(self.p * error + self.area, self.limits), now
            return self.out
""",
)
idiom(
    "controller as a dataclass with infinite limits",
    "Loop.update",
    -3,
    3,
    """
    @dataclass(frozen=True)
    class Tuning:
        p: float = 1.0
        i: float = 0.1
    @dataclass
    class Loop:
        tuning: Tuning = field(default_factory=Tuning)
        limits: typing.Tuple[float, float] = (-float("inf"), float("inf"))
        windup: typing.Optional[float] = 20.0
        _area: float = field(default=0.0, init=False, repr=False)
        log = logging.getLogger(__name__)
        def update(self, error: Sample):
            self._area += error
            if self.windup != None:
                self._area = max(-self.windup, min(self.windup, self._area))
            if self.log:
                self.log.debug(f"area {self._area:.3f}")
            low, high = self.limits
            return min(max(self.tuning.p * error + self.tuning.i * self._area, low), high)
""",
)
idiom(
    "envelope with an enum for its stage",
    "Envelope.step",
    0,
    1,
    """
    class Stage(enum.Enum):
        IDLE = "idle"
        RISE = "rise"
        FALL = "fall"
    class Envelope:
        stage, level = Stage.IDLE, 0
        def step(self, gate: Unit):
            if self.stage is Stage.IDLE and gate > 0.5:
                self.stage = Stage.RISE
            if self.stage == Stage.RISE:
                self.level += 0.125
                if self.level >= 1:
                    self.level, self.stage = 1.0, Stage.FALL
            elif self.stage in (Stage.FALL,):
                self.level = max(self.level - 0.01, 0)
                self.stage = Stage.FALL if self.level else Stage.IDLE
            return self.level
""",
)
idiom(
    "follower under an abstract base",
    "Follower.process",
    0,
    1,
    """
    class Block(abc.ABC):
        def __init__(self, rate):
            self.rate = rate
        @abc.abstractmethod
        def tick(self, x): ...
    class Follower(Block):
        def __init__(self, times={"attack": 1, "release": 50}):
            Block.__init__(self, 8000)
            self.poles = {name: math.exp(-1000 / (ms * self.rate)) for name, ms in times.items()}
            self.level = 0
        def tick(self, x):
            size = abs(x)
            self.level = size + self.poles["attack" if size > self.level else "release"] * (self.level - size)
            return self.level
        def process(self, block: Samples):
            return list(map(self.tick, block))
""",
)
idiom(
    "running sum in a typed array",
    "Average.push",
    0,
    4095,
    """
    class Average:
        def __init__(self, size=30):
            self.size, self.at, self.total = size, 0, 0
            self.cells = array.array("l", size * [0])
        def push(self, reading: Annotated[int, Unsigned(12)]):
            self.total += reading - self.cells[self.at]
            self.cells[self.at] = reading
            self.at += 1
            self.at %= self.size
            return self.total / self.size
""",
)
idiom(
    "median of a list that is trimmed",
    "Median.add",
    -1,
    1,
    """
    class Median:
        def __init__(self, size=5):
            self.size, self.recent = size, []
        def add(self, x: Sample):
            self.recent.append(x)
            if len(self.recent) <= self.size:
                return None
            self.recent.pop(0)
            return sorted(self.recent)[len(self.recent) // 2]
""",
)
idiom(
    "mean of a list that is sliced",
    "Mean.add",
    -1,
    1,
    """
    class Mean:
        def __init__(self):
            self.recent = [None for _ in range(8)]
        def add(self, x: Sample):
            self.recent = self.recent[1:] + [x]
            return round(statistics.mean(v for v in self.recent if v is not None), 2)
""",
)
idiom(
    "deques fed by next, and drained at the end",
    "f",
    -2,
    2,
    """
    def recursive(ahead, back):
        def run(source):
            inputs = deque([0] * len(ahead), maxlen=len(ahead))
            outputs = deque([0] * len(back), maxlen=len(back))
            try:
                while True:
                    inputs.appendleft(next(source))
                    y = sum(a * v for a, v in zip(ahead, inputs)) + sum(b * v for b, v in zip(back, outputs))
                    yield outputs.pop()
                    outputs.appendleft(y)
            except StopIteration:
                while len(outputs) > 0:
                    yield outputs.pop()
        return run
    def f(xs: Signal):
        return recursive([0.5, 0.5], [0.5, 0.0])(iter(xs))
""",
)
idiom(
    "histories that are shifted by slices",
    "Direct.process",
    -2,
    2,
    """
    class Direct:
        def __init__(self, b=(0.5, 0.5, 0.0), a=(1.0, -0.5, 0.0)):
            if len(a) != len(b):
                raise ValueError("expected {} coefficients".format(len(a)))
            self.b, self.a, self.xs, self.ys = list(b), list(a), [0.0] * 2, [0.0] * 2
        def process(self, x: Sample):
            y = self.b[0] * x + sum(map(operator.mul, self.b[1:], self.xs))
            y = (y - math.fsum(a * old for a, old in zip(self.a[1:], self.ys))) / self.a[0]
            self.xs[1:], self.ys[1:] = self.xs[:-1], self.ys[:-1]
            self.xs[0], self.ys[0] = x, y
            return y
""",
)
idiom(
    "plucked string",
    "f",
    -1,
    1,
    """
    def f(level: Unit):
        string = deque(random.uniform(-level, level) for _ in range(50))
        while True:
            first = string.popleft()
            string.append(0.996 * 0.5 * (first + string[0]))
            yield first
""",
)
idiom(
    "oscillator from a counter",
    "f",
    -32767,
    32767,
    """
    def sine(frequency, rate=44100):
        return (math.sin(phase) for phase in itertools.count(start=0, step=math.tau * frequency / rate))
    def f(gains: Iterable[Unit]):
        tone = sine(440)
        for gain in gains:
            yield int(32767 * gain * next(tone))
""",
)
idiom(
    "stages folded into a pipeline",
    "f",
    -4,
    4,
    """
    def leak(source, pole):
        state = 0.0
        for value in source:
            state = value + pole * state
            yield state
    def f(xs: Signal):
        stages = [functools.partial(leak, pole=0.5)] * 2
        return functools.reduce(lambda stream, stage: stage(stream), stages, xs)
""",
)
idiom(
    "coroutine that is sent its samples",
    "Sender.push",
    -1,
    1,
    """
    def smoothing(weight):
        level = yield
        while True:
            value = yield level
            level += weight * (value - level)
    class Sender:
        def __init__(self):
            self.filter = smoothing(0.25)
            self.filter.send(None)
        def push(self, x: Sample):
            return self.filter.send(x)
""",
)
idiom(
    "calibration table",
    "f",
    0,
    50,
    """
    KNOTS, VALUES = [0.0, 0.25, 0.5, 1.0], [0, 30, 40, 50]
    def f(x: Unit):
        i = min(bisect.bisect_right(KNOTS, x), len(KNOTS) - 1)
        return VALUES[i - 1] + (x - KNOTS[i - 1]) * (VALUES[i] - VALUES[i - 1]) / (KNOTS[i] - KNOTS[i - 1])
""",
)
idiom(
    "level of a block in decibels",
    "f",
    -120,
    0,
    """
    def f(block: Samples):
        power = sum(v ** 2 for v in block) / len(block)
        return 20 * math.log10(max(math.sqrt(power), 1e-6))
""",
)
idiom(
    "bin of a Fourier transform",
    "f",
    0,
    16,
    """
    def f(block: Annotated[list[float], Range(-1, 1, shape=16)]):
        return abs(sum(v * cmath.exp(-2j * cmath.pi * 3 * n / 16) for n, v in enumerate(block)))
""",
)
idiom(
    "window of vectors",
    "Smooth.add",
    -1,
    1,
    """
    class Smooth:
        def __init__(self):
            self.points = deque(maxlen=4)
        def add(self, x: Sample, y: Sample):
            self.points.append((x, y))
            return tuple(sum(axis) / len(axis) for axis in zip(*self.points))
""",
)


@pytest.mark.parametrize("title", IDIOMS)
def test_idiom(title):
    entry, low, high, text = IDIOMS[title]
    result = assert_sound(text, entry, runs=6)
    least, most = bounds(result)
    room = 0.02 * (high - low)
    assert low - room <= least and most <= high + room, (least, most)
    assert not findings(result)


def test_a_board_needs_no_imports():
    text = """
    import utime
    from uarray import array
    SHIFT = const(3)
    class Smoother:
        def __init__(self):
            self.state, self.then = array("i", [0]), utime.ticks_ms()
        @micropython.native
        def read(self, raw: Annotated[int, Unsigned(12)]):
            if utime.ticks_diff(utime.ticks_ms(), self.then) > 10:
                self.state[0] += raw - (self.state[0] >> SHIFT)
                self.then = utime.ticks_ms()
            return self.state[0] >> SHIFT
    """
    result = analyze(text, "Smoother.read")
    low, high = bounds(result)
    assert -2 <= low <= 0 and 4095 <= high <= 4200 and not findings(result)
