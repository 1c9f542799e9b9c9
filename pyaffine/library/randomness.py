"""`random`. Each draw is a fresh input, whatever the seed."""

import math

from pyaffine.circuit.kinds import FLOAT, Kind
from pyaffine.circuit.nodes import Node
from pyaffine.library.builtin.numbers import real, to_float
from pyaffine.library.registry import table
from pyaffine.semantics import arithmetic
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

RANDOM = table("random")
BELOW_ONE = math.nextafter(1.0, 0.0)


def draw(m: Machine, low: int | float, high: int | float, kind: Kind) -> Value:
    return arithmetic.fresh(m, low, high, kind, "random", "draw")


RANDOM.function("random")(lambda m: draw(m, 0.0, BELOW_ONE, FLOAT))
RANDOM.function("seed")(lambda m, a=None, version=2: None)


@RANDOM.function("uniform")
def uniform(m: Machine, a: Value, b: Value) -> Value:
    a, b = to_float(m, real(m, a)), to_float(m, real(m, b))
    width = arithmetic.binary(m, "-", b, a)
    if isinstance(width, Node) or not math.isfinite(width):
        return arithmetic.binary(m, "+", a, arithmetic.binary(m, "*", width, draw(m, 0.0, BELOW_ONE, FLOAT)))
    ends = (a, b, a + width * BELOW_ONE)  # rounding is monotone, so the last draw is the farthest
    return draw(m, min(ends), max(ends), FLOAT)
