"""Proves small linear inequalities between integers, such as that an index is below a length."""

from __future__ import annotations

from collections.abc import Sequence

from pyaffine.circuit.integers import Integers, Linear, is_integer
from pyaffine.circuit.nodes import Node

DEPTH = 4
MOST_STEPS = 40


def facts_of(integers: Integers, test: Node, holds: bool = True) -> list[Linear]:
    """Expressions that are at least zero wherever `test` has the truth `holds`."""
    op, args = test.op, test.args
    if op == "not" or op == ("and" if holds else "or"):
        nodes = [arg for arg in args if isinstance(arg, Node)]
        return [fact for arg in nodes for fact in facts_of(integers, arg, holds != (op == "not"))]
    if op not in ("lt", "le", "eq", "ne") or not all(map(is_integer, args)):
        return []
    up = integers.combine(integers.linear(args[1]), integers.linear(args[0]), -1)
    down = integers.combine(Linear(0), up, -1)
    if op in ("eq", "ne"):
        return [up, down] if holds == (op == "eq") else []
    return [up.plus(-(op == "lt"))] if holds else [down.plus(-(op == "le"))]


class Prover:
    """Eliminates one atom at a time, by a fact or by what its operation guarantees."""

    def __init__(self, integers: Integers, facts: Sequence[Linear]) -> None:
        self.integers = integers
        self.facts = facts
        self._steps = MOST_STEPS

    def nonnegative(self, goal: Linear, depth: int = DEPTH) -> bool:
        if self.integers.span_of(goal)[0] >= 0:
            return True
        self._steps -= 1
        if not goal.terms or depth == 0 or self._steps < 0:
            return False
        steps = [
            step
            for atom, factor in goal.terms
            for fact in (*self.facts, *self._guaranteed(atom))
            if (step := self._eliminated(goal, atom, factor, fact))
        ]
        if any(self.integers.span_of(step)[0] >= 0 for step in steps):
            return True
        return any(self.nonnegative(step, depth - 1) for step in steps) or any(
            self._by_cases(goal, atom, depth) for atom, _ in goal.terms if atom.op in ("min", "max")
        )

    def _eliminated(self, goal: Linear, atom: Node, factor: int, fact: Linear) -> Linear | None:
        """A goal without `atom` that implies this one."""
        own = fact.coefficient(atom)
        if own * factor <= 0:
            return None
        # k·goal >= -(k - 1) is enough for an integer.
        scaled = self.integers.combine(Linear(abs(own) - 1), goal, abs(own))
        return self.integers.combine(scaled, fact, -abs(factor))

    def _guaranteed(self, atom: Node) -> list[Linear]:
        integers = self.integers
        if len(atom.args) != 2 or not all(map(is_integer, atom.args)):
            return []
        own, (a, b) = integers.linear(atom), map(integers.linear, atom.args)
        if atom.op == "min":
            return [integers.combine(each, own, -1) for each in (a, b)]
        if atom.op == "max":
            return [integers.combine(own, each, -1) for each in (a, b)]
        if atom.op == "mod" and integers.span_of(b)[0] > 0:
            return [integers.combine(b, own, -1).plus(-1)]
        if atom.op in ("floordiv", "rshift") and not b.terms and 0 < b.constant < 2**20:
            divisor = b.constant if atom.op == "floordiv" else 1 << min(b.constant, 64)
            remainder = integers.combine(a, own, -divisor)
            fits = atom.op == "floordiv" or b.constant <= 64
            return [remainder, integers.combine(Linear(divisor - 1), remainder, -1)] if fits else []
        return []

    def _by_cases(self, goal: Linear, atom: Node, depth: int) -> bool:
        return all(map(is_integer, atom.args)) and all(
            self.nonnegative(self.integers.substitute(goal, atom, self.integers.linear(arg)), depth - 1)
            for arg in atom.args
        )
