"""The ranges that a loop is linearised on, and a record of those that are only guessed and need a check."""

from collections.abc import Hashable, Mapping

from pyaffine.bounds.conditions import TRUE_WHEN, orders_of
from pyaffine.bounds.operations import COMPARISONS
from pyaffine.bounds.study import Study
from pyaffine.circuit.nodes import Node, Operand
from pyaffine.domain.interval import ZERO, Interval


class Guesses:
    def __init__(self, study: Study, guess: Mapping[Hashable, Interval] | None) -> None:
        self.study = study
        self.is_guessing = guess is not None
        self._guess = guess or {}
        self.assumed: dict[Node, Interval] = {}
        self.derived: dict[Node, Interval] = {}  # ranges that follow from those assumed

    def range_of(self, operand: Operand) -> Interval:
        """The guess if there is one, or else what is known. Whoever relies on it must call `assume`."""
        known = self.study.known(operand) or ZERO
        if isinstance(operand, Node) and operand in self.study.shape.stateful:
            return (self.derived.get(operand) or self._guess.get(operand, known)).meet(known) or known
        return known

    def assume(self, *operands: Operand) -> None:
        for operand in operands:
            if isinstance(operand, Node) and operand not in self.derived:
                found = self.range_of(operand)
                if not found.contains(self.study.known(operand) or found):
                    self.assumed[operand] = found

    def decide(self, test: Operand, depth: int = 8) -> tuple[bool | None, list[Operand]]:
        """The test's outcome if the ranges settle it, and the operands whose ranges that rests on."""
        known = self.study.known(test)
        if known is None or known.is_point:
            return bool(known and known.low), []
        if not isinstance(test, Node) or not depth or not self.study.shape.owns(test):
            return None, []
        if test.op in COMPARISONS:
            orders = orders_of(*map(self.range_of, test.args))
            holds, fails = orders & TRUE_WHEN[test.op], orders & ~TRUE_WHEN[test.op]
            return (None, []) if holds and fails else (bool(holds), list(test.args))
        if test.op not in ("not", "and", "or"):
            return None, []
        parts = [self.decide(arg, depth - 1) for arg in test.args]
        if test.op == "not":
            return None if parts[0][0] is None else not parts[0][0], parts[0][1]
        decisive = test.op == "or"
        for outcome, grounds in parts:
            if outcome is decisive:
                return decisive, grounds
        if any(outcome is None for outcome, _ in parts):
            return None, []
        return not decisive, parts[0][1] + parts[1][1]
