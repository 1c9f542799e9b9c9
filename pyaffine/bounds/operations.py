"""The circuit's operations, sorted by what the analysis does with them."""

from pyaffine.circuit.nodes import CALL_ORDER, Input, Node, Operand

COMPARISONS = frozenset({"lt", "le", "eq", "ne"})
LOGIC = frozenset({"not", "and", "or"})
CONDITIONS = COMPARISONS | LOGIC
KINKS = frozenset({"min", "max", "abs"})  # linear on either side of a test
CHOICES = frozenset({"either", "lookup", "bag", "pick"})
SOURCES = frozenset({"input", "slot", "count"})
NOT_ARITHMETIC = CONDITIONS | CHOICES | SOURCES | {"select"}

NEGLIGIBLE_DOUBT = 1e-4  # as a share of a coefficient
_LONGEST_CHAIN = 5
_ADDITIVE = frozenset({"add", "sub", "neg", "convert"})
_TO_WHOLE = frozenset({"floor", "ceil", "trunc", "round"})


def is_linear(node: Node) -> bool:
    """Linear in its arguments, but for the rounding of its format."""
    if node.op in _ADDITIVE:
        return True
    if node.op == "mul":
        return not (isinstance(node.args[0], Node) and isinstance(node.args[1], Node))
    return node.op in ("div", "lshift") and not isinstance(node.args[1], Node)


def is_quantiser(node: Node) -> bool:
    """Linear in its first argument, but for less than one unit."""
    return node.op in _TO_WHOLE or (node.op in ("rshift", "floordiv") and not isinstance(node.args[1], Node))


def is_bent(node: Node) -> bool:
    """Whether an affine form loses more here than rounding."""
    if not node.args or node.op == "bag" or is_linear(node) or is_quantiser(node):
        return False
    return not (node.op == "mul" and any(map(is_nearly_constant, node.args)))


def is_nearly_constant(operand: Operand) -> bool:
    """A coefficient that is known but for rounding, as in a dot product whose order of summing is open."""
    return isinstance(operand, Input) and operand.high - operand.low < NEGLIGIBLE_DOUBT * abs(operand.low)


def affine_chain(node: Node) -> list[Node]:
    """The node, the one that it is a constant multiple or offset of, and so on for a few links."""
    chain = [node]
    while len(chain) < _LONGEST_CHAIN and is_linear(node):
        args = [arg for arg in node.args if isinstance(arg, Node)]
        if len(args) != 1:
            break
        node = args[0]
        chain.append(node)
    return chain


def is_test(node: Node) -> bool:
    return node.op in CONDITIONS or (node.op == "select" and node.kind.name == "bool" and not node.pooled)


def is_bookkeeping(source: str) -> bool:
    """Whether inputs from this source only say how much of the program runs."""
    return source == CALL_ORDER or source.startswith("len(")


def is_signum(node: Node) -> bool:
    """A constant with the sign of the last argument."""
    return node.op == "sign" or (node.op == "copysign" and not isinstance(node.args[0], Node))


def is_whole(node: Node) -> bool:
    return node.kind.format == "integer"


def operation_of(node: Node) -> tuple[str, int]:
    """The domain's most telling name for the node's operation, and how many of its arguments that takes."""
    first = node.args[0]
    if node.op == "mul" and first is node.args[1] and isinstance(first, Node) and not first.pooled:
        return "square", 1
    if node.op == "convert" and isinstance(first, Node) and is_whole(first) and not is_whole(node):
        return "from_integer", 1
    return node.op, len(node.args)
