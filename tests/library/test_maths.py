"""`math`, `cmath`, complex numbers, `statistics` and `random`."""

import math

import pytest
from library.agreement import assert_agrees, assert_refused, assert_within, first_line, program
from support import analyze, bounds, findings

from pyaffine.circuit.nodes import ELEMENTARY

ARGUMENTS = {"asin": "x", "acos": "x", "atanh": "x / 2", "acosh": "u + 1", "tan": "x"}
FORMULAS = [
    "math.atan2(x, u) + math.hypot(x, y) + math.copysign(u, y) + math.copysign(x, -0.0)",
    "math.fmod(7 * u, 2) + math.hypot(x, y, u) + math.hypot(y) + math.dist((x, y), (1, u))",
    "mix([math.floor(7 * y), math.ceil(7 * y), math.trunc(7 * y), math.fabs(y)])",
    "math.log(u, 3) + math.log(10**400) + math.pow(u, x) + math.pow(y, 3) + math.degrees(x) + "
    "math.radians(y)",
    "math.fsum([x, y, 0.1, 1]) + math.prod([x, y], start=3) + math.erfc(x) + mix(math.modf(-3 * u))",
    "mix([math.isnan(x), math.isinf(x * y), math.isfinite(x * y), math.isinf(math.inf), "
    "math.isnan(math.nan)])",
    "mix([math.isclose(x, y), math.isclose(x, y, abs_tol=1), math.isclose(u, 2, rel_tol=0.2)])",
    "math.ldexp(x, 4) + math.ldexp(1.0, k)",
    "math.isqrt(7 * k)",
    "math.factorial(k) + math.comb(k, 2) + math.perm(5, 2) + math.lcm(4, 6) + math.gamma(4.5)",
    "try:\n    return math.sqrt(y)\nexcept ValueError:\n    return 7",
    "try:\n    return math.pow(y, 0.5)\nexcept ValueError:\n    return 7",
]
COMPLEX = [
    "z = complex(x, y) * (2 - 1j) + 3 - y * 1j\nreturn z.real + 2 * z.imag",
    "z = complex(x, y) / (1 + 2j) + complex(x, y) / (3 - 1j) + complex(x, y) / 4\nreturn z.real + 2 * z.imag",
    "z = (1 + 1j) / complex(2, x)\nreturn z.real + 2 * z.imag",
    "z = (1 + 3j) / complex(x, 2)\nreturn z.real + 2 * z.imag",
    "z = complex(x, 1) ** 5 - complex(3, x).conjugate() ** -1 + complex(1j, x * 1j)\n"
    "return z.real + 2 * z.imag",
    "z = cmath.exp(complex(x, y)) + math.e ** (1j * x) + cmath.rect(u, y) + cmath.sqrt(-4)\n"
    "return z.real + 2 * z.imag",
    "z = -complex(u, y)\nreturn abs(z) + cmath.phase(z) + mix(cmath.polar(-z)) + bool(z) + "
    "(z == 1) + isinstance(z, complex)",
    "z = np.float64(x) * (1 + 2j) / (2 + 1j)\nreturn z.real + 2 * z.imag",
]
STATISTICS = [
    f"statistics.{name}([x, y, u, 1.0])"
    for name in (
        "mean",
        "fmean",
        "median",
        "median_low",
        "median_high",
        "variance",
        "pvariance",
        "stdev",
        "pstdev",
    )
]


@pytest.mark.parametrize("name", ELEMENTARY)
def test_elementary_functions(name):
    assert_agrees(f"math.{name}({ARGUMENTS.get(name, 'u')})")


@pytest.mark.parametrize(
    "body", [*FORMULAS, *COMPLEX, *STATISTICS, "statistics.mean([k, 4])"], ids=first_line
)
def test_agrees_with_python(body):
    assert_agrees(body)


@pytest.mark.parametrize("body", ["mix(math.frexp(y))", "math.remainder(9 * x, 2)", "math.gcd(n, k)"])
def test_covers_python(body):
    assert_agrees(body, exact=False)


def test_products_that_are_rounded_once():
    low, high = bounds(
        analyze(program("math.sumprod([0.1, -1.0, x], [10.0, 1.0, 1.0])", lambda *_: (0.0, 1e-300)))
    )
    assert low <= 2**-54 <= high < 1e-14  # 0.1 is that much more than a tenth, ten times over
    assert bounds(analyze(program("math.fma(0.1, 10.0, -1.0)"))) == (2**-54, 2**-54)


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ("math.sqrt(x)", "domain"),
        ("math.log(x + 1)", "domain"),
        ("math.asin(2 * x)", "domain"),
        ("math.atanh(x)", "domain"),
        ("math.pow(x, 0.5)", "domain"),
        ("math.fmod(1, x + 1)", "division"),
        ("(1 / complex(x + 1, 0)).real", "division"),
        ("math.exp(1000 * x)", "overflow"),
    ],
)
def test_a_replay_confirms_a_failed_check(body, kind):
    assert (kind, "violated") in findings(analyze(program(body)))


@pytest.mark.parametrize(
    ("body", "low", "high"),
    [
        ("statistics.fmean(xs)", -1, 1),
        ("statistics.median(xs)", -1, 1),
        ("statistics.pstdev(xs)", 0, 2),
        ("math.fsum(xs) / len(xs)", -1, 1),
        ("random.random()", 0, 1),
        ("random.uniform(3, -2)", -2, 3),
        ("random.uniform(-u, u)", -4, 4),
        ("random.Random(4).triangular(-1, 1)", -1, 1),
        ("random.randint(-3, 4)", -3, 4),
        ("random.randrange(1, 10, 4)", 1, 9),
        ("random.randrange(k)", 0, 8),
        ("random.getrandbits(4)", 0, 15),
        ("random.choice([-2, x, 3])", -2, 3),
        ("random.choices([-1, 1], k=3)", -1, 1),
        ("random.seed(1)\na = [1, 2, 9]\nrandom.shuffle(a)\nreturn a[0]", 1, 9),
        (
            "math.tanh(random.gauss(0, 0.1)) * random.betavariate(2, 2) * math.exp(-random.expovariate(2))",
            -1,
            1,
        ),
    ],
    ids=first_line,
)
def test_stays_within(body, low, high):
    assert not findings(assert_within(body, low, high))


def test_each_draw_is_its_own():
    assert bounds(analyze(program("random.randint(0, 5) - random.randint(0, 5)"))) == (-5, 5)


def test_a_complex_resonator_is_linear():
    body = "z = 0j\nfor v in xs:\n    z = cmath.rect(0.9, 0.5) * z + v\n    yield z.imag"
    gain = sum(abs(0.9**n * math.sin(0.5 * n)) for n in range(400))
    assert_within(body, -gain * 1.0001, gain * 1.0001)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("math.factorial(10**9)", "bits"),
        ("math.comb(10**9, 10**6)", "bits"),
        ("math.gamma(x)", "constants only"),
        ("complex(x, y) ** 0.5", "complex power"),
        ("math.sin(x * 1j)", "complex"),
        ("random.choices([1, 2], weights=[0, 1])", "unexpected keyword"),
    ],
)
def test_refuses(body, words):
    assert_refused(body, words)
