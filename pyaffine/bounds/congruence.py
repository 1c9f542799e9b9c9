"""Integers that wrap, as in a CIC filter: each signal is congruent to its node, modulo the word's size.

If a node and its signal both lie in one range that is shorter than the modulus, they are equal.
"""

from collections.abc import Iterator, Sequence

from pyaffine.bounds.operations import is_linear, is_whole
from pyaffine.bounds.shape import Shape
from pyaffine.bounds.study import Study
from pyaffine.bounds.translation import Translation
from pyaffine.circuit.nodes import Input, Node, Operand
from pyaffine.domain.interval import Interval


class Congruence(Translation):
    def __init__(self, study: Study, modulus: int) -> None:
        super().__init__(
            study, {slot: source for slot, source in study.shape.nexts.items() if is_whole(slot)}
        )
        self.modulus = modulus

    def translate(self, node: Node) -> int | None:
        if isinstance(node, Input):
            return super().translate(node)
        if not is_whole(node) or not all(
            is_whole(a) if isinstance(a, Node) else a == a // 1 for a in node.args
        ):
            return None
        if (modulus := _modulus(node)) and modulus % self.modulus == 0:
            return self.signal(node.args[0])
        if node.op == "lshift" and is_linear(node) and 0 <= node.args[1] < 1000:  # type: ignore[operator]
            return self.combine(node, [(node.args[0], 2 ** node.args[1])])  # type: ignore[operator]
        if node.op == "select":
            root = self._root(node)
            return None if root is node else self.signal(root)
        return super().translate(node) if is_linear(node) and node.op != "lshift" else None

    def _root(self, operand: Operand, depth: int = 4) -> Operand:
        """The operand without multiples of the modulus, as in `v - 65536 if v >= 32768 else v`."""
        if isinstance(operand, Node) and depth and self.shape.owns(operand):
            if operand.op == "select":
                first, second = (self._root(arm, depth - 1) for arm in operand.args[1:])
                return first if first is second else operand
            offset = operand.args[1] if operand.op in ("add", "sub") else None
            if isinstance(offset, int) and offset % self.modulus == 0:
                return self._root(operand.args[0], depth - 1)
        return operand

    def settled(self, ranges: Sequence[Interval]) -> Iterator[tuple[Node, Interval]]:
        for node in self.shape.nodes:
            known = self.study.known(node)
            if node in self.index and is_whole(node) and known and known.width < self.modulus:
                found = ranges[self.index[node]].as_integers()
                if found and found.is_finite:
                    offset = (int(found.low) - int(known.low)) // self.modulus * self.modulus
                    found = Interval(found.low - offset, found.high - offset)
                    if known.contains(found):
                        yield node, found


def common_modulus(shape: Shape) -> int | None:
    """The size of the shortest word that the state wraps at, if two or more steps wrap."""
    moduli = [modulus for node in shape.nodes if node in shape.stateful and (modulus := _modulus(node))]
    fed_back = [modulus for node in shape.nodes if node in shape.state_cone and (modulus := _modulus(node))]
    words = [modulus for modulus in fed_back if not modulus & (modulus - 1) and modulus >= 64]
    return min(words) if words and len(moduli) > 1 else None


def _modulus(node: Node) -> int | None:
    constants = node.args[1:]
    if not is_whole(node) or not constants or not all(isinstance(constant, int) for constant in constants):
        return None
    last = int(constants[-1])  # type: ignore[arg-type]
    if node.op == "wrap":
        return last - int(constants[0]) + 1  # type: ignore[arg-type]
    if node.op == "bitand":
        return last + 1 if last > 0 and not last & (last + 1) else None
    return last if node.op == "mod" and last > 0 else None
