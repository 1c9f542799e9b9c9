"""Generators: run to the end with the consumer inside them, or resumed one `yield` at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from astroid import nodes

from pyaffine.semantics import expressions, functions, iteration, statements, targets
from pyaffine.semantics.iteration import Iterator, Visit
from pyaffine.semantics.scopes import Frame
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

FRESH, RUNNING, FINISHED = "fresh", "running", "finished"


class Generator(Iterator):
    """Its `position` is one of the three above, or the `yield` where it waits."""

    label = "generator"
    types = ("Generator", *Iterator.types)

    def __init__(self, m: Machine, frame: Frame) -> None:
        super().__init__(m, {"position": FRESH, "returned": None})
        assert frame.function is not None
        self.frame = frame
        self.body = frame.function.node.body

    def wants_push(self, m: Machine) -> bool:
        return m.read(self)["position"] is FRESH

    def push(self, m: Machine, visit: Visit) -> None:
        if not self.wants_push(m):
            return super().push(m, visit)
        consumer, handlers = m.frame, m.handlers

        def on_yield(value: Value, node: nodes.NodeNG) -> None:
            if len(m.handlers) > len(handlers) and any(each.inspects for each in handlers):
                m.refuse("a `yield` inside `try` or `with` is not supported while its consumer is in one too")
            with functions.entered(m, consumer, handlers):
                visit(value)

        frame = replace(self.frame, on_yield=on_yield, loops=[])
        m.write(self)["position"] = RUNNING
        stoppable = not isinstance(visit, TakingAll)
        m.consumers += stoppable
        try:
            with functions.entered(m, frame):
                returned = m.gather(frame, lambda: statements.execute(m, self.body))
        finally:
            m.consumers -= stoppable
        return m.write(self).update(position=FINISHED, returned=returned)  # type: ignore[no-any-return]

    def pull(self, m: Machine, end: object, sent: Value = None) -> Value:
        suspended, handlers = object(), m.handlers

        def on_yield(value: Value, node: nodes.NodeNG) -> None:
            if len(m.handlers) > len(handlers):
                m.refuse(
                    "a `yield` inside `try` or `with` cannot be stepped", "loop over the generator with `for`"
                )
            m.write(self)["position"] = node
            m.leave(suspended, value)

        frame = replace(self.frame, on_yield=on_yield, loops=[], resumable=True)

        def run(position: Value) -> None:
            if position is RUNNING:
                m.refuse("a generator that a `for` loop left early cannot be taken up again")
            if position is not FINISHED:
                m.write(self)["position"] = RUNNING
                with functions.entered(m, frame):
                    if position is FRESH:
                        m.gather(frame, lambda: statements.execute(m, self.body))
                    else:
                        m.gather(frame, lambda: _resume(m, self.body, position, sent))
                m.write(self)["position"] = FINISHED
            m.leave(end)

        return m.gather(suspended, lambda: m.split(m.read(self)["position"], run))


def _hand_over(m: Machine, value: Value, node: nodes.NodeNG) -> None:
    frame = m.frame
    m.site = node
    if frame.on_yield is None:
        m.refuse("`yield` is not supported here")
    if frame.result is not None:
        m.ledger.record([frame.result], value, follow=False)
    frame.on_yield(value, node)


def yield_one(m: Machine, node: nodes.Yield) -> Value:
    _hand_over(m, None if node.value is None else expressions.evaluate(m, node.value), node)
    return None


def yield_all(m: Machine, node: nodes.YieldFrom) -> Value:
    source = iteration.iterator(m, expressions.evaluate(m, node.value))
    m.site = node
    if m.frame.resumable:
        m.write(m.frame.scope)[node] = source
        return _delegate(m, node, None)
    source.push(m, TakingAll(lambda value: _hand_over(m, value, node)))
    return m.read(source)["returned"] if isinstance(source, Generator) else None


class TakingAll:
    """A visitor that never stops its source of its own accord."""

    def __init__(self, visit: Visit) -> None:
        self.visit = visit

    def __call__(self, value: Value) -> None:
        self.visit(value)


def _delegate(m: Machine, node: nodes.YieldFrom, sent: Value) -> None:
    if not isinstance(node.parent, nodes.Expr) or sent is not None:
        m.refuse("values that pass back through `yield from` are not supported when a generator is stepped")
    end, source = object(), m.frame.scope.load(m, node)
    m.gather(end, lambda: _hand_over(m, m.split(source, lambda each: each.pull(m, end)), node))


def _resume(m: Machine, body: Sequence[nodes.NodeNG], position: nodes.NodeNG, sent: Value) -> None:
    """Runs what is left of a block after the `yield` inside it."""
    place = next(place for place, statement in enumerate(body) if statement.parent_of(position))
    statement = m.site = body[place]
    if position.parent is statement and isinstance(statement, (nodes.Expr, nodes.Assign, nodes.AnnAssign)):
        if isinstance(position, nodes.YieldFrom):
            _delegate(m, position, sent)
        for target in (
            [statement.target]
            if isinstance(statement, nodes.AnnAssign)
            else getattr(statement, "targets", ())
        ):
            targets.assign(m, target, sent)
    elif not isinstance(statement, (nodes.If, nodes.For, nodes.While)):
        m.refuse("a `yield` that is stepped must stand alone, or be the whole right side of `=`")
    elif any(each.parent_of(position) for each in statement.orelse):
        _resume(m, statement.orelse, position, sent)
    elif not any(each.parent_of(position) for each in statement.body):
        m.refuse("a `yield` in a test cannot be stepped")
    elif isinstance(statement, nodes.If):
        _resume(m, statement.body, position, sent)
    else:
        broken = object()
        m.gather(
            broken, _rest_of_loop(m, statement, broken, lambda: _resume(m, statement.body, position, sent))
        )
    statements.execute(m, body[place + 1 :])


def _rest_of_loop(
    m: Machine, loop: nodes.NodeNG, broken: object, finish: Callable[[], None]
) -> Callable[[], None]:
    def run() -> None:
        statements.one_pass(m, broken, finish)
        if isinstance(loop, nodes.While):
            statements.run_while(m, loop, broken)
        else:
            statements.run_for(m, loop, broken, m.frame.scope.load(m, loop))

    return run
