"""How tight the transfer functions are. Their soundness is tested apart."""

import math
from itertools import combinations_with_replacement, product
from random import Random

import pytest
from domain import oracle

from pyaffine.circuit.nodes import ELEMENTARY
from pyaffine.domain.form import Form
from pyaffine.domain.interval import EVERYTHING, Interval
from pyaffine.domain.number import Number
from pyaffine.domain.transfer import apply, backward, image, linearise

INF = math.inf


def span(low, high, symbol=1):
    return Number.from_interval(Interval(low, high), symbol)


def do(op, *args, format="float64", narrowing=None, machine=True):
    numbers = [arg if isinstance(arg, Number) else Number.constant(arg) for arg in args]
    return apply(op, numbers, format, narrowing or {}, machine)


def intervals(*args):
    return [Interval(*arg) if isinstance(arg, tuple) else Interval(arg, arg) for arg in args]


def near(*ends):
    return pytest.approx(ends, abs=1e-12)


def test_a_shared_symbols_square_is_not_negative():
    x = span(0.0, 1.0)
    logistic = do("mul", x, do("sub", 1.0, x))
    assert logistic.interval == near(0, 0.25) and logistic.form.range() == near(0, 0.25)
    assert do("mul", span(-1.0, 2.0), span(-1.0, 2.0)).interval == (0, 4)
    both = do("add", span(-1.0, 1.0), span(-2.0, 2.0, 2), machine=False)
    assert do("mul", both, both).form.range() == near(0, 9)


def test_products_centre_on_narrowed_symbols():
    x, narrowing = span(0.0, 1.0), {1: (-0.5, 0.5)}
    result = do("mul", x, do("sub", 1.0, x), narrowing=narrowing)
    assert result.interval == near(3 / 16, 1 / 4) and result.form.range(narrowing) == near(3 / 16, 1 / 4)


def test_products_and_quotients_use_an_interval_that_is_tighter_than_the_form():
    clipped = Number(Interval(1.0, 1.5), Form(0.0, {1: 100.0}))
    other = span(1.0, 2.0, 2)
    assert do("mul", clipped, other).form.perturbation == pytest.approx(0.125)
    assert do("div", other, clipped).form.perturbation < 0.2


def test_quotients_cancel_what_their_operands_share():
    t = span(0.0, 999.0)
    assert do("div", t, do("add", t, 1.0)).interval == near(0, 0.999)
    assert do("div", span(1.0, 5.0), span(1.0, 5.0)).interval == near(1, 1)
    assert do("sub", t, t).interval == (0, 0)


SMOOTH = [(op, [1.4 if op == "acosh" else 0.6]) for op in (*ELEMENTARY, "square")]
SMOOTH += [(op, [1.3, 0.7]) for op in ("mul", "div", "pow", "atan2", "hypot")]


@pytest.mark.parametrize(("op", "starts"), SMOOTH)
def test_the_rest_shrinks_with_the_square_of_the_width(op, starts):
    def misses(width):
        args = [span(start, start + width, symbol) for symbol, start in enumerate(starts)]
        _, rest = linearise(op, [arg.interval for arg in args], "float64", True)
        return rest.width, do(op, *args).form.perturbation

    for wide, narrow in zip(misses(1e-2), misses(1e-4), strict=True):
        assert 0 < narrow < wide / 8000


@pytest.mark.parametrize(
    ("op", "args"),
    [(op, [(1.1, 3.0) if op == "acosh" else (0.1, 0.9)]) for op in ELEMENTARY]
    + [("pow", [(0.5, 3.0), p]) for p in (-2.0, -1.0, 0.3, 2.0, 3.0)]
    + [("pow", [10.0, (-1.0, 1.0)]), ("div", [1.0, (1.0, 9.0)]), ("div", [1.0, (-9.0, -1.0)])]
    + [("abs", [(-1.0, 3.0)]), ("max", [(-1.0, 3.0), 0.0]), ("min", [(-1.0, 3.0), 0.0])]
    + [("sin", [(2.0, 5.0)]), ("cos", [(-3.0, 0.0)]), ("tanh", [(-2.0, 3.0)]), ("pow", [(-1.0, 2.0), 3.0])],
)
def test_the_rest_is_no_wider_than_its_slope_needs(op, args):
    ranges = intervals(*args)
    slopes, rest = linearise(op, ranges, "float64", True)
    points = [[low + (high - low) * step / 400 for low, high in ranges] for step in range(401)]
    misses = [oracle.ON_FLOATS[op](*p) - sum(s * x for s, x in zip(slopes, p, strict=True)) for p in points]
    assert any(slopes) and rest.width <= 1.001 * (max(misses) - min(misses))


