"""NumPy 2's types, wrapping and rounding, against NumPy itself: every pair of types, every operation."""

import itertools
import operator
import warnings

import numpy as np
import pytest
from arrays.ranges import ranges_of
from support import analyze, assert_sound, bounds, findings

from pyaffine.circuit.kinds import NUMPY_KINDS

TYPES = list(NUMPY_KINDS)
OPERATORS = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"//": operator.floordiv, "%": operator.mod, "**": operator.pow, "<<": operator.lshift},
    **{">>": operator.rshift, "&": operator.and_, "|": operator.or_, "^": operator.xor},
    **{"<": operator.lt, "==": operator.eq},
}
HEADER = "from numpy.typing import NDArray\n"


def largest(name):
    """A value that makes sums and products wrap, or round."""
    return True if name == "bool" else 7.3 if "float" in name else np.iinfo(name).max - 2


def signal_of(name, value):
    """Source for a scalar that the walk takes for a signal, and whose bound is one value."""
    if name == "bool":
        return "np.bool(zero == 0)"
    if "float" in name:
        return f"np.{name}(zero + {value})"
    return f"{'' if name == 'int' else 'np.'}{name}(zero + {value})"


def real_results(left, right):
    for symbol, function in OPERATORS.items():
        with warnings.catch_warnings(action="ignore"):
            try:
                yield symbol, np.asarray(function(left, right)).ravel()[0]
            except TypeError:
                continue


@pytest.mark.parametrize("wrap", ["{}", "np.array([{}])"], ids=["scalar", "array"])
@pytest.mark.parametrize("first", TYPES)
def test_each_operator_on_each_pair_of_types(first, wrap):
    left = np.dtype(first).type(largest(first))
    lines, expected = [f"a = {wrap.format(signal_of(first, largest(first)))}"], {}
    others = [(signal_of(name, 3), np.dtype(name).type(3)) for name in TYPES]
    for source, right in [
        *others,
        ("zero + 3", 3),
        ("zero + 3.0", 3.0),
        ("3", 3),
        ("3.0", 3.0),
        ("True", True),
    ]:
        lines.append(f"b = {source}")
        for symbol, result in real_results(left if wrap == "{}" else np.array([left]), right):
            name = f"r{len(expected)}"
            expected[name] = (f"{first} {symbol} {source}", result)
            lines += [f"{name} = a {symbol} b", f"{name}_type = {name}.dtype == np.{result.dtype}"]
    body = "".join(f"\n    {line}" for line in lines)
    result = ranges_of(f"def f(n: Annotated[int, Range(0, 1)]):\n    zero = n // 2{body}\n")
    for name, (case, real) in expected.items():
        low, high = result[name]
        assert result[f"{name}_type"] == (1, 1), case
        assert low <= real.item() <= high, case
        assert real.dtype.kind == "f" or low == high, case


@pytest.mark.parametrize("name", TYPES)
def test_functions_give_numpy_s_types(name):
    calls = "np.sqrt(a); abs(a); a.sum(); a.mean(); a.cumsum(); a.prod(); a.max(); a @ a"
    calls += "; np.floor(a); np.square(a); np.std(a * 1.0 + np.float32(0)); np.roll(a, 1); np.outer(a, a)"
    calls += "; np.where(a, a, 1); np.where(a, a, 0.5); np.clip(a, 0, 1); np.append(a, 1); np.convolve(a, a)"
    calls += "; np.minimum(a, 0.5); np.hypot(a, a); np.round(a); np.diff(a); np.median(a); np.polyval(a, a)"
    real = {call: eval(call, {"np": np, "a": np.ones(2, name)}).dtype for call in calls.split("; ")}
    body = "".join(
        f"\n    r{k} = ({call}).dtype == np.{dtype}" for k, (call, dtype) in enumerate(real.items())
    )
    result = ranges_of(f"{HEADER}def f(a: Annotated[NDArray[np.{name}], Range(0, 1, shape=2)]):{body}\n")
    assert [call for k, call in enumerate(real) if result[f"r{k}"] != (1, 1)] == []


def test_each_cast():
    pairs = list(itertools.product(TYPES, TYPES))
    values = {
        name: True if name == "bool" else 100.7 if "float" in name else min(largest(name), 60001)
        for name in TYPES
    }
    body = "".join(f"\n    {a}_{b} = np.array([{signal_of(a, values[a])}]).astype(np.{b})" for a, b in pairs)
    result = ranges_of(f"def f(n: Annotated[int, Range(0, 1)]):\n    zero = n // 2{body}\n")
    for a, b in pairs:
        low, high = result[f"{a}_{b}"]
        assert low <= np.array([values[a]], a).astype(b).item() <= high <= low + 0.002 * abs(low), (a, b)


@pytest.mark.parametrize("shape", ["shape=4", "shape=None"])
@pytest.mark.parametrize(
    ("statement", "wraps_at"),
    [
        ("y = x + x", 16385),
        ("x *= 3", 10923),
        ("y = x << 2", 8193),
        ("y = abs(x)", 32768),
        ("y = -x", 32768),
        ("y = np.square(x)", 182),
        ("y = x.astype(np.int8)", 129),
        ("y = np.diff(x)", 16385),
        ("y = np.convolve(x, np.int16([1, 2, 1]))", 8193),
        ("y = np.int16([2, -2]) @ np.array([x[0], x[-1]])", 8193),
        ("y = np.array([x[0], x[-1]]).sum(dtype=np.int16)", 16385),
        ("x[0] = 2.0 * x[-1]", 16385),
        ("x[:] = 2 * x.astype(int)", 16385),
    ],
)
def test_an_overflow_is_found_at_the_first_size_that_wraps(statement, wraps_at, shape):
    def program(size):
        top = size - 1 if "diff" in statement or "@" in statement else 0
        hint = f"Annotated[NDArray[np.int16], Range({-size}, {top}, {shape})]"
        return f"{HEADER}def f(x: {hint}):\n    {statement}\n"

    assert findings(assert_sound(program(wraps_at - 1), runs=2)) == []
    assert [kind for kind, _ in findings(analyze(program(wraps_at)))] == ["overflow"]


@pytest.mark.parametrize(
    "expression",
    [
        "np.int16([30000, 1]) * 2",
        "np.int16([200, 200]) @ np.int16([200, 1])",
        "np.array([1e6]).astype(np.int16)",
        "np.int8([100, 100]).cumsum(dtype=np.int8)",
        "np.float32([1e30]) ** 2",
    ],
)
def test_constants_that_overflow_are_findings_too(expression):
    result = analyze(f"def f(x: Sample):\n    table = {expression}\n    return x\n")
    assert findings(result) == [("overflow", "violated")]


def test_a_sum_covers_every_order():
    # From left to right this is 0 or 1, in pairs it is 0, and from right to left it can be 2.
    result = analyze("""
        def f(x: Annotated[np.float32, Range(0.75, 1)]):
            return np.dot(np.float32([2**24, x, x, -(2**24)]), np.ones(4, np.float32))
    """)
    terms = np.float32([2**24, 1, 1, -(2**24)])
    sums = [np.cumsum(terms[list(order)])[-1] for order in itertools.permutations(range(4))]
    assert bounds(result)[0] <= min(sums) < max(sums) <= bounds(result)[1]
