"""Every operation, its linearisation and its inverse hold what real runs give, on seeded ranges.

Set PYAFFINE_FUZZ=100 to try a hundred times as many.
"""

import math
import os
from fractions import Fraction
from itertools import product
from random import Random

import pytest
from domain import oracle
from domain.oracle import holds, is_finite, random_member, random_range, run

from pyaffine.domain.form import Form, Symbols, shift
from pyaffine.domain.interval import Interval
from pyaffine.domain.number import Number
from pyaffine.domain.transfer import OPERATIONS, apply, backward, linearise

EFFORT = int(os.environ.get("PYAFFINE_FUZZ", "1"))
MODES = [("float64", True), ("float64", False), ("float32", True), ("float16", True)]
CASES = [(op, "integer", True) for op in oracle.ON_INTEGERS]
CASES += [(op, *mode) for op in oracle.ON_FLOATS for mode in MODES]


def test_every_operation_has_an_oracle():
    assert {op for op, _, _ in CASES} == OPERATIONS


def argument_format(random, op, format):
    if op == "from_integer":
        return "integer"
    if op == "convert" and format != "integer":
        return random.choice(("integer", "float64", "float32"))
    return "float64" if op in oracle.TO_WHOLE and format == "integer" else format


def on_line(line, values, result):
    slopes, rest = line
    used = [(slope, value) for slope, value in zip(slopes, values, strict=True) if slope]
    if not is_finite(*(value for _, value in used)):
        return True
    linear = sum(Fraction(slope) * Fraction(value) for slope, value in used)
    return rest.low <= (Fraction(result) - linear if is_finite(result) else result) <= rest.high


def range_around(random, result, format):
    """A range of results, often as narrow as can be."""
    tight = Interval(result, result)
    if isinstance(result, Fraction):
        # One step wider, as the oracle rounds irrational results too.
        low, high = tight.as_floats()
        tight = Interval(math.nextafter(low, -math.inf), math.nextafter(high, math.inf))
    other = random_range(random, format)
    return random.choice(
        (tight, tight, tight.hull(other), Interval(-math.inf, tight.high), Interval(tight.low, math.inf))
    )


@pytest.mark.parametrize(("op", "format", "machine"), CASES)
def test_operation_holds_real_runs(op, format, machine):
    random = Random(f"{op} {format} {machine}")
    checked = 0
    for _ in range(40 * oracle.arity(op) * EFFORT):
        source = argument_format(random, op, format)
        ranges = [random_range(random, source) for _ in range(oracle.arity(op))]
        if op == "wrap" and random.random() < 0.8:
            ranges[1:] = [Interval(end, end) for end in sorted(oracle.random_integer(random) for _ in "ab")]
        args = [Number.from_interval(each, symbol) for symbol, each in enumerate(ranges)]
        with_forms = apply(op, args, format, {}, machine)
        plain = apply(op, [Number(each, None) for each in ranges], format, {}, machine)
        line = linearise(op, ranges, format, machine)
        for number in filter(None, (with_forms, plain)):
            assert number.interval.low <= number.interval.high, ranges
            assert number.form is None or number.form.range().low <= number.form.range().high, ranges
            types = {type(end) for end in number.interval if is_finite(end)}
            assert types <= ({int} if format == "integer" else {float}), ranges
        assert plain is None or plain.form is None
        assert line is None or (is_finite(*line[0]) and line[1].low <= line[1].high), ranges
        for _ in range(4):
            values = [random_member(random, each, source) for each in ranges]
            symbols = {}
            for arg, value in zip(args, values, strict=True):
                symbols |= oracle.symbol_value(arg.form, value) if arg.form else {}
            for result in run(op, values, format, machine):
                checked += 1
                case = ranges, values, result
                assert plain and holds(plain, result, symbols), case
                assert with_forms and holds(with_forms, result, symbols), case
                assert line and on_line(line, values, result), case
                wanted = range_around(random, result, format)
                narrowed = backward(op, wanted, ranges, format, machine)
                assert narrowed, (wanted, case)
                for after, before, value in zip(narrowed, ranges, values, strict=True):
                    assert before.contains(after) and after.contains(value), (wanted, case)
    assert checked > 10


