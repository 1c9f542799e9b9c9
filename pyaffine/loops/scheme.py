"""The paper's iteration x ← x ⊔ F^c(!x), carried on to a bound that is checked to be inductive."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Generic, TypeAlias, TypeVar

from pyaffine.domain.form import Form, add_forms, add_interval
from pyaffine.domain.interval import EVERYTHING, Interval, hull_of
from pyaffine.domain.joins import mub, nabla, widen
from pyaffine.domain.number import Number
from pyaffine.domain.rounding import sum_up
from pyaffine.loops.box import Box, Problem, find_box
from pyaffine.settings import Scheme

Key = TypeVar("Key", bound=Hashable)
# A key that is absent has no value. A number with no form is known by its interval alone.
Bound: TypeAlias = dict[Key, Number]

_MOST_JOINS = 30
_FEWEST_JOINS = 3


@dataclass
class Iteration(Generic[Key]):
    scheme: Scheme
    keys: Iterable[Key]
    cycle: Callable[[Bound[Key]], Mapping[Key, Iterable[Number]]]  # F^c(!x): every value of each key
    first_born: int  # symbols from this one on were made in the loop, and mean something new in each cycle
    may_continue: Callable[[], bool]

    def run(self, first: Mapping[Key, Iterable[Number]], may_give_up: bool = False) -> Bound[Key] | None:
        """A bound on `first`, and on all that follows from it by whole cycles. None if it gave up."""
        bound = self.join_all(first)
        widths = [_width(bound)]
        for joins in range(_MOST_JOINS):
            after = self.scheme.widen_after
            join = widen if after is not None and joins >= after else None
            before, bound = bound, dict(bound)
            for key, number in self.join_all(self.cycle(before)).items():
                bound[key] = self.join(before[key], number, join) if key in before else number
            widths.append(_width(bound))
            if joins + 1 < _FEWEST_JOINS:
                continue
            if may_give_up and widths[-1] - widths[-2] > widths[-2] - widths[-3] >= 0:
                return None
            steady = all(key in before and _terms(new) == _terms(before[key]) for key, new in bound.items())
            if steady or not self.may_continue():
                break
        return self.close(bound)

    def close(self, bound: Bound[Key]) -> Bound[Key]:
        """With the terms held still, centre ± perturbation is a box, and x ≤ y is inclusion of boxes."""
        linear = {key: Form(0.0, _terms(number)) for key, number in bound.items()}

        def rest(key: Key, number: Number) -> Interval:
            form = number.as_form()
            if key not in linear or not linear[key].terms:
                return number.interval
            return EVERYTHING if form is None else add_forms(form, linear[key], -1.0).range()

        def as_bound(box: Box[Key]) -> Bound[Key]:
            return {key: _number(linear.get(key, Form()), found) for key, found in box.items()}

        def step(box: Box[Key]) -> Box[Key]:
            images = {
                k: hull_of(*(rest(k, n) for n in numbers)) for k, numbers in self.cycle(as_bound(box)).items()
            }
            return {key: found for key, found in images.items() if found}

        start = {key: rest(key, number) for key, number in bound.items()}
        limit = dict.fromkeys(self.keys, EVERYTHING)
        return as_bound(find_box(Problem(step, start, limit, may_continue=self.may_continue), descent=40))

    def join_all(self, values: Mapping[Key, Iterable[Number]]) -> Bound[Key]:
        bound: Bound[Key] = {}
        for key, numbers in values.items():
            for number in map(self.fold, numbers):
                bound[key] = self.join(bound[key], number) if key in bound else number
        return bound

    def join(self, a: Number, b: Number, join: Callable[[Form, Form], Form] | None = None) -> Number:
        if a.form is None or b.form is None:
            return Number(a.interval.hull(b.interval))
        form = (join or (mub if self.scheme.join == "mub" else nabla))(a.form, b.form)
        return Number(form.range(), form) if form.is_finite else Number(EVERYTHING)

    def fold(self, number: Number) -> Number:
        """Moves the symbols that were born in the loop into the perturbation."""
        form = number.form
        terms = {s: weight for s, weight in form.terms.items() if s < self.first_born} if form else {}
        if form is None or not terms:
            return Number.from_interval(number.interval)
        born = [abs(weight) for symbol, weight in form.terms.items() if symbol >= self.first_born]
        folded = Form(form.centre, terms, sum_up([form.perturbation, *born]))
        if folded.range().width > 1.01 * number.interval.as_floats().width:
            return Number.from_interval(number.interval)
        return Number(folded.range(), folded)


def _width(bound: Bound[Key]) -> float:
    return sum(width for number in bound.values() if (width := number.interval.as_floats().width) < inf)


def _terms(number: Number) -> dict[int, float]:
    return number.form.terms if number.form else {}


def _number(linear: Form, rest: Interval) -> Number:
    if not linear.terms:
        return Number.from_interval(rest)
    form = add_interval(linear, rest) if rest.is_finite else None
    return Number(form.range(), form) if form and form.is_finite else Number(EVERYTHING)
