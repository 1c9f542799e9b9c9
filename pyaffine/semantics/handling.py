"""`raise`, `try`, `with` and `assert`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from astroid import nodes

from pyaffine.semantics import (
    classes,
    exceptions,
    expressions,
    instances,
    merging,
    operators,
    statements,
    targets,
)
from pyaffine.semantics.control import Dead
from pyaffine.semantics.exceptions import RAISED, Error, ErrorClass, Handler
from pyaffine.semantics.state import Outcome
from pyaffine.semantics.values import UNSET, Value, label_of

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


def check_assertion(m: Machine, node: nodes.Assert) -> None:
    """An assertion is a claim, so the runs that break it go on."""
    holds = expressions.test(m, node.test)
    m.site = node.test
    if exceptions.is_caught(m, AssertionError):
        exceptions.demand(m, "assert", holds, "", AssertionError)
    else:
        m.ledger.check("assert", holds, "the assertion holds")
        if holds is False and isinstance(node.test, nodes.Const):
            m.stop()


def raise_(m: Machine, node: nodes.Raise) -> None:
    m.ledger.last_raise = node
    if not any(handler.inspects for handler in m.handlers):
        _rethrow(m, Error(Exception))
    error = m.frame.handling if node.exc is None else expressions.evaluate(m, node.exc)
    m.site = node
    if isinstance(error, (ErrorClass, classes.Class)):
        error = operators.call(m, error, ())
    if not isinstance(error, (Error, instances.Instance)):
        m.refuse("only an exception can be raised" if error is not UNSET else "nothing to raise again here")
    m.leave(RAISED, error)


def _catches(m: Machine, caught: Value, error: Value) -> bool:
    if type(caught) is tuple:
        return any(_catches(m, each, error) for each in caught)
    if isinstance(caught, classes.Class):
        return isinstance(error, instances.Instance) and caught in error.cls.ancestry
    if not isinstance(caught, ErrorClass):
        m.refuse(f"`{label_of(caught)}` is not an exception class that is modelled")
    roots = [error] if isinstance(error, Error) else error.cls.library_bases
    return any(
        isinstance(root, (Error, ErrorClass)) and issubclass(root.python, caught.python) for root in roots
    )


def _flattened(caught: Value) -> list[Value]:
    return [leaf for each in caught for leaf in _flattened(each)] if type(caught) is tuple else [caught]


def _resume(m: Machine, outcome: Outcome, run: Callable[[], Value]) -> list[Outcome]:
    m.state = outcome.state
    try:
        value = run()
    except Dead:
        return []
    return [Outcome(None, m.state, value)]


def _rethrow(m: Machine, error: Value) -> None:
    if m.handlers:
        m.leave(RAISED, error)
    m.stop()


def _guarded(
    m: Machine,
    caught: Sequence[Value],
    body: Callable[[], Value],
    handle: Callable[[Value], Value],
    otherwise: Callable[[], None] | None = None,
) -> Value:
    start, waiting, site = m.state, len(m.pending), m.site
    builtin = tuple(each.python for each in _flattened(tuple(caught)) if isinstance(each, ErrorClass))
    outer, m.handlers = m.handlers, [*m.handlers, Handler(builtin)]
    try:
        ends = _resume(m, Outcome(None, m.state, None), body)
    finally:
        m.handlers = outer
    raised = m.take(RAISED, waiting)
    if otherwise is not None:
        ends = [end for outcome in ends for end in _resume(m, outcome, otherwise)]
    for outcome in raised:
        ends += _resume(m, outcome, lambda: handle(outcome.value))  # noqa: B023
    m.site = site
    return merging.join(m, ends, start, whole=len(m.pending) == waiting)


def catching(
    m: Machine, error: type[BaseException], body: Callable[[], Value], instead: Callable[[], Value]
) -> Value:
    """`body()`, or `instead()` on the runs where it raises `error`."""
    caught = ErrorClass(error)
    return _guarded(
        m, [caught], body, lambda raised: instead() if _catches(m, caught, raised) else _rethrow(m, raised)
    )


def _finally(m: Machine, body: Callable[[], None], last: Callable[[], None]) -> None:
    """Runs `last` on every way out of `body`."""
    start, waiting = m.state, len(m.pending)
    outer, m.handlers = m.handlers, [*m.handlers, Handler((), inspects=False)]
    try:
        ends = _resume(m, Outcome(None, m.state, None), body)
    finally:
        m.handlers = outer
    leaving = m.pending[waiting:]
    del m.pending[waiting:]
    for outcome in leaving:
        for end in _resume(m, outcome, last):
            m.pending.append(Outcome(outcome.target, end.state, outcome.value))
    ends = [end for outcome in ends for end in _resume(m, outcome, last)]
    merging.join(m, ends, start, whole=len(m.pending) == waiting)


def _mind_unset_names(m: Machine, node: nodes.Try, caught: list[Value]) -> None:
    """Where paths meet, a name that one of them left unset is taken to end the runs that read it."""
    errors = [each.python for each in caught if isinstance(each, ErrorClass)]
    declared = m.frame.scope.declared
    variables = declared.local | declared.outer | declared.module
    if not any(each.name in variables for line in node.body for each in line.nodes_of_class(nodes.Name)):
        return
    if any(issubclass(error, NameError) for error in errors):
        m.refuse("a variable that may be unset is not supported", "give it a first value, such as None")
    if any(issubclass(NameError, error) for error in errors):
        m.ledger.assume("no variable is read before it is set")


def try_(m: Machine, node: nodes.Try) -> None:
    def handle(error: Value) -> None:
        for clause, classes_caught in zip(node.handlers, caught, strict=True):
            m.site = clause
            if _catches(m, classes_caught, error):
                if clause.name is not None:
                    targets.assign(m, clause.name, error)
                frame = m.frame
                before, frame.handling = frame.handling, error
                try:
                    return statements.execute(m, clause.body)
                finally:
                    frame.handling = before
        return _rethrow(m, error)

    def attempt() -> None:
        _guarded(
            m,
            caught,
            lambda: statements.execute(m, node.body),
            handle,
            lambda: statements.execute(m, node.orelse),
        )

    anything = ErrorClass(BaseException)
    caught = [anything if each.type is None else expressions.evaluate(m, each.type) for each in node.handlers]
    m.site = node
    _mind_unset_names(m, node, _flattened(tuple(caught)))
    if node.finalbody:
        m.ledger.assume("a failed check ends the run before any `finally`")
        _finally(m, attempt, lambda: statements.execute(m, node.finalbody))
    else:
        attempt()


def with_(m: Machine, node: nodes.With, first: int = 0) -> None:
    """A manager may act on entry and on exit. One that swallows exceptions says so in `suppressed`."""
    if first == len(node.items):
        return statements.execute(m, node.body)
    expression, target = node.items[first]
    manager = expressions.evaluate(m, expression)
    m.site = expression
    entered = operators.call(m, operators.attribute(m, manager, "__enter__"), ())
    if target is not None:
        targets.assign(m, target, entered)
    suppressed = tuple(getattr(manager, "suppressed", ()))

    def handle(error: Value) -> None:
        if isinstance(manager, instances.Instance):
            m.refuse("an exception that passes through a `with` of your own is not supported")
        if not _catches(m, suppressed, error):
            _rethrow(m, error)

    def leave() -> None:
        if isinstance(manager, instances.Instance):
            operators.call(m, manager.attribute(m, "__exit__"), (None, None, None))

    def body() -> None:
        _guarded(m, suppressed, lambda: with_(m, node, first + 1), handle)

    return _finally(m, body, leave)
