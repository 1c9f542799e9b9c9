"""Raising and catching, and the checks that stand for errors which nothing catches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from pyaffine.circuit.kinds import BOOL
from pyaffine.circuit.nodes import Guard, Node, Stop
from pyaffine.results import CheckKind
from pyaffine.semantics.values import TEXT, Thing, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine

RAISED = object()  # the target of every exception


class ErrorClass(Thing):
    """A built-in exception class."""

    types = ("type",)

    def __init__(self, python: type[BaseException]) -> None:
        self.python = python
        self.label = python.__name__

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        return Error(self.python)


class Error(Thing):
    """An instance of one. Its message is not kept."""

    def __init__(self, python: type[BaseException]) -> None:
        self.python = python
        self.label = python.__name__

    def attribute(self, m: Machine, name: str) -> Value:
        return (TEXT,) if name == "args" else super().attribute(m, name)


class Handler(NamedTuple):
    """An active `try`, with the built-in classes that it catches."""

    caught: tuple[type[BaseException], ...]
    inspects: bool = True  # False if it lets every exception through, as `finally` does


def is_caught(m: Machine, error: type[BaseException]) -> bool:
    return any(issubclass(error, handler.caught) for handler in m.handlers)


def throw(m: Machine, error: type[BaseException], message: str) -> NoReturn:
    """An error of the interpreter's own finding. Uncaught, it is refused, in case the model is at fault."""
    if is_caught(m, error):
        m.leave(RAISED, Error(error))
    m.refuse(f"this raises {error.__name__}: {message}")


def fail(m: Machine, kind: CheckKind, sentence: str, error: type[BaseException]) -> NoReturn:
    if is_caught(m, error):
        m.leave(RAISED, Error(error))
    m.ledger.check(kind, False, sentence)
    m.stop()


def demand(
    m: Machine, kind: CheckKind, holds: Guard, sentence: str, error: type[BaseException] | None
) -> None:
    """Python raises `error` unless `holds`. With no `error`, NumPy goes on with a meaningless value."""
    if error is not None and is_caught(m, error):
        m.branch(holds, lambda: None, lambda: m.leave(RAISED, Error(error)))
        return
    m.ledger.check(kind, holds, sentence)
    if error is None:
        m.ledger.assume("bounds cover each run up to its first failed division or domain check")
    if holds is False:
        m.stop()
    m.assume(holds)


def insist(m: Machine, holds: Guard, error: type[BaseException]) -> None:
    """A library's own validation: runs that fail it raise, and that is no finding."""
    if holds is False:
        throw(m, error, "the arguments do not fit together")
    if is_caught(m, error):
        m.branch(holds, lambda: None, lambda: m.leave(RAISED, Error(error)))
    elif isinstance(holds, Node):
        m.builder.statements.append(Stop(m.both(m.guard, m.negation(holds))))
        m.assume(holds)


def may_overflow(m: Machine, result: Value) -> None:
    """Reaches a handler of OverflowError whenever `result` is near the end of the floats."""
    if isinstance(result, Node) and result.kind.format != "integer" and is_caught(m, OverflowError):
        huge = m.emit("lt", (1e308, m.emit("abs", (result,), result.kind)), BOOL)
        assert isinstance(huge, Node)
        toss = m.emit("either", (0, 1), BOOL)
        assert isinstance(toss, Node)
        m.branch(m.both(huge, toss), lambda: m.leave(RAISED, Error(OverflowError)), lambda: None)
