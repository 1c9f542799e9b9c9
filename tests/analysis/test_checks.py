"""Verdicts, their messages, and the witnesses behind them."""

import re

import pytest
from support import analyze, bounds, findings, load, whole_text

from pyaffine.analysis import find_witness
from pyaffine.errors import PyaffineError
from pyaffine.settings import Settings
from pyaffine.source.files import source_from_text

RESONATOR = """
def f(xs: Iterable[Annotated[float, Range(-{top}, {top})]]) -> Iterator[Annotated[float, Range(-4, 4)]]:
    y1 = y2 = 0.0
    for x in xs:
        y1, y2 = x + 1.5 * y1 - 0.8 * y2, y1
        yield y1
"""


def witness(text, name="f", variable="return", side="high"):
    return find_witness(source_from_text(whole_text(text)), name, variable, side, Settings(function=name))


@pytest.mark.parametrize(
    ("text", "kind", "status"),
    [
        ("def f(x: Sample) -> Sample: return x * x", "range", "proved"),
        ("def f(x: Sample) -> Unit: return x", "range", "violated"),
        ("def f(x: Sample) -> Sample: return x * (1 + 1e-12)", "range", "within-tolerance"),
        ("def f(x: Int16) -> Int16: return -x", "range", "violated"),
        ("def f(x: Sample):\n y: Unit = 0.5\n y = x", "range", "violated"),
        ("def f(x: Sample):\n y: list[Unit] = [0.5]\n y.append(x)", "range", "violated"),
        ("def g(v: Unit): return v\ndef f(x: Sample): return g(x)", "range", "violated"),
        ("def f(x: Sample) -> tuple[Sample, Unit]: return x, x", "range", "violated"),
        ("def f(xs: Signal) -> Iterator[Unit]: return (x for x in xs)", "range", "violated"),
        ("class C:\n v: Unit = 0\ndef f(x: Sample): C().v = x", "range", "violated"),
        ("def f(xs: Signal):\n n: Int16 = 0\n for x in xs: n += 1", "range", "violated"),
        ("def f(x: Sample): assert x * x <= 1", "assert", "proved"),
        ("def f(x: Sample): assert x < 0.99", "assert", "violated"),
        ("def f(x: Sample):\n if x > 2: assert False", "assert", "unreachable"),
        ("def f(x: Sample): y = 1 / (x - 0.25)", "division", "violated"),
        ("def f(x: Sample): y = 1 / (x - 2)", "division", "proved"),
        ("def f(x: Sample): y = x * math.inf", "domain", "violated"),
        ("def f(x: Sample): y = math.log(x + 1)", "domain", "violated"),
        ("def f(xs: Samples): return [xs[n + 1] for n in range(len(xs))]", "index", "violated"),
        ("def f(xs: Samples): return [xs[n + 1] for n in range(len(xs) - 1)]", "index", "proved"),
        ("def f(n: Annotated[int, Range(-2, 5)]): return [1, 2].pop(n)", "index", "violated"),
        ("def f(n: Annotated[int, Range(-2, 5)]): return [][n]", "index", "violated"),
        ("def f(xs: Samples): return xs[len(xs) // 2]", "index", "proved"),
        ("def f(xs: Samples): return xs[(len(xs) + 1) // 2]", "index", "violated"),
        ("def f(xs: Samples): return [xs[2 * n + 1] for n in range(len(xs) // 2)]", "index", "proved"),
        ("def f(xs: Samples): return [xs[2 * n + 2] for n in range(len(xs) // 2)]", "index", "violated"),
        ("def f(xs: Samples, n: Int16): return xs[n % len(xs)]", "index", "proved"),
        ("def f(a: Samples, b: Samples): [b[n] for n in range(min(len(a), len(b)))]", "index", "proved"),
        ("def f(a: Samples, b: Samples): return [b[n] for n in range(len(a))]", "index", "violated"),
        ("def f(x: Annotated[float, Range(0, 1e300)]): y = x * 1e10", "overflow", "violated"),
    ],
)
def test_each_check_ends_in_the_right_verdict(text, kind, status):
    result = analyze(text)
    statuses = {check.status for check in result.checks if check.kind == kind}
    assert status in statuses
    assert bool(findings(result)) == (status == "violated")


def test_a_claim_narrows_nothing():
    assert bounds(analyze("def f(x: Sample):\n assert x > 0\n y: Unit = x\n return y")) == (-1, 1)


def test_the_scale_that_the_help_names_proves_the_claim():
    (check,) = analyze(RESONATOR.format(top=1)).checks
    assert check.status == "violated" and check.value > 4
    assert "add 2 bits" in check.help and "pyaffine witness" in check.help
    scale = float(re.search(r"scale the input by ([\d.]+)", check.help)[1])
    assert not findings(analyze(RESONATOR.format(top=scale)))
    assert findings(analyze(RESONATOR.format(top=scale * 1.01)))


def test_an_unproved_check_names_where_precision_went():
    result = analyze(
        "def f(x: Annotated[float, Range(0, 1e6)]): assert math.sin(x) ** 2 + math.cos(x) ** 2 < 1.001"
    )
    (check,) = [check for check in result.checks if not check.passed]
    assert check.status == "unproved" and "precision is lost in `" in check.message


@pytest.mark.parametrize("side", ["low", "high"])
def test_a_witness_reaches_the_bound_in_a_real_run(side):
    text = RESONATOR.format(top=1)
    found = witness(text, side=side)
    reached = {"low": min, "high": max}[side](load(text).f(**found.arguments))
    assert reached == found.value == pytest.approx(found.bound, rel=1e-4)


@pytest.mark.parametrize(
    "method",
    [
        "def f(self, x: Sample): return [self.step(x)]",
        "def f(self, xs: Samples): return [self.step(x) for x in xs]",
    ],
)
def test_a_witness_of_a_class_lists_its_calls(method):
    text = f"""
        class C:
            def __init__(self, gain: Annotated[float, Range(2, 2)]):
                self.gain, self.y1, self.y2 = gain, 0.0, 0.0
            def step(self, x):
                self.y1, self.y2 = self.gain * x + 1.5 * self.y1 - 0.8 * self.y2, self.y1
                return self.y1
            {method}
        """
    found = witness(text, "C.f")
    (_, arguments), *calls = found.calls
    instance = load(text).C(**arguments)
    assert max(y for _, each in calls for y in instance.f(**each)) == pytest.approx(found.bound, rel=1e-4)


def test_a_witness_for_a_failing_line():
    text = "def f(x: Sample): y = 1 / (x - 0.25)"
    line = whole_text(text).count("\n") + 1
    with pytest.raises(ZeroDivisionError):
        load(text).f(**witness(text, variable=f"line:{line}").arguments)


def test_no_witness_for_a_variable_that_does_not_exist():
    with pytest.raises(PyaffineError, match="no numeric variable `yy`"):
        witness(RESONATOR.format(top=1), variable="yy")
