"""Directed rounding gives the nearest float on its side, and never NaN."""

import math
import operator
from fractions import Fraction
from itertools import product
from random import Random

import numpy as np
import pytest
from domain.oracle import random_float

from pyaffine.domain import rounding
from pyaffine.domain.formats import FORMATS, rounding_error
from pyaffine.domain.interval import EVERYTHING, Interval


@pytest.mark.parametrize(
    ("name", "exact"), [("add", operator.add), ("mul", operator.mul), ("div", operator.truediv)]
)
def test_each_side_is_the_nearest_float(name, exact):
    random = Random(name)
    down, up = getattr(rounding, f"{name}_down"), getattr(rounding, f"{name}_up")
    for _ in range(5000):
        a, b = random_float(random, "float64"), random_float(random, "float64")
        b = abs(b) if name == "div" else b
        if math.isfinite(a) and math.isfinite(b) and b:
            result = exact(Fraction(a), Fraction(b))
            assert down(a, b) <= result < math.nextafter(down(a, b), math.inf), (a, b)
            assert up(a, b) >= result > math.nextafter(up(a, b), -math.inf), (a, b)
    for a, b in product((-math.inf, -1.0, 0.0, math.inf), (0.0, 1.0, math.inf)):
        assert down(a, b) <= up(a, b)


@pytest.mark.parametrize("format", ["float16", "float32"])
def test_narrow_formats_round_as_numpy_does(format):
    random, floats, dtype = Random(format), FORMATS[format], getattr(np, format)
    relative, absolute = rounding_error(format)
    for _ in range(2000):
        x = random_float(random, format) * random.choice((1.0, random.random()))
        low, high = floats.outward(Interval(x, x))
        near = float(dtype(x))
        assert low <= x <= high and near in (low, high)
        assert low == high if near == x else float(np.nextafter(dtype(low), dtype(math.inf))) == high
        assert math.isinf(x) or abs(near - x) <= floats.half_step(abs(x)) <= relative * abs(x) + absolute


def test_intervals_take_ints_of_any_size():
    huge = Interval(10**400, 10**400 + 1)
    assert (huge.width, huge.magnitude, huge.is_finite) == (1, 10**400 + 1, True)
    assert huge.as_floats() == (rounding.LARGEST, math.inf)
    assert Interval(2**53 + 1, 2**53 + 1).as_floats() == (2**53, 2**53 + 2)
    assert Interval(0.5, 0.75).as_integers() is None


def test_infinite_intervals_have_a_width_and_a_middle():
    best = Interval(math.inf, math.inf)
    assert (best.width, best.middle, best.is_point, best.is_finite) == (0, 0, True, False)
    assert (EVERYTHING.width, EVERYTHING.middle, Interval(3, math.inf).middle) == (math.inf, 0, 3)