def start_of_chain(random, format, symbols, runs):
    """Inputs, each with its values in all runs. Fills in the runs' symbols, and narrows to their hull."""
    pool, narrowing = [], {}
    for _ in range(2):
        whole = random_range(random, format)
        while not whole.is_finite or whole.is_point:
            whole = random_range(random, format)
        number = Number.from_interval(whole, symbols.fresh())
        part = Interval(*sorted(random_member(random, whole, format) for _ in "ab"))
        narrowed = random.random() < 0.4
        values = [random_member(random, part if narrowed else whole, format) for _ in runs]
        for each, value in zip(runs, values, strict=True):
            each.update(oracle.symbol_value(number.form, value) if number.form else {})
        for symbol in number.form.terms if narrowed and number.form else ():
            taken = [each[symbol] for each in runs]
            narrowing[symbol] = tuple(Interval(min(taken), max(taken)).as_floats())
        pool.append((number, values))
    for _ in range(2):
        constant = random_member(random, random_range(random, format), format)
        pool.append((Number.constant(constant), [constant] * len(runs)))
    return pool, narrowing


@pytest.mark.parametrize(("format", "machine"), [*MODES, ("integer", True)])
def test_chains_that_share_and_narrow_symbols_hold_real_runs(format, machine):
    random = Random(f"chain {format} {machine}")
    everything = list(oracle.ON_INTEGERS if format == "integer" else oracle.ON_FLOATS)
    everything.remove("from_integer")
    common = ["add", "sub", "mul", "mul", "min", "max", "floordiv" if format == "integer" else "div"]
    if not machine:  # Irrational results have no exact value to go on with.
        everything = [op for op in everything if op in oracle.SHARED]
    checked = 0
    for _ in range(200 * EFFORT):
        symbols, runs = Symbols(), [{} for _ in range(4)]
        pool, narrowing = start_of_chain(random, format, symbols, runs)
        for _ in range(8):
            op = random.choice(common if random.random() < 0.75 else everything)
            chosen = [random.choice(pool) for _ in range(oracle.arity(op))]
            args = [number for number, _ in chosen]
            results = [
                run(op, values, format, machine) for values in zip(*(v for _, v in chosen), strict=True)
            ]
            number = apply(op, args, format, narrowing, machine)
            if not all(results):
                continue
            values = [result[0] for result in results]
            for each, value in zip(runs, values, strict=True):
                checked += 1
                assert number and holds(number, value, each), (op, args, narrowing, value)
            if number.form and number.form.perturbation and random.random() < 0.6:
                for each, value in zip(runs, values, strict=True):
                    each[symbols.next] = oracle.residual(number.form, value, each) / Fraction(
                        number.form.perturbation
                    )
                number = Number(number.interval, shift(number.form, symbols))
            pool.append((number, values))
    assert checked > 3000


@pytest.mark.parametrize("op", ["mul", "div", "min", "max"])
def test_related_operands_hold_at_the_corners_of_narrowed_symbols(op):
    random = Random(op)
    for _ in range(300 * EFFORT):
        terms = {symbol: random.uniform(-1, 1) for symbol in range(random.randint(1, 3))}
        ratio, stray = random.uniform(-2, 2), random.choice((0, 0.05, 1))
        related = {symbol: ratio * weight + random.uniform(-stray, stray) for symbol, weight in terms.items()}
        forms = Form(random.uniform(-3, 3), terms), Form(random.uniform(-3, 3), related)
        narrowing = {
            s: tuple(sorted(random.uniform(-1, 1) for _ in "ab")) for s in terms if random.random() < 0.6
        }
        ends = [narrowing.get(symbol, (-1, 1)) for symbol in terms]
        points = product(*((low, high, random.uniform(low, high)) for low, high in ends))
        runs = [dict(enumerate(map(Fraction, point))) for point in points]
        runs = random.sample(runs, random.randint(2, min(len(runs), 6)))
        values = [[-oracle.residual(form, 0, each) for each in runs] for form in forms]
        # Intervals that hold only these runs are tighter than the forms, and off their centres.
        args = [Number(Interval(min(v), max(v)).as_floats(), f) for v, f in zip(values, forms, strict=True)]
        number = apply(op, args, "float64", narrowing, False)
        for each, a, b in zip(runs, *values, strict=True):
            assert holds(number, oracle.ON_FLOATS[op](a, b), each), (args, narrowing)
