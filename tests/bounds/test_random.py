"""Random circuits: every value of every real run must lie in its bound."""

import math
import os
import random
from contextlib import nullcontext
from itertools import islice

import pytest
from bounds.circuits import Circuit

from pyaffine.circuit.kinds import BOOL, FLOAT, INT, NUMPY_KINDS
from pyaffine.loops.budget import Budget
from pyaffine.settings import Scheme

FIRST, LAST = map(int, os.environ.get("PYAFFINE_CIRCUITS", "0:60").split(":"))


class Generator:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.c = Circuit()
        self.kind = rng.choice([FLOAT, FLOAT, FLOAT, INT, INT, NUMPY_KINDS["float32"]])
        self.whole = self.kind is INT
        self.straightness = rng.choice([0.3, 0.6, 0.9])
        self.names = 0
        self.knobs = [] if self.whole else [self.c.input(0.25, top, kind=self.kind) for top in (0.3125, 0.5)]
        pool = [self.input() for _ in range(rng.randint(1, 3))]
        self.block(pool, rng.randint(0, 4), 0)
        if rng.random() < 0.8:
            self.loop(pool, 0)
        self.block(pool, rng.randint(1, 6), 0)
        self.c.observe(pool[-1])

    def input(self):
        if self.whole:
            return self.c.input(*self.rng.choice([(-100, 100), (0, 7), (-3, 0), (1, 1000)]))
        ends = self.rng.choice([(-1.0, 1.0), (0.0, 1.0), (0.125, 0.5), (-3.0, 0.5), (2.0, 2.125)])
        return self.c.input(*ends, kind=self.kind)

    def constant(self):
        return self.rng.choice(
            [0, 1, -1, 2, 5, -40, 64] if self.whole else [0.0, 0.5, -0.25, 1.0, -1.0, 0.875, 3.0]
        )

    def knob(self):
        """A coefficient that depends on a parameter."""
        knob = self.rng.choice(self.knobs)
        return self.rng.choice([lambda: knob, lambda: 0.5 - knob, lambda: knob * knob])()

    def pick(self, pool):
        return pool[-1 - min(int(self.rng.expovariate(0.4)), len(pool) - 1)]

    def test(self, pool):
        c, rng = self.c, self.rng
        a = c.count if c.current and rng.random() < 0.15 else self.pick(pool)
        b = self.constant() if rng.random() < 0.6 else self.pick(pool)
        test = c.op(rng.choice(["lt", "le", "lt", "le", "eq", "ne"]), *rng.sample([a, b], 2))
        if rng.random() < 0.2:
            return c.op(rng.choice(["and", "or"]), test, self.test(pool))
        if rng.random() < 0.1:
            return c.op("select", test, self.test(pool), self.test(pool), kind=BOOL)
        return c.op("not", test) if rng.random() < 0.2 else test

    def scaled(self, a):
        if self.whole:
            return (a * self.rng.randint(-15, 15)) >> 4
        return a * self.rng.choice([0.5, -0.75, 0.875, 0.125, -0.3125])

    def value(self, pool, depth):
        c, rng = self.c, self.rng
        a, b, d = self.pick(pool), self.pick(pool), rng.choice(pool)
        if rng.random() < self.straightness:
            shapes = [lambda: self.scaled(a) + self.scaled(d), lambda: a - b, lambda: a + self.constant()]
            shapes += [] if self.whole else [lambda: self.scaled(a) + self.knob() * d]
            return rng.choice([*shapes, shapes[0], lambda: a + self.scaled(d - a), self.input])()
        shapes = [
            lambda: a * d,
            lambda: self.scaled(a) * a,
            lambda: abs(a),
            lambda: c.op(rng.choice(["min", "max"]), a, b),
            lambda: c.clamp(a, *sorted([self.constant(), self.constant()])),
            lambda: c.op("select", self.test(pool), a, d),
            lambda: c.op("either", a, d),
            lambda: c.op("pick", c.op("bag", a, self.constant()), kind=self.kind),
            lambda: a * self.test(pool),
            lambda: c.branch(self.test(pool), lambda: self.arm(pool, depth), lambda: self.arm(pool, depth)),
        ]
        if self.whole:
            shapes += [lambda: a & 255, lambda: a % 7, lambda: c.op("wrap", a + d, -128, 127)]
            shapes += [lambda: a + ((d * (b - a)) >> 10), lambda: c.op("lookup", a & 3, 4, b, -9, d)]
            shapes += [lambda: a + (((b - a) * self.constant() + self.constant()) >> 2)]
        else:
            shapes += [
                lambda: c.op(rng.choice(["tanh", "sin", "floor", "sqrt"]), a),
                lambda: a / (abs(d) + 1.0),
            ]
            shapes += [lambda: a + d * (b - a), lambda: (1 - d) * a + d * b, lambda: a - d * a + d * b]
            shapes += [lambda: a - a / d + b / d, lambda: a % 0.75]
            shapes += [lambda: a + (b - a) * d / (d + 1.5), lambda: (a + d * b) / (2.0 - d)]
            shapes += [lambda: a + (b - a) * self.knob() / d, lambda: c.op("copysign", 0.5, a)]
            shapes += [lambda: a * c.op("min", 1.0, b / c.op("max", abs(a), d)), lambda: c.op("sign", a)]
        return rng.choice(shapes)()

    def arm(self, pool, depth):
        pool = list(pool)
        self.block(pool, self.rng.randint(0, 2) if depth < 2 else 0, depth + 1)
        return pool[-1]

    def block(self, pool, length, depth):
        c, rng = self.c, self.rng
        for _ in range(length):
            pool.append(self.value(pool, depth))
            self.names += 1
            if rng.random() < 0.6:
                c.observe(pool[-1], f"v{self.names}")
            if rng.random() < 0.1:
                c.require(self.names, self.test(pool))
            if rng.random() < 0.02:
                with c.when(self.test(pool)):
                    c.stop()

    def loop(self, outside, depth, resumes=None, starts=None):
        c, rng = self.c, self.rng
        style = rng.choice(["stream", "stream", "counted", "until", "break"] + ["forever"] * (not depth))
        starts, pool = starts or list(outside), list(outside)
        opened = c.stream(rng.randint(0, 1), resumes) if style in ("stream", "break") else None
        with opened or c.loop(style != "counted", resumes) as loop:
            slots = []
            for index in range(rng.randint(1, 4)):
                start = rng.choice(starts) if rng.random() < 0.3 else self.constant()
                slots.append(c.slot(start, f"s{index}", rng.choice([1, 1, 1, 3]), self.kind))
            pool += slots
            if style == "counted":
                c.go_on_if(c.count < (rng.choice([0, 3, 9]) if depth else rng.choice([1, 7, 40, 600])))
            if style == "until":
                self.block(pool, rng.randint(0, 2), depth)
                c.go_on_if(self.test(pool))
            if rng.random() < 0.8:
                pool.insert(rng.randrange(len(outside), len(pool) + 1), self.input())
            self.block(pool, rng.randint(1, 6), depth)
            if depth < 1 and rng.random() < 0.15:
                with c.when(self.test(pool)) if rng.random() < 0.3 else nullcontext():
                    inner = list(pool)
                    self.loop(inner, depth + 1, *((loop, starts) if rng.random() < 0.5 else ()))
                    c.observe(inner[-1], "inner")
                pool += inner[-1:] if c.guard is loop.body[-1].guard else []
            holds = self.test(pool) if rng.random() < 0.2 else None
            for slot in slots:
                value = rng.choice(slots) if rng.random() < 0.25 else self.pick(pool)
                c.carry(slot, value if holds is None else c.op("select", holds, value, slot))
            if style == "break":
                guard, test = c.guard, self.test(pool)
                c.guard = True
                c.go_on_if(c.op("and", guard, test))
        outside += slots

    def settings(self):
        rng = self.rng
        scheme = Scheme(
            rng.randint(0, 2), rng.randint(1, 4), rng.choice(["nabla", "mub"]), rng.choice([None, 1])
        )
        return {
            "horizon": rng.choice([None, None, None, 1, 5, 30]),
            "scheme": scheme if rng.random() < 0.15 else None,
        }


@pytest.mark.parametrize("seed", range(FIRST, LAST))
def test_a_random_circuit(seed, monkeypatch):
    # Small budgets keep this quick, and show that a bound holds wherever the work runs out.
    budget = Budget(
        search=12_000, step_search=6_000, invariant=[30_000, 30_000, 1_500][seed % 3], terms=[40, 3][seed % 2]
    )
    monkeypatch.setattr("pyaffine.bounds.result.Budget", lambda: budget)
    generator = Generator(seed)
    bounds = generator.c.checked(runs=8, passes=30, **generator.settings())
    for key in list(bounds.ranges)[-1:]:
        found = bounds.ranges[key]
        shares = bounds.owed(key)
        assert not shares or math.isclose(sum(shares.values()), 1)
        assert (bounds.cause(key) is None) == found.is_finite
        assert all(found.contains(end) for end in bounds.attained(key) or ())
        bounds.blame(key), bounds.envelope(key), bounds.region(key), bounds.invariants
        for stimulus in islice(bounds.stimuli(key, "high"), seed % 4 == 0):
            for node, values in stimulus.values.items():
                values = values if isinstance(values, list) else [values]
                assert node.low <= min(values) and max(values) <= node.high
