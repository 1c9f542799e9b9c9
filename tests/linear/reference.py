"""What a network does, by its definition: simulation in exact or extended arithmetic."""

import random
from fractions import Fraction

import numpy as np

from pyaffine.loops.linear import Delay, Fixed, Start, Sum


def value_of(start, symbols, number=Fraction):
    if not isinstance(start, Start):
        return number(start)
    return number(start.centre) + sum(number(v) * number(symbols.get(s, 0)) for s, v in start.terms.items())


def simulate(signals, passes, noise, symbols, push=lambda index, at: 0):
    """Exact values, by pass and signal. `push` in [-1, 1] uses that share of rounding, spreads and slack."""
    rows = []
    for at in range(passes):
        rows.append(row := [])
        for index, signal in enumerate(signals):
            if isinstance(signal, Sum):
                chosen = noise[index][at] if index in noise else min(max(0, signal.low), signal.high)
                value = sum((Fraction(c) * row[i] for i, c in signal.terms), Fraction(chosen))
                room = Fraction(signal.rounding) * abs(value)
                room += sum(Fraction(spread) * abs(row[i]) for i, spread in signal.spreads)
                value += push(index, at) * room
            elif isinstance(signal, Delay) and at >= len(signal.history):
                value = rows[at - len(signal.history)][signal.source]
            else:
                start, when = (signal.value, 0) if isinstance(signal, Fixed) else (signal.history[at], at)
                value = value_of(start, symbols) + push(index, when) * Fraction(getattr(start, "slack", 0))
            row.append(value)
    return rows


def responses(signals, passes):
    """In extended precision, by pass, signal and column: the centre, each noise's impulse, each symbol."""
    noises = [i for i, s in enumerate(signals) if isinstance(s, Sum) and s.high - s.low > 1e-300]
    starts = [e for s in signals for e in getattr(s, "history", [getattr(s, "value", 0)])]
    symbols = sorted({symbol for start in starts if isinstance(start, Start) for symbol in start.terms})
    table = np.zeros((passes, len(signals), 1 + len(noises) + len(symbols)), dtype=np.longdouble)
    for at, row in enumerate(table):
        for index, signal in enumerate(signals):
            if isinstance(signal, Sum):
                for other, coefficient in signal.terms:
                    row[index] += np.longdouble(coefficient) * row[other]
                row[index, 0] += (np.longdouble(signal.low) + signal.high) / 2
                if at == 0 and index in noises:
                    row[index, 1 + noises.index(index)] += (np.longdouble(signal.high) - signal.low) / 2
            elif isinstance(signal, Delay) and at >= len(signal.history):
                row[index] = table[at - len(signal.history), signal.source]
            else:
                start = signal.value if isinstance(signal, Fixed) else signal.history[at]
                start = start if isinstance(start, Start) else Start(start)
                row[index, 0] = start.centre
                row[index, 1 + len(noises) :] = [start.terms.get(symbol, 0) for symbol in symbols]
    return table, noises, symbols


def extremes(signals, passes):
    """The true range of each signal over these passes, leaving out rounding, spreads and slack."""
    table, noises, _ = responses(signals, passes)
    sizes = np.abs(table)
    radius = sizes[:, :, 1 : 1 + len(noises)].sum(axis=2).cumsum(axis=0) + sizes[:, :, 1 + len(noises) :].sum(
        axis=2
    )
    return (table[:, :, 0] - radius).min(axis=0), (table[:, :, 0] + radius).max(axis=0)


def random_network(seed, coefficients=(0.5, -0.5, 0.25, -0.375, 0.75, 1, -1, 0.1, -0.3), noisy=False):
    """Any wiring at all. `noisy` adds coarse rounding, spreads and slack."""
    draw = random.Random(seed)

    def start():
        terms = {symbol: draw.choice([0.5, -1.0, 2.0]) for symbol in range(3) if draw.random() < 0.2}
        slack = draw.choice([0, 0, 0.25]) if noisy else 0
        return draw.choice([0.0, 0.0, 1.5, Start(draw.choice([0.0, 3.0, -1.0]), terms, slack)])

    size = draw.randint(4, 14)
    signals = [Sum((), *draw.choice([(-1.0, 1.0), (0.0, 1.0), (2.0, 3.0), (0.0, 0.0)]), source="x")]
    for index in range(1, size):
        kind = draw.random()
        if kind < 0.35:
            length = draw.choice([1, 1, 1, 2, 3, 6])
            history = draw.choice([[0.0] * length, [start()] * length, [start() for _ in range(length)]])
            signals.append(Delay(draw.randrange(size), history))
        elif kind < 0.4:
            signals.append(Fixed(Start(1.0, {draw.randrange(3): 0.5}, 0.125 if noisy else 0.0)))
        else:
            terms = [(draw.randrange(index), draw.choice(coefficients)) for _ in range(draw.randint(1, 3))]
            low, high = draw.choice([(0.0, 0.0)] * 5 + [(1.0, 1.0), (-0.5, 0.0), (0.25, 0.5)])
            rounding = draw.choice([0, 2.0**-53, 2.0**-8]) if noisy else 0
            spreads = [(draw.randrange(index), 2.0**-4)] if noisy and draw.random() < 0.2 else []
            signals.append(Sum(terms, low, high, rounding, spreads, source=f"u{index}"))
    return signals


def hostile_values(signals, passes, index, sign):
    """Exact values along a run in which every noise, of whatever kind, pushes one signal one way."""
    probes = [Sum(s.terms, -1, 1) if isinstance(s, Sum) else s for s in signals]
    table, noises, symbols = responses(probes, passes)
    signs = np.where(sign * table[:, index] >= 0, 1, -1).tolist()

    def push(other, at):
        return signs[passes - 1 - at][1 + noises.index(other)] if other in noises else sign

    noise = {
        i: [signals[i].high if push(i, at) > 0 else signals[i].low for at in range(passes)] for i in noises
    }
    return simulate(
        signals, passes, noise, dict(zip(symbols, signs[-1][1 + len(noises) :], strict=True)), push
    )
