"""Prepares a circuit for evaluation: which values are shared, and when each can be forgotten."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pyaffine.bounds.lemmas import find_lemma
from pyaffine.bounds.matching import Lemma
from pyaffine.bounds.operations import (
    CHOICES,
    COMPARISONS,
    KINKS,
    LOGIC,
    affine_chain,
    is_linear,
    is_signum,
    is_test,
)
from pyaffine.circuit.nodes import Loop, Node, Observe, Require, Slot, Statement

# How many of the nodes behind a test are kept for it to narrow.
_SUPPORT = 24
_SEQUEL = 200  # statements after a loop that are searched for sums of its slots


@dataclass(slots=True)
class Step:
    statement: Statement
    dead: Sequence[Node] = ()  # nothing after this step reads them
    shared: bool = False
    lemma: Lemma | None = None


@dataclass(eq=False)
class Block:
    steps: list[Step]
    size: int  # nested loops included
    forks: int  # places where a path may split
    reads: list[Node] = field(default_factory=list)  # values from outside
    exports: list[Node] = field(default_factory=list)  # of a loop: what the code after it reads
    slots: list[Slot] = field(default_factory=list)  # of a loop: those whose value is used
    sequel: list[Node] = field(default_factory=list)  # of a loop: later nodes that are linear in its slots


class Plan:
    def __init__(self, circuit: Sequence[Statement]) -> None:
        self.statements = list(walk(circuit))
        self.uses: Counter[Node] = Counter()
        self.home: dict[object, Loop | None] = {}  # the innermost loop of each statement, slot and count
        self.bodies: dict[Loop, Block] = {}
        self._supports: dict[Node, list[Node]] = {}
        self._count_uses(circuit, None)
        self.top = self._plan(circuit, {}, None)

    def encloses(self, loop: Loop, inner: object) -> bool:
        home = self.home.get(inner)
        while home is not None and home is not loop:
            home = self.home[home]
        return home is loop

    def _count_uses(self, statements: Sequence[Statement], loop: Loop | None) -> None:
        uses, home = self.uses, self.home
        for statement in statements:
            home[statement] = loop
            if isinstance(statement, Node):
                for arg in statement.args:
                    if isinstance(arg, Node):
                        # A loop uses a value from outside once in every pass.
                        uses[arg] += 1 if home.get(arg) is loop else 2
            elif isinstance(statement, Loop):
                home[statement.count] = statement
                home.update(dict.fromkeys(statement.slots, statement))
                self._count_uses(statement.body, statement)
                for slot in statement.slots:
                    uses.update(carried(slot) * 2)

    def _plan(self, statements: Sequence[Statement], live: dict[Node, None], loop: Loop | None) -> Block:
        """Works backward from what is `live` at the end. Dicts stand for sets, to keep one order."""
        steps: list[Step] = []
        size = len(statements)
        for statement in reversed(statements):
            step = Step(statement)
            reads: list[object] = []
            if isinstance(statement, Node):
                step.shared = self.uses[statement] > 1
                step.lemma = find_lemma(statement)
                reads += statement.args
                if step.lemma:
                    reads += step.lemma.operands
                if statement.op in KINKS or is_signum(statement):
                    reads += self._support(statement)
                for arg in statement.args:
                    if isinstance(arg, Node) and is_test(arg) and statement.op not in LOGIC:
                        reads += self._support(arg)
                    elif isinstance(arg, Node) and arg.op == "not":
                        reads += arg.args
            elif isinstance(statement, Loop):
                body = self._plan_loop(statement, live)
                body.sequel = self._sequel(statement, steps)
                size += body.size
                reads += body.reads
                for slot in statement.slots:
                    reads += starts(slot)
            elif isinstance(statement, Require) and isinstance(statement.value, Node):
                reads += self._support(statement.value) if is_test(statement.value) else [statement.value]
            elif isinstance(statement, Observe):
                reads.append(statement.value)
            if isinstance(statement.guard, Node):
                reads += self._support(statement.guard)
            fresh = {node: None for node in reads if isinstance(node, Node) and node not in live}
            live.update(fresh)
            if isinstance(statement, Node):
                if statement not in live:
                    fresh[statement] = None
                live.pop(statement, None)
            # Values from outside stay to the end, for the next pass.
            step.dead = [node for node in fresh if loop is None or self.encloses(loop, node)]
            steps.append(step)
        steps.reverse()
        forks = sum(isinstance(s, Node) and (s.op in KINKS or s.op in COMPARISONS) for s in statements)
        return Block(steps, size, forks, list(live))

    def _plan_loop(self, loop: Loop, live: dict[Node, None]) -> Block:
        exports = [node for node in live if self.encloses(loop, node)]
        for node in exports:
            del live[node]
        needed = dict.fromkeys([*exports, loop.count])
        needed.update({slot.next: None for slot in loop.slots if isinstance(slot.next, Node)})
        if isinstance(loop.again, Node):
            needed.update(dict.fromkeys(self._support(loop.again)))
        body = self.bodies[loop] = self._plan(loop.body, needed, loop)
        body.exports = exports
        body.slots = [slot for slot in loop.slots if slot in needed]
        body.reads = [node for node in body.reads if not self.encloses(loop, node)]
        # Coefficients such as `a` and `1 - a` stay related only if the loop can see what they come from.
        products = (s for s in loop.body if isinstance(s, Node) and s.op == "mul")
        factors = [arg for node in products for arg in node.args if isinstance(arg, Node)]
        origins = (link for arg in factors if not self.encloses(loop, arg) for link in affine_chain(arg))
        body.reads = list(dict.fromkeys([*body.reads, *origins]))
        return body

    def _sequel(self, loop: Loop, later: list[Step]) -> list[Node]:
        """An invariant loses the relations between slots, so `s1 - s2` is left to the linear solver too."""
        found: dict[Node, None] = {}
        slots = {slot for slot in loop.slots if not slot.pooled}
        mixes = False
        for step in reversed(later[-_SEQUEL:]):
            node = step.statement
            if isinstance(node, Node) and is_linear(node):
                args = [arg for arg in node.args if isinstance(arg, Node)]
                if args and all(arg in slots or arg in found for arg in args):
                    found[node] = None
                    mixes |= len(args) > 1
        return list(found) if mixes and loop.resumes is None else []

    def _support(self, test: Node) -> list[Node]:
        """The test, and the nearest nodes that it was computed from."""
        if test not in self._supports:
            found = [test]
            depths = {test: 0}
            for node in found:
                depth = depths[node] + (not is_test(node))
                is_choice = node.op in CHOICES or (node.op == "select" and not is_test(node))
                if depth > 4 or is_choice or len(found) > _SUPPORT:
                    continue
                for arg in node.args:
                    if isinstance(arg, Node) and arg not in depths:
                        depths[arg] = depth
                        found.append(arg)
            self._supports[test] = found
        return self._supports[test]


def walk(statements: Sequence[Statement]) -> Iterator[Statement]:
    """Every statement in order, each loop before its body."""
    for statement in statements:
        yield statement
        if isinstance(statement, Loop):
            yield from walk(statement.body)


def starts(slot: Slot) -> list[Node]:
    return [cell for cell in dict.fromkeys(slot.history) if isinstance(cell, Node)]


def carried(slot: Slot) -> list[Node]:
    """The nodes whose values pass through the slot."""
    return [*starts(slot), slot.next] if isinstance(slot.next, Node) else starts(slot)
