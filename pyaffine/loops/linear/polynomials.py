"""Exact polynomials in the unit delay z."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from pyaffine.loops.linear.margins import SAFE, TINY, to_float

Polynomial: TypeAlias = dict[int, Fraction]  # by power, with no zeros; never changed once made
Factor: TypeAlias = tuple[Fraction, ...]  # of a denominator: dense, and starting with 1

ONE: Polynomial = {0: Fraction(1)}
DIFFERENCE: Polynomial = {0: Fraction(1), 1: Fraction(-1)}

_MOST_BITS = 6000
_LONGEST_DIVISION = 1 << 18


def plus(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) < len(second):
        first, second = second, first
    result = dict(first)
    for power, value in second.items():
        if total := result.pop(power) + value if power in result else value:
            result[power] = total
    return result


def scaled(polynomial: Polynomial, factor: Fraction | int, lag: int = 0) -> Polynomial:
    if factor == 1:
        return {power + lag: value for power, value in polynomial.items()}
    return {power + lag: value * factor for power, value in polynomial.items()}


def times(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) < len(second):
        first, second = second, first
    result: Polynomial = {}
    for power, value in second.items():
        result = plus(result, scaled(first, value, power))
    return result


def sparse(factor: Iterable[Fraction]) -> Polynomial:
    return {power: value for power, value in enumerate(factor) if value}


def dense(polynomial: Polynomial) -> Factor:
    """Scaled to start with 1."""
    return tuple(polynomial.get(power, 0) / polynomial[0] for power in range(max(polynomial) + 1))


def product(factors: Iterable[Factor]) -> Polynomial:
    result = ONE
    for factor in factors:
        result = times(result, sparse(factor))
    return result


def norm(polynomial: Polynomial) -> float:
    return sum(abs(to_float(value)) for value in polynomial.values()) * SAFE + TINY


def divided(dividend: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial] | None:
    """The quotient and the remainder. None if they grow too large to be worth having."""
    degree, top = max(divisor), max(dividend, default=0)
    if top > _LONGEST_DIVISION:
        return None
    lead = divisor[degree]
    lower = [(power - degree, -value / lead) for power, value in divisor.items() if power < degree]
    rest, quotient = dict(dividend), {}
    for power in range(top, degree - 1, -1):
        if value := rest.pop(power, None):
            if value.denominator.bit_length() + value.numerator.bit_length() > _MOST_BITS:
                return None
            quotient[power - degree] = value
            for offset, ratio in lower:
                term = value if ratio == 1 else value * ratio
                rest[power + offset] = rest[power + offset] + term if power + offset in rest else term
    return scaled(quotient, 1 / lead), {power: value for power, value in rest.items() if value}


def cancelled(numerator: Polynomial, factor: Factor) -> tuple[Polynomial, Factor]:
    """The same quotient in lower terms, where that can be afforded."""
    common, other = sparse(factor), numerator
    if common == DIFFERENCE and sum(numerator.values(), Fraction(0)) != 0:
        return numerator, factor
    while other:
        if (division := divided(other, common)) is None:
            return numerator, factor
        if not division[1]:
            break
        common, other = division[1], common
    if not max(common):
        return numerator, factor
    common = sparse(dense(common))
    top = division if common == sparse(factor) else divided(numerator, common)
    bottom = divided(sparse(factor), common)
    return (top[0], dense(bottom[0])) if top and bottom else (numerator, factor)


def factored(polynomial: Polynomial) -> list[Factor]:
    """Takes out the integrators, which are the factors that cancel most often. It must start with 1."""
    factors = []
    while sum(polynomial.values(), Fraction(0)) == 0 and (division := divided(polynomial, DIFFERENCE)):
        factors.append(dense(DIFFERENCE))
        polynomial = division[0]
    return [*factors, dense(polynomial)] if max(polynomial) else factors


@lru_cache(maxsize=256)
def is_stable(factor: Factor) -> bool:
    """The Schur-Cohn test: whether 1/factor has every pole inside the unit circle."""
    while len(factor) > 1:
        reflection = factor[-1]
        if abs(reflection) >= 1:
            return False
        scale = 1 - reflection * reflection
        factor = tuple((factor[k] - reflection * factor[-1 - k]) / scale for k in range(len(factor) - 1))
    return True


def series(numerator: Polynomial, denominator: Factor, count: int) -> list[Fraction]:
    """The first values of the impulse response."""
    values: list[Fraction] = []
    for at in range(count):
        fed_back = sum(denominator[lag] * values[at - lag] for lag in range(1, min(at + 1, len(denominator))))
        values.append(numerator.get(at, Fraction(0)) - fed_back)
    return values
