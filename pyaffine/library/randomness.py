"""`random`. Each draw is a fresh input, whatever the seed."""

import math
from contextlib import nullcontext

from pyaffine.circuit.kinds import FLOAT, INT, Kind
from pyaffine.circuit.nodes import DRAW, Node
from pyaffine.library.builtin.numbers import fixed_integer, real, to_float
from pyaffine.library.registry import Type, table
from pyaffine.semantics import arithmetic, comparing, exceptions, iteration, operators, rings, tapes
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.sequences import Cells, List
from pyaffine.semantics.values import Value

RANDOM = table("random")
BELOW_ONE = math.nextafter(1.0, 0.0)


def draw(m: Machine, low: int | float, high: int | float, kind: Kind) -> Value:
    return arithmetic.fresh(m, low, high, kind, "random", DRAW)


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


def _below(m: Machine, count: Value) -> Value:
    """Any integer in [0, count), for a positive count."""
    if not isinstance(count, Node):
        return draw(m, 0, count - 1, INT)
    return comparing.extreme(m, "min", draw(m, 0, math.inf, INT), arithmetic.binary(m, "-", count, 1))


@RANDOM.function("randrange")
def _randrange(m: Machine, start: Value, stop: Value = None, step: Value = 1) -> Value:
    start, stop = (operators.index(m, end) for end in ((0, start) if stop is None else (start, stop)))
    step = fixed_integer(m, step, "this step")
    exceptions.insist(m, step != 0, ValueError)
    count = iteration.Steps(start, stop, step).length(m)
    exceptions.insist(m, comparing.test(m, ">", count, 0), ValueError)
    if step == 1 and not isinstance(start, Node) and not isinstance(stop, Node):
        return draw(m, start, stop - 1, INT)
    return arithmetic.binary(m, "+", start, arithmetic.binary(m, "*", step, _below(m, count)))


RANDOM.function("randint")(
    lambda m, a, b: _randrange(m, a, arithmetic.binary(m, "+", operators.index(m, b), 1))
)
RANDOM.function("getrandbits")(
    lambda m, k, /: _below(m, arithmetic.binary(m, "<<", 1, operators.index(m, k)))
)


@RANDOM.function("choice")
def _choice(m: Machine, seq: Value) -> Value:
    if isinstance(seq, (range, iteration.Steps)):
        return _randrange(m, seq.start, seq.stop, seq.step)
    count = operators.length(m, seq)
    exceptions.insist(m, comparing.test(m, ">", count, 0), IndexError)
    with m.ledger.muted() if isinstance(seq, Cells) else nullcontext():  # the index is in bounds
        return operators.item(m, seq, _below(m, count))


@RANDOM.function("choices")
def _choices(m: Machine, population: Value, *, k: Value = 1) -> Value:
    chosen = List(m, [])
    count = iteration.Steps(0, operators.index(m, k), 1)
    iteration.each(m, count, lambda _: chosen.append(m, _choice(m, population)))
    return chosen


@RANDOM.function("shuffle")
def _shuffle(m: Machine, x: Value) -> None:
    if not isinstance(x, Cells):
        m.refuse("`random.shuffle` is supported on lists only")
    if not x.is_fixed(m):
        m.state.replace(x, tapes.shuffled(m, m.read(x), x.length(m)))
    elif m.oracle is None:
        m.state.replace(x, rings.blurred(m, x.cells(m)))  # a replay keeps the order, as a shuffle may


@RANDOM.function("gauss normalvariate")
def _normal(m: Machine, mu: Value = 0.0, sigma: Value = 1.0) -> Value:
    sigma = real(m, sigma)
    noise = draw(m, -math.inf, math.inf, FLOAT) if isinstance(sigma, Node) or sigma else 0.0
    return arithmetic.binary(m, "+", real(m, mu), arithmetic.binary(m, "*", noise, sigma))


RANDOM.function("expovariate")(
    lambda m, lambd=1.0: arithmetic.binary(m, "/", draw(m, 0.0, math.inf, FLOAT), real(m, lambd))
)
RANDOM.function("betavariate")(lambda m, alpha, beta: draw(m, 0.0, 1.0, FLOAT))


@RANDOM.function("triangular")
def _triangular(m: Machine, low: Value = 0.0, high: Value = 1.0, mode: Value = None) -> Value:
    if mode is not None:
        inside = m.both(comparing.test(m, "<=", low, real(m, mode)), comparing.test(m, "<=", mode, high))
        if inside is not True:
            m.refuse("the mode of `random.triangular` must be a constant between its ends")
    return uniform(m, low, high)


def _generator(m: Machine, x: Value = None) -> Value:
    return RANDOM


RANDOM.add("Random", Type("random.Random", _generator, lambda m, value: value is RANDOM))
RANDOM.add("SystemRandom", Type("random.SystemRandom", _generator, lambda m, value: value is RANDOM))
