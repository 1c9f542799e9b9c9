"""What each operation really gives: on Python's ints and floats, on NumPy's floats, and exactly."""

import math
import operator
from fractions import Fraction

import mpmath
import numpy as np

from pyaffine.circuit.nodes import ELEMENTARY
from pyaffine.domain.interval import Interval

TO_WHOLE = {"floor": math.floor, "ceil": math.ceil, "trunc": math.trunc, "round": round}
SHARED = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
    "abs": abs,
    "sign": lambda a: int(a > 0) - int(a < 0),
    "min": min,
    "max": max,
    "floordiv": operator.floordiv,
    "mod": operator.mod,
    "square": lambda a: a * a,
    "convert": lambda a: a,
    "from_integer": lambda a: a,
    **TO_WHOLE,
}
ON_INTEGERS = {
    **SHARED,
    "fmod": lambda a, b: abs(a) % abs(b) * (1 if a >= 0 else -1),
    "pow": lambda a, b: a**b if 0 <= b < 300 and abs(a) < 2**200 else None,
    "lshift": lambda a, b: a << b if b < 20000 else None,
    "rshift": operator.rshift,
    "bitand": operator.and_,
    "bitor": operator.or_,
    "bitxor": operator.xor,
    "wrap": lambda a, low, high: (a - low) % (high - low + 1) + low if low <= high else None,
}
ON_FLOATS = {
    **SHARED,
    "div": operator.truediv,
    **{name: getattr(math, name) for name in ("fmod", "pow", "copysign", "atan2", "hypot", *ELEMENTARY)},
}
BINARY = {
    "add",
    "sub",
    "mul",
    "div",
    "min",
    "max",
    "floordiv",
    "mod",
    "fmod",
    "pow",
    "copysign",
    "atan2",
    "hypot",
}
BINARY |= {"lshift", "rshift", "bitand", "bitor", "bitxor"}
NUMPY_NAMES = {"pow": "power", "round": "rint"}
POLES = {"log": (0,), "log2": (0,), "log10": (0,), "log1p": (-1,), "atanh": (-1, 1)}


def arity(op):
    return 3 if op == "wrap" else 2 if op in BINARY else 1


def run(op, values, format, machine):
    """All results that a run may give. None at all outside the domain."""
    if op in ("div", "floordiv", "mod", "fmod") and values[1] == 0:
        return []
    if values[0] in POLES.get(op, ()) or (op == "pow" and values[0] == 0 and values[1] < 0):
        return []
    if format == "integer":
        results = [attempt(ON_INTEGERS[op], *values)]
    elif not machine:
        results = [attempt(exactly, op, values)]
    else:
        results = [attempt(with_numpy, op, values, getattr(np, format))]
        results += [attempt(lambda: float(ON_FLOATS[op](*values)))] if format == "float64" else []
    return [result for result in results if result is not None and result == result]


def attempt(function, *args):
    try:
        return function(*args)
    except (ArithmeticError, ValueError):
        return None


def with_numpy(op, values, dtype):
    with np.errstate(all="ignore"):
        if op == "erf":
            return float(dtype(math.erf(*values)))
        function = ON_FLOATS[op] if op in SHARED and op not in TO_WHOLE else None
        function = function or getattr(np, NUMPY_NAMES.get(op, {"div": "divide"}.get(op, op)))
        return float(function(*map(dtype, values)))


