"""Follows dependencies through a circuit."""

from collections.abc import Callable, Iterable, Iterator

from pyaffine.bounds.plan import carried
from pyaffine.circuit.nodes import Node, Operand, Slot


def arguments(node: Node) -> list[Node]:
    return carried(node) if isinstance(node, Slot) else [arg for arg in node.args if isinstance(arg, Node)]


def upstream(operands: Iterable[Operand], through: Callable[[Node], bool] | None = None) -> Iterator[Node]:
    """These nodes and all that their values are computed from, in any pass, nearest first."""
    found = {operand: None for operand in operands if isinstance(operand, Node)}
    queue = list(found)
    for node in queue:
        yield node
        if through is None or through(node):
            fresh = [arg for arg in arguments(node) if arg not in found]
            found.update(dict.fromkeys(fresh))
            queue += dict.fromkeys(fresh)
