"""Comprehensions and generator expressions."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from astroid import nodes

from pyaffine.semantics import expressions, functions, looping, targets
from pyaffine.semantics.iteration import Iterator, Visit, each, iterator
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.scopes import Frame, Scope
from pyaffine.semantics.sequences import List
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


def _frame(m: Machine) -> Frame:
    scope = Scope(m, m.frame.scope)
    scope.transient = True
    return Frame(scope, m.frame.function, m.frame.receiver)


def _clause(m: Machine, node: nodes.NodeNG, level: int, value: Value, produce: Callable[[], object]) -> None:
    """Binds the target of one `for`, and goes on through its tests and the clauses after it."""
    clause = node.generators[level]
    targets.assign(m, clause.target, value)

    def passed(tests: int) -> None:
        if tests < len(clause.ifs):
            m.branch(expressions.test(m, clause.ifs[tests]), lambda: passed(tests + 1), lambda: None)
        elif level + 1 == len(node.generators):
            produce()
        else:
            inner = expressions.evaluate(m, node.generators[level + 1].iter)
            each(m, inner, lambda value: _clause(m, node, level + 1, value, produce))

    passed(0)


def _run(m: Machine, node: nodes.NodeNG, produce: Callable[[], object]) -> None:
    source = expressions.evaluate(m, node.generators[0].iter)
    frame = _frame(m)
    m.site = node
    with functions.entered(m, frame):
        each(m, source, lambda value: _clause(m, node, 0, value, produce))
    frame.scope.release(m)


def to_list(m: Machine, node: nodes.ListComp | nodes.SetComp) -> List:
    result = List(m, [])
    _run(m, node, lambda: result.append(m, expressions.evaluate(m, node.elt)))
    return result


def to_dict(m: Machine, node: nodes.DictComp) -> Dict:
    result = Dict(m, {})
    _run(
        m,
        node,
        lambda: result.set_item(m, expressions.evaluate(m, node.key), expressions.evaluate(m, node.value)),
    )
    return result


class Lazy(Iterator):
    """A generator expression."""

    label = "generator"
    types = ("Generator", *Iterator.types)

    def __init__(self, m: Machine, node: nodes.GeneratorExp) -> None:
        self.source = iterator(m, expressions.evaluate(m, node.generators[0].iter))
        super().__init__(m, {"busy": False})
        self.node = node
        m.frame.scope.capture()
        self.frame = _frame(m)

    def remaining(self, m: Machine) -> int | None:
        return self.source.remaining(m) if len(self.node.generators) == 1 else None

    def wants_push(self, m: Machine) -> bool:
        return len(self.node.generators) > 1 or bool(self.node.generators[0].ifs) or self.source.wants_push(m)

    def push(self, m: Machine, visit: Visit) -> None:
        consumer, node = m.frame, self.node
        if len(node.generators) > 1:
            if m.read(self)["busy"] is not False:
                m.refuse("a generator with several `for` clauses cannot be taken up again", "make it a list")
            m.write(self)["busy"] = True

        def produce() -> None:
            value = expressions.evaluate(m, node.elt)
            with functions.entered(m, consumer):
                visit(value)

        with functions.entered(m, self.frame):
            self.source.push(m, lambda value: _clause(m, node, 0, value, produce))

    def pull(self, m: Machine, end: object) -> Value:
        node, found = self.node, object()
        if len(node.generators) > 1:
            m.refuse("a generator with several `for` clauses cannot be stepped", "make it a list")

        def look() -> None:
            _clause(
                m,
                node,
                0,
                self.source.pull(m, end),
                lambda: m.leave(found, expressions.evaluate(m, node.elt)),
            )

        with functions.entered(m, self.frame):
            return m.gather(found, lambda: looping.repeat(m, look, None if node.generators[0].ifs else 1))
