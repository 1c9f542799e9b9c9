"""Whatever the integer reasoning concludes must hold at every point of a small grid."""

import itertools
import operator
import random

from pyaffine.circuit.builder import Builder
from pyaffine.circuit.inequalities import Prover, facts_of
from pyaffine.circuit.kinds import BOOL, INT
from pyaffine.circuit.nodes import Input, Node

REAL = {"min": min, "max": max, "bitand": operator.and_}
GRID = [range(0, 7), range(-3, 4), range(1, 5)]


def value_of(node, point):
    if not isinstance(node, Node):
        return node
    if node in point:
        return point[node]
    return (REAL.get(node.op) or getattr(operator, node.op))(*(value_of(arg, point) for arg in node.args))


def random_terms(pick, builder, inputs):
    terms = list(inputs)
    for _ in range(6):
        op = pick.choice(["add", "sub", "min", "max", "mul", "floordiv", "mod", "rshift", "bitand"])
        right = (
            pick.choice(terms) if op in ("add", "sub", "min", "max") else pick.choice([1, 2, 3, inputs[2]])
        )
        if isinstance(term := builder.node(op, (pick.choice(terms), right), INT, ()), Node):
            terms.append(term)
    return terms


def test_spans_offsets_and_proofs_hold_everywhere():
    proved = 0
    for seed in range(150):
        pick, builder = random.Random(seed), Builder()
        integers = builder.integers
        inputs = [Input(axis[0], axis[-1], INT, "x") for axis in GRID]
        terms = random_terms(pick, builder, inputs)
        test = builder.node(pick.choice(["lt", "le", "eq"]), tuple(pick.sample(terms, 2)), BOOL, ())
        holds = pick.random() < 0.5
        points = [dict(zip(inputs, values, strict=True)) for values in itertools.product(*GRID)]
        points = [point for point in points if value_of(test, point) == holds]
        values = {term: [value_of(term, point) for point in points] for term in terms}
        for a, b in itertools.permutations(terms, 2):
            low, high = integers.span(a)
            assert all(low <= value <= high for value in values[a])
            gaps = list(map(operator.sub, values[a], values[b]))
            offset = integers.offset(a, b, 2)
            assert offset is None or all(gap % 2 == offset for gap in gaps)
            goal = integers.combine(integers.linear(a), integers.linear(b), -1).plus(
                margin := pick.randint(-1, 1)
            )
            if Prover(integers, facts_of(integers, test, holds)).nonnegative(goal):
                proved += 1
                assert all(gap + margin >= 0 for gap in gaps), seed
    assert proved > 1000
