"""Filters as networks, with one sum for each operation, as a loop body gives them."""

import math

from pyaffine.loops.linear import Delay, Sum

DOUBLE, SINGLE = 2.0**-53, 2.0**-24


class Builder:
    def __init__(self, rounding=DOUBLE):
        self.signals, self.rounding = [], rounding

    def push(self, signal):
        self.signals.append(signal)
        return len(self.signals) - 1

    def input(self, low=-1.0, high=1.0, name="x"):
        return self.push(Sum((), low, high, source=name))

    def delay(self, source=None, history=(0.0,)):
        return self.push(Delay(source, history))

    def close(self, delay, source):
        self.signals[delay] = Delay(source, self.signals[delay].history)

    def times(self, factor, index):
        underflow = 5e-324 if self.rounding else 0.0
        return self.push(Sum([(index, factor)], -underflow, underflow, self.rounding))

    def add(self, first, second, sign=1):
        return self.push(Sum([(first, 1), (second, sign)], rounding=self.rounding))

    def dot(self, factors, indices):
        total = None
        for factor, index in zip(factors, indices, strict=True):
            term = index if factor == 1 else self.times(factor, index)
            total = term if total is None else self.add(total, term)
        return total

    def line(self, source, length):
        taps = []
        for _ in range(length):
            taps.append(source := self.delay(source))
        return taps

    def fir(self, x, taps):
        return self.dot(taps, [x, *self.line(x, len(taps) - 1)])

    def direct_1(self, x, b, a):
        past = self.line(None, len(a) - 1)
        y = self.dot([*b, *(-v for v in a[1:])], [x, *self.line(x, len(b) - 1), *past])
        self.close(past[0], y)
        return y

    def direct_2(self, x, b, a):
        past = self.line(None, len(a) - 1)
        w = self.dot([1, *(-v for v in a[1:])], [x, *past])
        self.close(past[0], w)
        return self.dot(b, [w, *past][: len(b)])

    def transposed(self, x, b, a):
        z = [self.delay() for _ in a[1:]]
        y = self.dot([b[0], 1], [x, z[0]])
        for k, state in enumerate(z, 1):
            update = self.dot([b[k], -a[k]], [x, y])
            self.close(state, self.add(update, z[k]) if k < len(z) else update)
        return y

    def lattice(self, x, reflections):
        g = [self.delay() for _ in reflections]
        for m, k in reversed(list(enumerate(reflections))):
            x = self.dot([1, -k], [x, g[m]])
            if m + 1 < len(g):
                self.close(g[m + 1], self.dot([1, k], [g[m], x]))
        self.close(g[0], x)
        return x

    def state_space(self, x, a, b, c, start=None):
        state = [self.delay(history=[value]) for value in start or [0.0] * len(b)]
        for delay, row, gain in zip(state, a, b, strict=True):
            self.close(delay, self.dot([*row, gain], [*state, x]))
        return self.dot(c, state)

    def comb(self, x, size, feedback=0.84, damping=0.2):
        out = stored = self.delay(history=[0.0] * size)
        if damping:
            before = self.delay()
            stored = self.dot([1 - damping, damping], [out, before])
            self.close(before, stored)
        self.close(out, self.dot([1, feedback], [x, stored]))
        return out

    def all_pass(self, x, size, gain=0.5):
        delayed = self.delay(history=[0.0] * size)
        v = self.dot([1, gain], [x, delayed])
        self.close(delayed, v)
        return self.dot([1, -gain], [delayed, v])

    def accumulate(self, x, start=0.0):
        before = self.delay(history=[start])
        self.close(before, total := self.add(before, x))
        return total

    def difference(self, x, lag):
        return self.add(x, self.delay(x, [0.0] * lag), -1)


def butterworth(cutoff, high=False, damping=2**0.5):
    """One section; the cutoff is a share of the sample rate."""
    k = math.tan(math.pi * cutoff)
    norm = 1 / (1 + damping * k + k * k)
    b0 = norm if high else k * k * norm
    return [b0, -2 * b0 if high else 2 * b0, b0], [
        1,
        2 * (k * k - 1) * norm,
        (1 - damping * k + k * k) * norm,
    ]


def sections(cutoff, count, high=False):
    return [
        butterworth(cutoff, high, 2 * math.sin(math.pi * (2 * i + 1) / (4 * count))) for i in range(count)
    ]
