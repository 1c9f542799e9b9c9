"""`itertools`, `functools`, `operator`, clocks, and what does nothing."""

import math

import pytest
from library.agreement import assert_agrees, assert_refused, assert_within, first_line, program
from support import analyze, assert_close, assert_sound, bounds

ITERTOOLS = [
    "mix(itertools.chain([x], (), (y, u))) + mix(itertools.chain.from_iterable([[x], [y, 2]]))",
    "mix(a * b for a, b in zip(range(9), itertools.chain([x], [y])))",
    "mix(itertools.islice(itertools.count(x, 0.5), 4)) + mix(itertools.repeat(y, 3))",
    "mix(itertools.islice(itertools.cycle([x, y, u]), 1, 8, 2)) + mix(itertools.islice([x, y, u], 1, None))",
    "it = iter([x, y, u])\nreturn mix(itertools.islice(it, 2)) + 7 * next(it)",
    "mix(itertools.accumulate([x, y, u])) + mix(itertools.accumulate([x, y], max, initial=0))",
    "mix(a - 2 * b for a, b in itertools.pairwise([x, y, u]))",
    "mix(itertools.takewhile(lambda v: v > 0, [x, y, u])) + mix(itertools.dropwhile(lambda v: v > 0, "
    "[x, y, u]))",
    "mix(itertools.filterfalse(lambda v: v > 0, [x, y])) + mix(itertools.compress([x, y, u], [1, 0, 1]))",
    "mix(itertools.starmap(operator.sub, itertools.zip_longest([x], [y, u], fillvalue=3)))",
    "a, b = itertools.tee([x, y])\nnext(b)\nreturn mix(a) + mix(b)",
    "mix(a * b for a, b in itertools.product([x, y], repeat=2))",
    "mix(a - b for a, b in [*itertools.combinations([x, y, u], 2), *itertools.permutations([x, 1])])",
]
FUNCTOOLS = [
    "functools.reduce(lambda a, b: 2 * a + b, [x, y, u]) + functools.reduce(operator.mul, [x], 3)",
    "functools.partial(max, x, key=abs)(y) + functools.partial(operator.truediv, 1)(u)",
    "mix([operator.neg(x), operator.lt(x, y), operator.and_(6, 3), operator.iadd(x, 1), operator.not_(x)])",
    "mix(operator.itemgetter(2, 0)([x, y, u])) + operator.attrgetter('real')(y) + "
    "operator.methodcaller('conjugate')(x)",
    "with contextlib.suppress(ValueError), contextlib.nullcontext():\n    return math.sqrt(y)\nreturn 4",
    """
    def doubled(function):
        @functools.wraps(function)
        def wrapper(*args, **kwargs):
            return 2 * function(*args, **kwargs)
        return wrapper
    @doubled
    def gain(v):
        return v + 1
    ---
    gain(x) + gain.__wrapped__(y) + len(gain.__name__)
    """,
    """
    SCALE = 3
    @functools.cache
    def fibonacci(i):
        return i if i < 2 else fibonacci(i - 1) + fibonacci(i - 2)
    @functools.lru_cache(maxsize=2)
    def shaped(v):
        return SCALE * math.tanh(v)
    ---
    fibonacci(40) / 1e8 + mix(map(shaped, [x, 1, 2, 3, 1]))
    """,
    """
    class Design:
        def __init__(self, cutoff):
            self.cutoff = cutoff
        @functools.cached_property
        def pole(self):
            return 2 * self.cutoff
    ---
    d = Design(x)
    first, d.cutoff = d.pole, y
    return first + d.pole
    """,
    "@functools.lru_cache\ndef row(size):\n    return [0.0] * size\n---\nrow(2)[0] = x\n"
    "return row(2)[0] + row(3)[0]",
    "logging.getLogger('a').info('%s', x)\nwarnings.warn('loud')\nsys.stdout.write(str(x))\n"
    "time.sleep(0)\nreturn x",
    "bisect.bisect([-1, 0, 0.3, 1], x) + 10 * bisect.bisect_left([-1, 0, 0.3, 1], x, 1)",
    "row = [-0.5, 0.5]\nbisect.insort(row, x)\nbisect.insort_left(row, y)\nreturn mix(row)",
    "x + sys.float_info.epsilon * 2**52",
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("body", ITERTOOLS + FUNCTOOLS, ids=first_line)
def test_agrees_with_python(body):
    assert_agrees(body)


@pytest.mark.parametrize(
    ("body", "gain"),
    [
        ("itertools.accumulate(xs, lambda s, v: 0.5 * s + v)", 2),
        ("itertools.accumulate(xs, lambda s, v: v - 0.75 * s, initial=0.0)", 4),
        ("(b - a for a, b in itertools.pairwise(itertools.accumulate(xs, lambda s, v: 0.5 * s + v)))", 2),
        ("itertools.accumulate(itertools.chain(xs, itertools.repeat(0.0, 5)), lambda s, v: 0.5 * s + v)", 2),
        ("(v * sign for v, sign in zip(xs, itertools.cycle([1, -3])))", 3),
        ("itertools.islice(xs, 2, None, 3)", 1),
        ("itertools.takewhile(lambda v: abs(v) < 0.5, xs)", 0.5),
        ("(a + b for a, b in itertools.zip_longest(xs, [1, 1], fillvalue=-1))", 2),
        ("[functools.reduce(lambda s, v: 0.5 * s + v, xs)]", 2),
    ],
)
def test_streams_of_any_length(body, gain):
    assert_within(f"yield from {body}", -1.0001 * gain, 1.0001 * gain)


def test_batches():
    assert_close(analyze(program("[sum(batch) for batch in itertools.batched([x, y, x, y, 5], 2)]")), -2, 5)


def test_a_cache_hides_later_effects():
    body = """
    calls = 0
    @functools.cache
    def counted(v):
        global calls
        calls += 1
        return calls * v
    ---
    counted({0}) + counted({0})
    """
    assert bounds(assert_sound(program(body.format(2)))) == (4, 4)
    assert_refused(body.format("x"), "cached function")


def test_a_cache_of_stale_values_is_refused():
    head = "gain = 1\n@functools.cache\ndef scaled(v):\n    return gain * v\n---\n"
    assert_refused(head + "global gain\nscaled(x)\ngain = 50\nreturn scaled(x)", "has changed")


def test_a_clock_is_unknown_and_not_negative():
    assert bounds(analyze(program("time.monotonic()"))) == (0, math.inf)
    assert bounds(analyze(program("max(-1, min(1, time.time() - time.time()))"))) == (-1, 1)
    elapsed = (
        "from datetime import datetime\nreturn math.tanh((datetime.now() - datetime.now()).total_seconds())"
    )
    assert_close(assert_sound(program(elapsed)), -1, 1)


def test_the_level_of_logging_is_unknown():
    assert bounds(analyze(program("5 if logging.getLogger().isEnabledFor(logging.DEBUG) else 2"))) == (2, 5)


def test_plots_and_progress_bars_do_nothing():
    body = """
    import matplotlib.pyplot as plt
    from tqdm import tqdm, trange
    ---
    ys = [0.5 * v for v in tqdm(xs, desc="filtering")]
    figure, (top, bottom) = plt.subplots(2)
    top.plot(ys, label="out")
    plt.show()
    return [ys[0] * i for i in trange(3)]
    """
    assert_close(analyze(program(body)), -1, 1)


@pytest.mark.parametrize(
    "decorator",
    [
        "numba.njit",
        "numba.jit(nopython=True)",
        "numba.njit(numba.float64(numba.float64[:]))",
        "micropython.native",
    ],
)
def test_compilers_are_transparent_and_listed(decorator):
    head = "import numba\nfrom micropython import const\nGAIN = const(3)\n"
    head += f"@{decorator}\ndef g(v):\n    return GAIN * v\n"
    result = analyze(program(head + "---\ng(x)"))
    assert bounds(result) == (-3, 3)
    assert any("as plain Python does" in assumption for assumption in result.assumptions)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("list(itertools.product(range(100), repeat=9))", "elements"),
        ("list(itertools.permutations(range(30)))", "elements"),
        ("x * logging.getLogger().level", "logging"),
        ("warnings.simplefilter('error')\nreturn x", "warnings"),
        ("itertools.groupby([x])", "`itertools.groupby` is not supported"),
    ],
    ids=first_line,
)
def test_refuses(body, words):
    assert_refused(body, words)
