"""The `match` statement."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from astroid import nodes

from pyaffine.circuit.nodes import Guard
from pyaffine.semantics import expressions, iteration, operators, sequences, statements, targets
from pyaffine.semantics.mappings import Dict
from pyaffine.semantics.values import Thing, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


def match(m: Machine, node: nodes.Match) -> None:
    done = object()

    def attempt(case: nodes.MatchCase, subject: Value, failed: object) -> None:
        _bind(m, case.pattern, subject, failed)
        if case.guard is not None:
            m.leave_unless(expressions.test(m, case.guard), failed)
        statements.execute(m, case.body)
        m.leave(done)

    def run(subject: Value) -> None:
        for case in node.cases:
            m.gather(case, lambda: attempt(case, subject, case))  # noqa: B023

    subject = expressions.evaluate(m, node.subject)
    m.gather(done, lambda: m.split(subject, run))


def _bind(m: Machine, pattern: nodes.NodeNG, subject: Value, failed: object) -> None:
    """Goes on with the runs that match; the others leave for `failed`."""
    m.site = pattern
    holds: Guard = True
    if isinstance(pattern, nodes.MatchValue):
        holds = operators.truth(
            m, operators.compare(m, "==", subject, expressions.evaluate(m, pattern.value))
        )
    elif isinstance(pattern, nodes.MatchSingleton):
        holds = operators.truth(m, operators.compare(m, "is", subject, pattern.value))
    elif isinstance(pattern, nodes.MatchAs):
        if pattern.pattern is not None:
            _bind(m, pattern.pattern, subject, failed)
        if pattern.name is not None:
            targets.assign(m, pattern.name, subject)
    elif isinstance(pattern, nodes.MatchOr):
        m.gather(pattern, lambda: _alternatives(m, pattern, subject, failed))
    elif isinstance(pattern, nodes.MatchSequence):
        m.split(subject, lambda each: _sequence(m, pattern.patterns, each, failed))
    elif isinstance(pattern, nodes.MatchClass):
        _instance(m, pattern, subject, failed)
    elif isinstance(pattern, nodes.MatchMapping) and pattern.rest is None and isinstance(subject, Dict):
        for key, inner in zip(expressions.elements(m, pattern.keys), pattern.patterns, strict=True):
            _bind(m, inner, subject.find(m, key, lambda value: value, lambda: m.leave(failed)), failed)
    else:
        m.refuse("this pattern is not supported", "use `if` tests")
    m.leave_unless(holds, failed)


def _alternatives(m: Machine, pattern: nodes.MatchOr, subject: Value, failed: object) -> None:
    def attempt(option: nodes.NodeNG, missed: object) -> None:
        _bind(m, option, subject, missed)
        m.leave(pattern)

    for option in pattern.patterns:
        missed = object()
        m.gather(missed, lambda: attempt(option, missed))  # noqa: B023
    m.leave(failed)


def _sequence(m: Machine, parts: Sequence[nodes.NodeNG], subject: Value, failed: object) -> None:
    if not (
        isinstance(subject, (tuple, range)) or (isinstance(subject, Thing) and "Sequence" in subject.types)
    ):
        if isinstance(subject, Thing):
            m.refuse(f"a sequence pattern on `{subject.label}` is not supported")
        m.leave(failed)
    cells = list(iteration.to_cells(m, subject))
    star = next((place for place, part in enumerate(parts) if isinstance(part, nodes.MatchStar)), None)
    if len(cells) < len(parts) - 1 or (star is None and len(cells) != len(parts)):
        m.leave(failed)
    if star is not None:
        end = len(cells) - (len(parts) - star - 1)
        cells[star:end] = [sequences.List(m, cells[star:end])]
    for part, cell in zip(parts, cells, strict=True):
        if not isinstance(part, nodes.MatchStar):
            _bind(m, part, cell, failed)
        elif part.name is not None:
            targets.assign(m, part.name, cell)


def _instance(m: Machine, pattern: nodes.MatchClass, subject: Value, failed: object) -> None:
    cls = expressions.evaluate(m, pattern.cls)
    m.leave_unless(
        operators.truth(m, operators.call(m, m.library.builtin("isinstance"), (subject, cls))), failed
    )
    names = list(pattern.kwd_attrs)
    if len(pattern.patterns) == 1 and cls.label in ("bool", "int", "float", "str", "list", "tuple", "dict"):
        _bind(m, pattern.patterns[0], subject, failed)
    elif pattern.patterns:
        names[:0] = operators.attribute(m, cls, "__match_args__")[: len(pattern.patterns)]
    inners = [*pattern.patterns, *pattern.kwd_patterns]
    for name, inner in zip(names, inners[len(inners) - len(names) :], strict=True):
        _bind(m, inner, operators.attribute(m, subject, name), failed)