def exactly(op, values):
    values = [Fraction(value) for value in values]
    if op in SHARED or op == "div":
        return ON_FLOATS[op](*values)
    if op == "fmod":
        return ON_INTEGERS[op](*values)
    if op == "copysign":
        return abs(values[0]) * (1 if values[1] >= 0 else -1)
    if op == "pow" and values[1].denominator == 1 and abs(values[1]) <= 20:
        return values[0] ** int(values[1])
    if op in ("exp", "exp2", "expm1", "sinh", "cosh", "erf", "pow") and abs(values[-1]) > 2000:
        return None
    with mpmath.workprec(200):
        args = [mpmath.mpf(value.numerator) / value.denominator for value in values]
        special = {"pow": mpmath.power, "cbrt": lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x))}
        result = (special.get(op) or getattr(mpmath, op))(*args)
        if isinstance(result, mpmath.mpc) or not mpmath.isfinite(result) or abs(result.exp) > 5000:
            return None
        return int(mpmath.sign(result)) * Fraction(abs(int(result.man))) * Fraction(2) ** int(result.exp)


def random_integer(random):
    kind = random.random()
    if kind < 0.5:
        return random.randint(-6, 12)
    if kind < 0.75:
        return random.choice((-1, 1)) * 2 ** random.choice((3, 4, 8, 15, 31, 53, 64, 1100)) + random.randint(
            -2, 1
        )
    return random.choice((-1, 1)) * random.getrandbits(random.choice((6, 10, 16, 40, 70)))


def random_float(random, format):
    info = np.finfo(format)
    kind = random.random()
    if kind < 0.45:
        value = random.uniform(-4, 4)
    elif kind < 0.7:
        value = random.choice((0.0, 0.0, 1.0, 1.0, 0.5, 2.0, 3.0, 0.1, 10.0, math.pi, math.pi / 2, 710.0))
    elif kind < 0.82:
        value = 10 ** random.uniform(-4, 4)
    elif kind < 0.92:
        value = 2 ** random.uniform(info.minexp - info.nmant, info.maxexp - 1)
    else:
        value = float(random.choice((info.max, info.tiny, info.smallest_subnormal, info.eps, math.inf)))
    return stored(random.choice((1, 1, -1)) * value, format)


def stored(value, format):
    with np.errstate(all="ignore"):
        return float(getattr(np, format)(value))


def random_range(random, format):
    """Points, slivers, ordinary ranges, and ranges that reach zero, the subnormals or infinity."""
    kind = random.random()
    if format == "integer":
        first = random_integer(random)
        if kind < 0.6:
            second = first + (0 if kind < 0.3 else random.randint(1, 20))
        else:
            second = random_integer(random) if kind < 0.93 else random.choice((-math.inf, math.inf))
    else:
        first = random_float(random, format)
        if kind < 0.45:
            second = first if kind < 0.2 else stored(first * (1 + 10 ** random.uniform(-16, 0)), format)
        else:
            second = random_float(random, format)
    return Interval(min(first, second), max(first, second))


def random_member(random, interval, format):
    low, high = interval
    if format == "integer":
        low = min(high, 0) - 2 ** random.choice((3, 80, 1200)) if low == -math.inf else low
        high = max(low, 0) + 2 ** random.choice((3, 80, 1200)) if high == math.inf else high
        return random.choice((low, high, random.randint(low, high), random.randint(low, high)))
    share = random.random()
    inside = [
        low,
        high,
        *[stored(low * share + high * (1 - share), format)] * 3,
        random_float(random, format),
    ]
    inside += [random.choice((0.0, -0.0)), float(random.randint(-3, 3))]
    return random.choice([value for value in inside if low <= value <= high])


def is_finite(*values):
    return all(abs(value) != math.inf for value in values)


def residual(form, value, symbols):
    """What the perturbation has to cover, exactly."""
    linear = sum(Fraction(weight) * symbols[symbol] for symbol, weight in form.terms.items())
    return Fraction(value) - Fraction(form.centre) - linear


def holds(number, value, symbols):
    if not number.interval.low <= value <= number.interval.high:
        return False
    form = number.form
    return form is None or (is_finite(value) and abs(residual(form, value, symbols)) <= form.perturbation)


def symbol_value(form, value):
    """For a form made from an interval."""
    return {s: (Fraction(value) - Fraction(form.centre)) / Fraction(w) for s, w in form.terms.items()}
