"""The state of a walk, and the few things that everything else is built from: heap, branches, exits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, Protocol

from astroid import nodes

from pyaffine.circuit.builder import Builder, Mark, opposed
from pyaffine.circuit.inequalities import Prover, facts_of
from pyaffine.circuit.integers import Linear
from pyaffine.circuit.kinds import Kind
from pyaffine.circuit.nodes import Guard, Input, Node, Operand, Stop
from pyaffine.semantics import limits, merging
from pyaffine.semantics.control import Dead, Hints, OverBudget, Refusal, Restart
from pyaffine.semantics.ledger import Claims, Ledger
from pyaffine.semantics.state import Outcome, State
from pyaffine.semantics.values import Choice, Lost, Mutable, Value
from pyaffine.settings import Settings

if TYPE_CHECKING:
    from pyaffine.semantics.exceptions import Handler
    from pyaffine.semantics.invariance.trial import Trial
    from pyaffine.semantics.modules import Modules
    from pyaffine.semantics.scopes import Frame

TRUTHS_KEPT = 24


class Library(Protocol):
    """The models of builtins and other packages."""

    def module(self, name: str) -> Value | None: ...
    def builtin(self, name: str) -> Value | None: ...
    def method(self, m: Machine, receiver: Value, label: str, name: str) -> Value: ...
    def adopt(self, m: Machine, constant: Any) -> Value: ...


class Checkpoint(NamedTuple):
    state: State
    mark: Mark
    pending: int


class Machine:
    frame: Frame
    modules: Modules

    def __init__(self, settings: Settings, library: Library, hints: Hints) -> None:
        self.settings = settings
        self.library = library
        self.hints = hints
        self.builder = Builder()
        self.integers = self.builder.integers
        self.ledger = Ledger(self)
        self._epochs = 1
        self.state = State(1)
        self.pending: list[Outcome] = []
        self.handlers: list[Handler] = []
        self.trials: list[Trial] = []  # the loops whose invariant shape is being tried, outermost first
        self.site: nodes.NodeNG | None = None
        self.newborn: list[Mutable] | None = None
        self.definitions: dict[nodes.NodeNG, Value] = {}  # each `def` and `class`, before its decorators
        self.trusted: Value = None  # the entry about to be called: its parameters' ranges are no claims
        self.claims: dict[nodes.NodeNG, Claims] = {}  # by annotation
        self.depth = 0
        self.consumers = 0  # generators that are running for a loop which may stop early
        self.steps = 0
        self.most_steps = limits.MOST_STEPS * settings.effort
        # In a replay nothing is abstract, and this gives each value that would be an input.
        self.oracle: Callable[[Input], int | float] | None = None

    # The heap

    def read(self, target: Mutable) -> Any:
        content = self.state.changed.get(target, target.content)
        if type(content) is Lost:
            content.trip(self)
        return content

    def write(self, target: Mutable) -> Any:
        """The content, private to this path. Fetch it anew after anything that may branch."""
        content = self.read(target)
        state = self.state
        if target.born != state.epoch and target not in state.owned:
            content = content.copy()
            state.replace(target, content)
        return content

    def fork(self, parent: State | None) -> State:
        self._epochs += 1
        return State(self._epochs, parent)

    def checkpoint(self) -> Checkpoint:
        saved = Checkpoint(self.state, self.builder.mark(), len(self.pending))
        self.state = self.fork(self.state)
        return saved

    def restore(self, saved: Checkpoint) -> None:
        self.state = self.fork(saved.state)
        self.builder.undo(saved.mark)
        del self.pending[saved.pending :]

    # The circuit

    @property
    def guard(self) -> Guard:
        return self.builder.guard(self.state.path)

    def emit(self, op: str, args: tuple[Operand, ...], kind: Kind) -> Operand:
        return self.builder.node(op, args, kind, self.state.path, self.site)

    def negation(self, test: Guard) -> Guard:
        return self.builder.negation(test, self.state.path)

    def both(self, a: Guard, b: Guard) -> Guard:
        return self.builder.logic("and", a, b, self.state.path)

    def any_of(self, a: Guard, b: Guard) -> Guard:
        return self.builder.logic("or", a, b, self.state.path)

    def facts(self) -> list[Linear]:
        return [fact for truth in self.state.truths for fact in facts_of(self.integers, truth)]

    def ordered(self, low: Linear, high: Linear) -> bool:
        """Whether low <= high is evident on this path."""
        difference = self.integers.combine(high, low, -1)
        if not difference.terms:
            return difference.constant >= 0
        least, most = self.integers.span_of(difference)
        return least >= 0 or (most >= 0 and Prover(self.integers, self.facts()).nonnegative(difference))

    def spend(self, steps: int = 1) -> None:
        self.steps += steps
        if self.steps > self.most_steps or self.builder.size > limits.MOST_NODES * self.settings.effort:
            reason = "this takes more work than one entry is allowed"
            raise OverBudget(Refusal(reason, self.site, "look for an endless loop here, or raise --effort"))

    # Paths

    def assume(self, test: Guard) -> None:
        """Notes that runs which fail `test` have ended."""
        if isinstance(test, Node):
            self.state.truths = (*self.state.truths[-TRUTHS_KEPT:], test)

    def decided(self, test: Guard) -> Guard:
        if isinstance(test, Node):
            for truth in self.state.truths:
                if truth is test or opposed(truth, test):
                    return truth is test
        return test

    def _sides(self, test: Node) -> list[State]:
        sides = []
        for literal in (test, self.negation(test)):
            assert isinstance(literal, Node)
            side = self.fork(self.state)
            side.path += (literal,)
            side.truths = (*side.truths[-TRUTHS_KEPT:], literal)
            sides.append(side)
        return sides

    def branch(self, test: Guard, yes: Callable[[], Value], no: Callable[[], Value]) -> Value:
        """Runs each side that can happen, and merges what they leave."""
        test = self.decided(test)
        if not isinstance(test, Node):
            return yes() if test else no()
        start, waiting, site = self.state, len(self.pending), self.site
        outcomes = []
        for side, arm in zip(self._sides(test), (yes, no), strict=True):
            self.state, self.site = side, site
            try:
                value = arm()
                outcomes.append(Outcome(None, self.state, value))
            except Dead:
                pass
        self.site = site
        return merging.join(self, outcomes, start, whole=len(self.pending) == waiting)

    def split(self, value: Value, use: Callable[[Value], Value]) -> Value:
        """`use(value)`, once for each thing that a `Choice` may be."""
        if type(value) is not Choice:
            return use(value)
        (test, first), *rest = value.options
        if not rest:
            return use(first)
        return self.branch(test, lambda: use(first), lambda: self.split(Choice(rest), use))

    def leave(self, target: object, value: Value = None) -> NoReturn:
        self.pending.append(Outcome(target, self.state, value))
        raise Dead

    def leave_unless(self, test: Guard, target: object, before: Callable[[], None] | None = None) -> None:
        """Sends the runs that fail `test` to `target`, and goes on with the others."""
        test = self.decided(test)
        if test is True:
            return
        staying = None
        if isinstance(test, Node):
            staying, self.state = self._sides(test)
        if before:
            before()
        if staying is None:
            self.leave(target)
        self.pending.append(Outcome(target, self.state, None))
        self.state = staying

    def take(self, target: object, since: int) -> list[Outcome]:
        recent = self.pending[since:]
        self.pending[since:] = [outcome for outcome in recent if outcome.target is not target]
        return [outcome for outcome in recent if outcome.target is target]

    def gather(self, target: object, run: Callable[[], Value]) -> Value:
        """Runs `run`, and merges its normal end with every path that left for `target`."""
        start, waiting, site = self.state, len(self.pending), self.site
        ends: Sequence[Outcome] = ()
        try:
            value = run()
            self.site = site
            if len(self.pending) == waiting:
                return value
            ends = [Outcome(target, self.state, value)]
        except Dead:
            self.site = site
        outcomes = [*self.take(target, waiting), *ends]
        return merging.join(self, outcomes, start, whole=len(self.pending) == waiting)

    def stop(self, refusal: Refusal | None = None) -> NoReturn:
        self.builder.statements.append(Stop(self.guard, refusal))
        raise Dead

    def refuse(self, reason: str, help: str | None = None) -> NoReturn:
        """Ends this path. The entry is unsupported if any run can get here."""
        for trial in self.trials:
            trial.inexact = True
        self.stop(Refusal(reason, self.site, help))

    def need_exact_kinds(self) -> NoReturn:
        self.hints.exact_kinds = True
        raise Restart
