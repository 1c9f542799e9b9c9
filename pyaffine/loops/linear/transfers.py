"""Exact transfer functions, from sources to a signal. They show which poles cancel."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from pyaffine.loops.linear import polynomials
from pyaffine.loops.linear.forms import Source
from pyaffine.loops.linear.polynomials import Factor, Polynomial

_LONGEST_LOOP = 16


@dataclass(frozen=True, slots=True)
class Transfer:
    """Σ numerator·source, over the product of the factors."""

    numerators: Mapping[Source, Polynomial]
    factors: tuple[Factor, ...] = ()

    @property
    def order(self) -> int:
        return sum(len(factor) - 1 for factor in self.factors)

    @property
    def size(self) -> int:
        return sum(map(len, self.numerators.values()))

    def scaled(self, factor: Fraction | int, lag: int = 0) -> "Transfer":
        numerators = {source: polynomials.scaled(p, factor, lag) for source, p in self.numerators.items()}
        return Transfer(numerators, self.factors)

    def without(self, source: Source) -> "Transfer":
        return Transfer({s: p for s, p in self.numerators.items() if s is not source}, self.factors)

    def filtered(self, numerator: Polynomial, factors: Sequence[Factor]) -> "Transfer":
        numerators = {source: polynomials.times(p, numerator) for source, p in self.numerators.items()}
        return Transfer(numerators, (*self.factors, *factors))


def summed(transfers: Iterable[Transfer]) -> Transfer:
    present = [transfer for transfer in transfers if transfer.numerators]
    if len(present) == 1:
        return present[0]
    common: Counter[Factor] = Counter()
    for transfer in present:
        common |= Counter(transfer.factors)
    numerators: dict[Source, Polynomial] = {}
    for transfer in present:
        if lacking := common - Counter(transfer.factors):
            transfer = transfer.filtered(polynomials.product(lacking.elements()), ())
        for source, numerator in transfer.numerators.items():
            numerators[source] = polynomials.plus(numerators.get(source, {}), numerator)
    return Transfer({source: p for source, p in numerators.items() if p}, tuple(common.elements()))


def eliminated(equations: dict[Source, Transfer]) -> dict[Source, Transfer] | None:
    """Solves unknown = transfer, where every cycle has a delay. None if the order is too high."""
    for unknown in list(equations):
        equation = equations[unknown]
        if unknown in equation.numerators:
            feedback = polynomials.scaled(equation.numerators[unknown], -1)
            denominator = polynomials.plus(polynomials.product(equation.factors), feedback)
            if max(denominator) > _LONGEST_LOOP + equation.order:
                return None
            solved = Transfer(equation.without(unknown).numerators, tuple(polynomials.factored(denominator)))
            equation = equations[unknown] = _lowest_terms(solved, equation.factors)
        for other, target in equations.items():
            if unknown in target.numerators:
                inserted = equation.filtered(target.numerators[unknown], target.factors)
                equations[other] = _lowest_terms(summed([target.without(unknown), inserted]), ())
    return equations


def _lowest_terms(transfer: Transfer, suspects: Sequence[Factor]) -> Transfer:
    """Splits off the suspected factors where they divide another, and drops each that all numerators have."""
    factors = list(transfer.factors)
    for suspect in suspects:
        for place, factor in enumerate(factors):
            division = polynomials.divided(polynomials.sparse(factor), polynomials.sparse(suspect))
            if division and not division[1] and max(division[0]):
                factors[place : place + 1] = [polynomials.dense(division[0]), suspect]
                break
    numerators, kept = transfer.numerators, []
    for factor in factors:
        quotients = {}
        for source, numerator in numerators.items():
            division = polynomials.divided(numerator, polynomials.sparse(factor))
            if division is None or division[1]:
                kept.append(factor)
                break
            quotients[source] = division[0]
        else:
            numerators = quotients
    return Transfer(numerators, tuple(kept))
