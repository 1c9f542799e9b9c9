"""The exact ranges of &, | and ^ on intervals of Python's integers."""

from collections.abc import Callable
from math import inf

from pyaffine.domain.interval import Interval

_Unsigned = Callable[[int, int, int, int, int], tuple[int, int]]


def invert(a: Interval) -> Interval:
    return Interval(-1 - a.high, -1 - a.low)


def bitor(a: Interval, b: Interval) -> Interval:
    return _signed(_or, a, b)


def bitand(a: Interval, b: Interval) -> Interval:
    return _signed(_and, a, b)


def bitxor(a: Interval, b: Interval) -> Interval:
    return _signed(_xor, a, b)


def _least_or(a: int, b: int, c: int, d: int) -> int:
    """Raise one low end to take a bit that the other has anyway, which clears all its lower bits."""
    candidates = (a ^ c) & ((1 << ((a ^ b) | (c ^ d)).bit_length()) - 1)
    while candidates:
        bit = 1 << (candidates.bit_length() - 1)
        if c & bit and (raised := (a | bit) & -bit) <= b:
            return raised | c
        if a & bit and (raised := (c | bit) & -bit) <= d:
            return a | raised
        candidates ^= bit
    return a | c


def _most_or(a: int, b: int, c: int, d: int) -> int:
    """Where both high ends have a bit and one can do without it, that one can set all lower bits."""
    spare = b & d & ((1 << ((a ^ b) | (c ^ d)).bit_length()) - 1)
    return b | d | ((1 << spare.bit_length()) - 1)


def _or(a: int, b: int, c: int, d: int, ones: int) -> tuple[int, int]:
    return _least_or(a, b, c, d), _most_or(a, b, c, d)


def _and(a: int, b: int, c: int, d: int, ones: int) -> tuple[int, int]:
    low, high = _or(ones - b, ones - a, ones - d, ones - c, ones)
    return ones - high, ones - low


def _xor(a: int, b: int, c: int, d: int, ones: int) -> tuple[int, int]:
    only_first = _and(a, b, ones - d, ones - c, ones)
    only_second = _and(ones - b, ones - a, c, d, ones)
    return only_first[0] | only_second[0], _most_or(0, only_first[1], 0, only_second[1])


def _signed(unsigned: _Unsigned, a: Interval, b: Interval) -> Interval:
    """Runs `unsigned` on each pair of signs, in two's complement of a width that holds everything."""
    edge = 1 << max((int(end).bit_length() for end in (*a, *b) if abs(end) != inf), default=0)
    # Three more bits stand for all higher ones: one each to make a, b and the result pass the edge.
    far = edge << 3
    ones = 2 * far - 1

    def halves(interval: Interval) -> list[tuple[int, int]]:
        low = -far if interval.low == -inf else int(min(interval.low, edge))
        high = far - 1 if interval.high == inf else int(max(interval.high, -edge - 1))
        parts = (low, min(high, -1)), (max(low, 0), high)
        return [(first & ones, last & ones) for first, last in parts if first <= last]

    ends = [end for x in halves(a) for y in halves(b) for end in unsigned(*x, *y, ones)]
    values = [end - 2 * far if end >= far else end for end in ends]
    low, high = min(values), max(values)
    return Interval(-inf if low < -edge else min(low, edge), inf if high >= edge else max(high, -edge))
