"""Goes through the statements of a circuit."""

from collections.abc import Iterator

from pyaffine.circuit.nodes import Loop, Node, Statement


def statements_in(body: list[Statement]) -> Iterator[Statement]:
    """In order, each loop before its own statements."""
    for statement in body:
        yield statement
        if isinstance(statement, Loop):
            yield from statements_in(statement.body)


def loops_in(body: list[Statement]) -> Iterator[Loop]:
    return (statement for statement in statements_in(body) if isinstance(statement, Loop))


def nodes_in(body: list[Statement]) -> Iterator[Node]:
    """Slots and counts too."""
    for statement in statements_in(body):
        if isinstance(statement, Node):
            yield statement
        elif isinstance(statement, Loop):
            yield statement.count
            yield from statement.slots