@pytest.mark.parametrize("op", oracle.ON_FLOATS)
def test_forms_are_never_worse_than_intervals(op):
    random = Random(op)
    for _ in range(60):
        ranges = [oracle.random_range(random, "float64") for _ in range(oracle.arity(op))]
        result = do(op, *(Number.from_interval(each, random.choice((1, 2))) for each in ranges))
        assert result is None or image(op, ranges, "float64", True).contains(result.interval)


@pytest.mark.parametrize("format", ["float16", "float32", "float64"])
@pytest.mark.parametrize(
    ("op", "args", "expected"),
    [
        ("sqrt", [(-1.0, 4.0)], (0, 2)),
        ("exp", [(-INF, 0.0)], (0, 1)),
        ("log", [(0.0, 1.0)], (-INF, 0)),
        ("sin", [(-9.0, 9.0)], (-1, 1)),
        ("cos", [(-INF, INF)], (-1, 1)),
        ("tanh", [(0.0, 50.0)], (0, 1)),
        ("pow", [(-1.0, 1.0), 2.0], (0, 1)),
        ("mul", [0.0, (-INF, INF)], (0, 0)),
        ("mul", [(-1.0, 1.0), 2.0], (-2, 2)),
        ("div", [1.0, (0.0, 2.0)], (0.5, INF)),
        ("mod", [(-1.0, 1.0), 1.0], (0, 1)),
        ("floordiv", [(0.0, 7.0), 2.0], (0, 3)),
        ("min", [INF, (0.0, 1.0)], (0, 1)),
    ],
)
def test_ends_that_need_no_margin_get_none(op, args, expected, format):
    assert image(op, intervals(*args), format, True) == expected


@pytest.mark.parametrize(
    ("op", "args"), [("sqrt", [(-2.0, -1.0)]), ("log", [0.0]), ("div", [1.0, 0.0]), ("pow", [-2.0, 0.5])]
)
def test_nothing_comes_from_outside_the_domain(op, args):
    assert image(op, intervals(*args), "float64", True) is None


def test_the_math_library_gets_sixteen_units_and_not_many_more():
    for format, unit in (("float64", 2.0**-51), ("float32", 2.0**-22)):
        assert 16 * unit <= image("exp", intervals(1.0), format, True).high - math.e <= 40 * unit


def test_overflow_belongs_to_the_machine():
    assert do("mul", span(1.0, 300.0), 300.0, format="float16") == (Interval(300, INF), None)
    assert do("mul", span(1.0, 300.0), 300.0, format="float16", machine=False).interval == (300, 90000)


@pytest.mark.parametrize("format", ["float32", "float64"])
def test_exact_operations_add_no_rounding_term(format):
    x, word = span(1.0, 3.0), span(-32768, 32767)
    exact = [("mul", x, 4.0), ("mul", 0.5, x), ("div", x, 8.0), ("add", x, 0.0), ("sub", 0.0, x), ("neg", x)]
    for op, *args in [*exact, ("from_integer", word), ("min", x, INF), ("fmod", x, 4.0), ("mod", x, 4.0)]:
        assert do(op, *args, format=format).form.perturbation == 0, op
    assert do("convert", word).form == word.form
    assert do("mul", x, 3.0, format=format).form.perturbation > 0
    assert 0 < do("mul", span(-1.0, 1.0), 0.5, format=format).form.perturbation < 1e-44


def test_integers_stay_exact_and_huge_ones_widen():
    big = 2**64 + 1
    assert do("mul", span(big, big + 1), big, format="integer").interval == (big * big, big * big + big)
    assert do("rshift", span(-big, big), 10**30, format="integer").interval == (-1, 0)
    for op in ("lshift", "pow"):
        low, high = do(op, span(2, 3), 10**30, format="integer").interval
        assert low > 10**1000 and high == INF


def test_truncation_is_linear_with_a_tight_bias():
    for over in ((-1000, 1000), (-INF, INF)):
        assert linearise("rshift", intervals(over, 4), "integer", True) == ((1 / 16, 0), (-15 / 16, 0))
        assert linearise("floordiv", intervals(over, -4), "integer", True) == ((-1 / 4, 0), (-3 / 4, 0))
        assert linearise("floor", intervals(over), "integer", True) == ((1,), (-1, 0))
        assert linearise("round", intervals(over), "integer", True) == ((1,), (-0.5, 0.5))
    assert linearise("floordiv", intervals((0, 1000), 10), "integer", True)[1] == near(-0.9, 0)
    assert linearise("trunc", intervals((-9.0, 0.0)), "integer", True) == ((1,), (0, 1))
    assert linearise("rshift", intervals((32, 47), 4), "integer", True) == ((0, 0), (2, 2))
    assert linearise("add", [EVERYTHING] * 2, "float64", False) == ((1, 1), (0, 0))


