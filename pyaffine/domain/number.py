"""An abstract number: an interval and a form, which both hold its value."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from pyaffine.domain.form import Form, Narrowing
from pyaffine.domain.interval import Interval, centre_and_radius


class Number(NamedTuple):
    """There is no form when the number is unbounded, or when only intervals are wanted."""

    interval: Interval
    form: Form | None = None

    @staticmethod
    def constant(value: float) -> Number:
        return Number.from_interval(Interval(value, value))

    @staticmethod
    def from_interval(interval: Interval, symbol: int | None = None) -> Number:
        """Any number in the interval: along `symbol`, or with no symbol as a perturbation."""
        centre, radius = centre_and_radius(interval)
        if radius == inf:
            return Number(interval, None)
        if symbol is None or not radius:
            return Number(interval, Form(centre, {}, radius))
        return Number(interval, Form(centre, {symbol: radius}, 0.0))

    def range(self, narrowing: Narrowing | None = None) -> Interval | None:
        """What the interval and the form both allow on a path, or None if that path cannot be taken."""
        return self.interval if self.form is None else self.interval.meet(self.form.range(narrowing))

    def as_form(self) -> Form | None:
        """The form, or failing that the interval as one. None if the number is unbounded."""
        return self.form or Number.from_interval(self.interval).form
