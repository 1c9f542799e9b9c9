"""Where a step is affine in an uncertain coefficient, the coefficient's two ends bound it.

Hold everything else in a pass fixed, each rounding error too. A node that is affine in the coefficient
then lies between its *twins*: what it would be with the coefficient at either end. The twins are linear in
the state, so their forms are exact. Any argument may be held fixed instead of followed; that is still sound.
"""

from __future__ import annotations

from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

from pyaffine.bounds.conditions import truth
from pyaffine.bounds.operations import affine_chain, is_bent, is_linear, is_quantiser
from pyaffine.bounds.path import Path
from pyaffine.circuit.nodes import Node, Operand
from pyaffine.domain.form import shift
from pyaffine.domain.interval import Interval
from pyaffine.domain.number import Number
from pyaffine.domain.rounding import add_up, float_up, mul_up
from pyaffine.domain.transfer import apply, linearise, rounding_error

if TYPE_CHECKING:
    from pyaffine.bounds.shape import Shape
    from pyaffine.bounds.walker import Walker


class Pivot(NamedTuple):
    node: Node
    is_divisor: bool  # the step is affine in its reciprocal
    # Or it is an affine function over this one. Such a ratio is monotone as long as there is no pole.
    denominator: Node | None = None


class Corners:
    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.followed: dict[Node, tuple[bool, ...]] = {}  # of each affine node: which arguments move with it
        self.roots: dict[Node, None] = {}
        self.pivots: dict[Node, Pivot] = {}
        self._reads = set(shape.block.reads)
        for node in shape.nodes:
            if not node.pooled:
                self._classify(node)
        self._prune()
        self.twins = {
            node: (Node("twin", (), node.kind), Node("twin", (), node.kind)) for node in self._kept()
        }
        # Those from outside the loop, each after the one it is computed from.
        outer = [node for node in self.twins if node in self._reads]
        self.outer = sorted(outer, key=lambda node: (node not in self.roots, len(self._chain(node))))

    def _kept(self) -> list[Node]:
        return [*self.followed, *self.roots]

    def _chain(self, node: Node) -> list[Node]:
        return list(
            takewhile(lambda link: link in self._reads or self.shape.owns(link), affine_chain(node))
        ) or [node]

    def _coefficient(self, node: Node) -> int | None:
        """Which argument of a product or quotient scales the state."""
        first, second = node.args
        stateful = self.shape.stateful
        if (
            not isinstance(first, Node)
            or not isinstance(second, Node)
            or first is second
            or not is_bent(node)
        ):
            return None
        if node.op == "div":
            return 1
        if (first in stateful) != (second in stateful):
            return int(first in stateful)
        ranks = [
            (root in self.roots, is_bent(root)) for root in (self._chain(arg)[-1] for arg in (first, second))
        ]
        if first not in stateful and not any(rank[0] for rank in ranks):
            # Neither is state, so take the one that is used more widely.
            ranks = [
                (self.shape.uses[self._chain(arg)[-1]] > 1, arg not in self.shape.varying)
                for arg in (first, second)
            ]
        return None if ranks[0] == ranks[1] else int(ranks[1] > ranks[0])

    def _follow_ratio(self, node: Node) -> bool:
        """Takes on a quotient whose two sides are affine in one coefficient, as (x - s)·g / (1 + g) is."""
        dividend, divisor = node.args
        if not isinstance(dividend, Node) or not isinstance(divisor, Node) or dividend not in self.followed:
            return False
        pivot = self.pivots[dividend]
        links = list(takewhile(lambda link: link is not pivot.node, chain := self._chain(divisor)))
        if pivot != Pivot(pivot.node, False) or not 0 < len(links) < len(chain):
            return False
        if any(link in self.roots for link in links):
            return False
        for link in links:
            self.followed[link] = tuple(isinstance(arg, Node) for arg in link.args)
            self.pivots[link] = pivot
        self.followed[node], self.pivots[node] = (True, True), Pivot(pivot.node, False, divisor)
        return True

    def _classify(self, node: Node) -> None:
        if node.op == "div" and self._follow_ratio(node):
            return
        index = self._coefficient(node) if node.op in ("mul", "div") else None
        if index is not None:
            factor = node.args[index]
            assert isinstance(factor, Node)
            chain = [factor] if node.op == "div" else self._chain(factor)
            if any(link in self.roots for link in chain[:-1]) or (
                node.op == "div" and factor in self.followed
            ):
                return
            self.followed.pop(chain[-1], None)
            self.roots[chain[-1]] = None
            pivot = Pivot(chain[-1], node.op == "div")
            for link in chain[:-1]:
                self.followed[link] = tuple(isinstance(arg, Node) for arg in link.args)
                self.pivots[link] = pivot
            self.followed[node], self.pivots[node] = (index == 0, index == 1), pivot
        elif is_linear(node) or is_quantiser(node) or node.op == "select":
            values = node.args[node.op == "select" :]
            pivots = [self.pivots[arg] for arg in values if isinstance(arg, Node) and arg in self.followed]
            if pivots:
                self.pivots[node] = pivots[-1]
                self.followed[node] = tuple(
                    isinstance(arg, Node) and arg in self.followed and self.pivots[arg] == pivots[-1]
                    for arg in node.args
                )

    def _prune(self) -> None:
        """Twins pay only on the way to a sum with the state, where something may cancel."""
        useful: set[Operand] = set()
        for node in [*reversed(self.shape.nodes), *self.followed]:
            is_sum = node.op in ("add", "sub") and node in self.shape.stateful
            is_ratio = node.op == "div" and node in self.followed and self.pivots[node].denominator
            if node in self.followed and (
                node in useful or is_ratio or (is_sum and all(isinstance(a, Node) for a in node.args))
            ):
                useful.add(node)
                useful.update(arg for arg, moves in zip(node.args, self.followed[node], strict=True) if moves)
        self.followed = {node: moves for node, moves in self.followed.items() if node in useful}
        self.roots = {root: None for root in self.roots if root in useful}

    def start(self, walker: Walker, path: Path) -> None:
        for node in [
            *self.outer,
            *(root for root in self.twins if root.op in ("slot", "count") and root not in self._reads),
        ]:
            if node in path.values:
                self.follow(walker, node, path, path.values[node])

    def follow(self, walker: Walker, node: Node, path: Path, number: Number) -> Interval | None:
        """Stores the twins of a node that has just got this value. Gives a range that holds the value."""
        found = number.interval
        if node in self.roots:
            twins = [Number.constant(end) for end in found] if found.is_finite else []
        else:
            twins = [twin for side in (0, 1) if (twin := self._twin(walker, node, path, found, side))]
        # Where there are none, the value itself stands in: it is held fixed.
        first, second = twins if len(twins) == 2 and not found.is_point else (number, number)
        path.values.update(zip(self.twins[node], (first, second), strict=True))
        return first.interval.hull(second.interval)

    def _twin(self, walker: Walker, node: Node, path: Path, found: Interval, side: int) -> Number | None:
        def read(index: int) -> Number | None:
            arg = node.args[index]
            if self.followed[node][index] and self._agree(node, arg):
                return path.values.get(self.twins[arg][side])  # type: ignore[index]
            return walker.read(path, arg)

        if node.op == "select":
            return read(1 if truth(path, node.args[0]) else 2)
        args = [number for index in range(len(node.args)) if (number := read(index))]
        ranges = [each for arg in node.args if (each := path.range(arg))]
        if min(len(args), len(ranges)) < len(node.args) or not found.is_finite:
            return None
        if node.op == "div" and self._ends(path, node.args[1]).contains(0):
            return None
        op, rest = node.op, Interval(0.0, 0.0)
        if is_quantiser(node) or op == "lshift":
            line = linearise(op, ranges, node.kind.format, walker.machine)
            if line is None or not line[1].is_finite or any(line[0][1:]):
                return None
            op, args, rest = "mul", [args[0], Number.constant(line[0][0])], line[1]
        elif walker.machine:
            relative, absolute = rounding_error(node.kind.format)
            error = add_up(mul_up(2 * relative, float_up(found.magnitude)), absolute)
            rest = Interval(-error, error)
        walker.context.charge(8)
        exact = args[0] if op == "convert" else apply(op, args, "float64", path.narrowing, False)
        twin = exact and apply("add", [exact, Number.from_interval(rest)], "float64", path.narrowing, False)
        return twin and Number(twin.interval, twin.form and shift(twin.form, walker.context.symbols))

    def _agree(self, node: Node, arg: Operand) -> bool:
        """Whether the argument's twins are for this node's pivot. A later product may have made it a root."""
        if not isinstance(arg, Node) or arg not in self.twins:
            return False
        pivot = self.pivots[node]
        if pivot.denominator and node.op == "div" and node.args[1] is pivot.denominator:
            pivot = Pivot(pivot.node, False)
        return pivot.node is arg if arg in self.roots else self.pivots[arg] == pivot

    def _ends(self, path: Path, divisor: Operand) -> Interval:
        """The range that a divisor's twins span."""
        twins = self.twins.get(divisor, ()) if isinstance(divisor, Node) else ()
        found = path.range(divisor) or Interval(0, 0)
        for twin in twins:
            found = found.hull(path.range(twin) or Interval(0, 0))
        return found