@pytest.mark.parametrize(
    ("op", "others", "offset"),
    [
        ("mod", [1000], 0),
        ("mod", [256], -256),
        ("fmod", [256], -256),
        ("bitand", [0xFFFF], 0),
        ("bitand", [0xFF], -256),
        ("bitor", [0x1000], 0x1000),
        ("bitxor", [0x100], -256),
        ("wrap", [-32768, 32767], 0),
        ("wrap", [-128, 127], -256),
    ],
)
def test_within_one_period_the_form_is_kept(op, others, offset):
    x = span(260, 300)
    assert do(op, x, *others, format="integer") == (Interval(260 + offset, 300 + offset), x.form + offset)


@pytest.mark.parametrize("op", ["bitand", "bitor", "bitxor", "floordiv", "mul", "rshift", "lshift", "pow"])
def test_integer_ranges_are_exact(op):
    ranges = list(combinations_with_replacement((-9, -5, -4, -1, 0, 1, 2, 5, 6, 8), 2))
    for a, b in product(ranges, repeat=2):
        pairs = product(range(a[0], a[1] + 1), range(b[0], b[1] + 1))
        results = [result for pair in pairs for result in oracle.run(op, pair, "integer", True)]
        assert image(op, intervals(a, b), "integer", True) == (
            (min(results), max(results)) if results else None
        )


def test_a_mask_bounds_an_unbounded_integer():
    assert image("bitand", intervals((-INF, INF), 255), "integer", True) == (0, 255)


def test_min_and_max_see_what_the_forms_share():
    x = span(0.0, 10.0)
    assert do("min", x, do("add", x, 1.0)) == x


@pytest.mark.parametrize(
    ("op", "result", "args", "expected"),
    [
        ("add", (0.0, 3.0), [(0.0, 9.0), (1.0, 2.0)], (0, 2)),
        ("sub", (0.0, 3.0), [(0.0, 9.0), (1.0, 2.0)], (1, 5)),
        ("mul", (2.0, 4.0), [(0.0, 9.0), (-1.0, 2.0)], (1, 9)),
        ("div", (1.0, 2.0), [(0.0, 9.0), (1.0, 2.0)], (1, 4)),
        ("neg", (1.0, 2.0), [(-9.0, 9.0)], (-2, -1)),
        ("abs", (1.0, 2.0), [(-0.5, 9.0)], (1, 2)),
        ("min", (1.0, 2.0), [(-9.0, 9.0), 5.0], (1, 2)),
        ("max", (1.0, 2.0), [(-9.0, 9.0), 1.0], (-9, 2)),
        ("convert", (1.0, 2.0), [(-9.0, 9.0)], (1, 2)),
        ("trunc", (0.0, 2.0), [(-9.0, 9.0)], (-1, 3)),
        ("floordiv", (1.0, 2.0), [(-9.0, 9.0), 2.0], (2, 6)),
        ("pow", (-INF, 4.0), [(-9.0, 9.0), 2.0], (-2, 2)),
        ("pow", (-8.0, 1.0), [(-9.0, 9.0), 3.0], (-2, 1)),
        ("square", (1.0, 4.0), [(0.0, 9.0)], (1, 2)),
        ("hypot", (0.0, 5.0), [(-9.0, 9.0), (3.0, 4.0)], (-4, 4)),
        ("sqrt", (-INF, 2.0), [(-9.0, 9.0)], (0, 4)),
        ("exp", (-INF, 1.0), [(-9.0, 9.0)], (-9, 0)),
        ("log10", (0.0, INF), [(-9.0, 9.0)], (1, 9)),
        ("erf", (-1.0, math.erf(0.5)), [(-9.0, 9.0)], (-9, 0.5)),
        ("tanh", (0.0, 1.0), [(-9.0, 9.0)], (0, 9)),
        ("acos", (0.0, math.pi / 3), [(-9.0, 9.0)], (0.5, 1)),
    ],
)
def test_inverses_on_floats(op, result, args, expected):
    assert backward(op, Interval(*result), intervals(*args), "float64", True)[0] == near(*expected)


@pytest.mark.parametrize(
    ("op", "others", "expected"),
    [
        ("rshift", [4], (48, 95)),
        ("lshift", [1], (2, 2)),
        ("floordiv", [10], (30, 59)),
        ("mul", [-2], (-2, -2)),
    ],
)
def test_inverses_on_integers(op, others, expected):
    assert backward(op, Interval(3, 5), intervals((-INF, INF), *others), "integer", True)[0] == expected
    assert backward("mul", Interval(3, 3), intervals((-9, 9), 2), "integer", True) is None
