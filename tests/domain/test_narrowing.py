"""Tests narrow symbols, and joins afterwards hold both paths."""

from fractions import Fraction
from random import Random

import pytest
from domain.oracle import holds, residual

from pyaffine.domain.form import Form, Symbols, add_forms, noise
from pyaffine.domain.interval import Interval
from pyaffine.domain.joins import nabla
from pyaffine.domain.narrowing import join_narrowed, join_narrowings, join_together, narrow
from pyaffine.domain.number import Number

INF = float("inf")
e1, e2 = noise(1), noise(2)


def number(form, narrowing=None):
    return Number(form.range(narrowing), form)


def random_form(random):
    def weight():
        return random.choice((0.0, 1.0, random.uniform(-2, 2), random.uniform(-2, 2)))

    return Form(weight(), {s: w for s in (1, 2, 3) if (w := weight())}, random.choice((0.0, 0.1)))


def random_choice(random, narrowing):
    ends = {symbol: narrowing.get(symbol, (-1, 1)) for symbol in (1, 2, 3)}
    return {s: Fraction(random.choice((*pair, random.uniform(*pair)))) for s, pair in ends.items()}


def random_narrowing(random):
    return {s: tuple(sorted(random.uniform(-1, 1) for _ in "ab")) for s in (1, 2, 3) if random.random() < 0.5}


def random_value(random, form, symbols):
    return random.choice((-1, 1)) * Fraction(form.perturbation) - residual(form, 0, symbols)


def test_narrowing_keeps_every_choice_that_passes_the_test():
    random = Random(1)
    for _ in range(2000):
        form, before = random_form(random), random_narrowing(random)
        symbols = random_choice(random, before)
        value = random_value(random, form, symbols)
        wanted = random.choice(
            (Interval(value, value), Interval(-INF, value), Interval(value, INF))
        ).as_floats()
        after = narrow(form, wanted, before)
        assert all(low <= symbols[symbol] <= high for symbol, (low, high) in after.items())


def test_narrowing_is_exact_on_one_symbol_and_sees_dead_paths():
    known = {2: (0.0, 1.0)}
    assert narrow(1 - 2 * e1, Interval(2, INF), known) == {1: (-1.0, -0.5), **known}
    assert narrow(e1 + e2, Interval(-5, 5), known) is known
    assert narrow(e1 + e2, Interval(-INF, -1.5), known) is None
    assert join_narrowings({1: (-1.0, 0.0), 2: (0.0, 0.5)}, {1: (0.0, 1.0), **known}) == known


def test_joins_hold_both_paths():
    random = Random(2)
    for _ in range(500):
        paths = []
        for _ in "ab":
            x, narrowing = random_form(random), random_narrowing(random)
            paths.append(
                ([number(form, narrowing) for form in (x, 0.3 * x + 1, random_form(random))], narrowing)
            )
        together = join_together(*paths[0], *paths[1], Symbols(5), choice=4)
        alone = join_narrowed(paths[0][0][0], paths[0][1], paths[1][0][0], paths[1][1])
        for side, (numbers, narrowing) in zip((-1, 1), paths, strict=True):
            symbols = {**random_choice(random, narrowing), 4: side}
            values = [random_value(random, each.form, symbols) for each in numbers]
            assert holds(alone, values[0], symbols)
            for joined, value in zip(together, values, strict=True):
                # A symbol that the join made takes the value that its first owner needs.
                for symbol in joined.form.terms.keys() - symbols.keys():
                    needed = residual(joined.form, value, {**symbols, symbol: 0})
                    symbols[symbol] = needed / Fraction(joined.form.terms[symbol])
                    assert abs(symbols[symbol]) <= 1
                assert holds(joined, value, symbols)


def test_the_join_is_sound_where_the_papers_formula_is_not():
    # x on x <= 0, and x - 1 on x >= 0: both have the range [-1, 0], yet they differ by 1.
    left, right = {1: (-1.0, 0.0)}, {1: (0.0, 1.0)}
    joined = join_narrowed(number(e1, left), left, number(e1 - 1, right), right)
    assert joined.interval == (-1, 0)
    assert holds(joined, -1, {1: -1}) and holds(joined, 0, {1: 0}) and holds(joined, -1, {1: 0})


def test_without_narrowing_the_join_is_nabla():
    x, y = 3 + e1 + 2 * e2, 1 - 2 * e1 + e2
    assert join_narrowed(number(x), {}, number(y), {}).form == nabla(x, y)


def test_a_limiter_that_barely_acts_keeps_the_signal():
    free, limited = {1: (-1.0, 0.99)}, {1: (0.99, 1.0)}
    joined = join_narrowed(number(e1, free), free, Number.constant(0.99), limited)
    assert joined.form.terms == {1: 1.0} and joined.form.perturbation == pytest.approx(0.005)


def test_an_unbounded_path_leaves_no_form():
    assert join_narrowed(number(e1), {}, Number(Interval(0, INF)), {}) == (Interval(-1, INF), None)


def test_a_joint_join_keeps_the_relation_of_two_counters():
    before, after = [Number.constant(1), Number.constant(0)], [Number.constant(2), Number.constant(2)]
    x, y = join_together(before, {}, after, {}, Symbols())
    assert (x.form, y.form) == (1.5 + 0.5 * e1, 1 + e1)


def test_a_joint_join_keeps_a_relation_between_unrelated_paths():
    first, second = [number(e1), number(2 * e1 - 2)], [number(3 * e2), number(6 * e2 - 2)]
    x, y = join_together(first, {}, second, {}, Symbols(3))
    assert add_forms(y.form, 2 * x.form, -1.0) == Form(-2.0)


def test_the_choice_symbol_tells_the_paths_apart_again():
    first, second = [Number.constant(1), Number.constant(-1)], [Number.constant(0), Number.constant(1)]
    x, y = join_together(first, {}, second, {}, Symbols(), choice=2)
    assert (x.form + y.form).range({2: (1.0, 1.0)}) == x.range({2: (-1.0, -1.0)}) == (1, 1)
