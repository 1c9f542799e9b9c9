"""A path through a block: the values computed on it, and what its tests have shown."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce

from pyaffine.bounds.operations import is_whole
from pyaffine.circuit.nodes import Node, Operand
from pyaffine.domain.form import UNNARROWED, Form, Narrowing, Symbols
from pyaffine.domain.interval import Interval
from pyaffine.domain.narrowing import join_narrowings, join_together
from pyaffine.domain.number import Number

# Which of a < b, a == b and a > b may hold, as bits.
LESS, EQUAL, GREATER = 1, 2, 4
ANY_ORDER = LESS | EQUAL | GREATER

# When it was taken, the node that was tested, and the outcome.
Decision = tuple[int, Node, bool]


class Path:
    """A node with no entry in `values` has not run on this path; if it is pooled, its bag is empty."""

    __slots__ = ("facts", "narrowing", "orders", "trail", "values")

    def __init__(
        self,
        values: dict[Node, Number],
        narrowing: Narrowing = UNNARROWED,
        trail: tuple[Decision, ...] = (),
        orders: Mapping[tuple[Operand, Operand], int] | None = None,
        facts: tuple[Form, ...] = (),
    ) -> None:
        self.values = values
        self.narrowing = narrowing
        self.trail = trail
        self.orders = orders or {}
        self.facts = facts  # forms that are not negative here

    def copy(self) -> Path:
        return Path(self.values.copy(), self.narrowing, self.trail, self.orders, self.facts)

    def read(self, node: Node) -> Number | None:
        """The value, cut to what the narrowed symbols allow. The same object if they do not touch it."""
        number = self.values.get(node)
        if number is None or not self.narrowing or number.form is None:
            return number
        if self.narrowing.keys().isdisjoint(number.form.terms.keys()):
            return number
        interval = number.range(self.narrowing)
        if interval is not None and is_whole(node):
            interval = interval.as_integers()
        return None if interval is None else Number(interval, number.form)

    def range(self, operand: Operand | None) -> Interval | None:
        if isinstance(operand, Node):
            number = self.read(operand)
            return None if number is None else number.interval
        return None if operand is None else Interval(operand, operand)

    def order(self, a: Operand, b: Operand) -> int:
        if not self.orders:
            return ANY_ORDER
        turned = self.orders.get((b, a), ANY_ORDER)
        return self.orders.get((a, b), ANY_ORDER) & (turned & EQUAL | turned >> 2 | (turned & LESS) << 2)


def join_paths(paths: Sequence[Path], symbols: Symbols, charge: Callable[[int], None]) -> Path:
    """One path that covers them all. It reuses the first."""

    def join(a: Path, b: Path) -> Path:
        mine, theirs = a.values, b.values
        changed = [node for node, number in theirs.items() if mine.get(node) is not number]
        # A node that ran on one side only is read only by runs from that side.
        both = [node for node in changed if node in mine]
        mine.update({node: theirs[node] for node in changed if node not in mine})
        first, second = [mine[node] for node in both], [theirs[node] for node in both]
        joined = join_together(first, a.narrowing, second, b.narrowing, symbols)
        for node, number in zip(both, joined, strict=True):
            if is_whole(node):
                number = Number(number.interval.as_integers() or number.interval, number.form)
            mine[node] = number
        charge(len(theirs) // 64 + sum(12 + len(number.form.terms) if number.form else 1 for number in first))
        orders = {pair: bits | b.orders[pair] for pair, bits in a.orders.items() if pair in b.orders}
        orders = {pair: bits for pair, bits in orders.items() if bits != ANY_ORDER}
        facts = tuple(fact for fact in a.facts if any(fact is other for other in b.facts))
        return Path(mine, join_narrowings(a.narrowing, b.narrowing), a.trail, orders, facts)

    return reduce(join, paths)


def thin_out(
    paths: list[Path],
    limits: tuple[int, int],
    rank: Callable[[Node], int],
    join: Callable[[Sequence[Path]], Path],
) -> list[Path]:
    """Forgets decisions, and joins the paths that only they kept apart.

    Decisions of rank 0 will not be tested again, and go first: down to the first limit. The rest go
    only down to the second. Within a rank the oldest goes first.
    """
    while len(paths) > limits[0]:
        groups: dict[tuple[Decision, ...], list[Path]] = {}
        for path in paths:
            groups.setdefault(path.trail, []).append(path)
        if len(groups) < len(paths):
            paths = [join(group) for group in groups.values()]
            continue
        ranked, oldest = min((rank(node), time) for path in paths for time, node, _ in path.trail)
        if ranked and len(paths) <= limits[1]:
            break
        for path in paths:
            path.trail = tuple(decision for decision in path.trail if decision[0] != oldest)
    if len(paths) == 1:
        paths[0].trail = ()
    return paths
