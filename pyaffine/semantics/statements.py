"""Executes statements."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from astroid import nodes

from pyaffine.semantics import (
    classes,
    expressions,
    functions,
    handling,
    imports,
    iteration,
    looping,
    patterns,
    specs,
    targets,
)
from pyaffine.semantics.limits import ENDLESS
from pyaffine.semantics.scopes import own_nodes
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


def execute(m: Machine, body: Sequence[nodes.NodeNG]) -> None:
    for statement in body:
        m.site = statement
        m.spend()
        handler = _HANDLERS.get(type(statement))
        if handler is None:
            m.refuse(
                f"the statement `{type(statement).__name__}` is not supported",
                "write plain, synchronous code",
            )
        handler(m, statement)


def _assign(m: Machine, node: nodes.Assign) -> None:
    value = expressions.evaluate(m, node.value)
    for target in node.targets:
        targets.assign(m, target, value)


def _annotated(m: Machine, node: nodes.AnnAssign) -> None:
    scope = m.frame.scope
    local = scope.owner is not None and isinstance(node.target, nodes.AssignName)
    if local and (claim := specs.claim_at(m, node.annotation, scope)):  # it may use names set since the call
        scope.claims[node.target.name] = claim
    if node.value is not None:
        targets.assign(m, node.target, expressions.evaluate(m, node.value))


def _if(m: Machine, node: nodes.If) -> None:
    if getattr(node.test, "name", getattr(node.test, "attrname", None)) == "TYPE_CHECKING":
        execute(m, node.body if m.frame.scope.parent is None else ())  # for the sake of annotations
        execute(m, node.orelse)
        return
    holds = expressions.test(m, node.test)
    m.site = node
    m.branch(holds, lambda: execute(m, node.body), lambda: execute(m, node.orelse))


def one_pass(m: Machine, broken: object, run: Callable[[], None]) -> None:
    """Runs a loop's body, or the rest of it, with `break` and `continue` in place."""
    frame, continued = m.frame, object()
    frame.loops.append((broken, continued))
    try:
        m.gather(continued, run)
    finally:
        frame.loops.pop()


def run_while(m: Machine, node: nodes.While, broken: object) -> None:
    end = object()

    def step() -> None:
        m.leave_unless(expressions.test(m, node.test), end)
        one_pass(m, broken, lambda: execute(m, node.body))

    leaves = (nodes.Break, nodes.Return, nodes.Raise)
    forever = isinstance(node.test, nodes.Const) and not any(
        isinstance(each, leaves) for each in own_nodes(node)
    )
    m.site = node
    m.gather(end, lambda: looping.repeat(m, step, ENDLESS if forever and not m.consumers else None))
    execute(m, node.orelse)


def run_for(m: Machine, node: nodes.For, broken: object, source: Value) -> None:
    def visit(value: Value) -> None:
        targets.assign(m, node.target, value)
        one_pass(m, broken, lambda: execute(m, node.body))

    m.site = node
    if m.frame.resumable and any(isinstance(each, nodes.Yield) for each in own_nodes(node)):
        stepped = m.write(m.frame.scope)[node] = iteration.iterator(m, source)
        iteration.Iterator.push(stepped, m, visit)
    else:
        iteration.each(m, source, visit)
    execute(m, node.orelse)


def _while(m: Machine, node: nodes.While) -> None:
    broken = object()
    m.gather(broken, lambda: run_while(m, node, broken))


def _for(m: Machine, node: nodes.For) -> None:
    broken = object()
    source = expressions.evaluate(m, node.iter)
    m.site = node
    m.gather(broken, lambda: run_for(m, node, broken, source))


def _return(m: Machine, node: nodes.Return) -> None:
    value = None if node.value is None else expressions.evaluate(m, node.value)
    m.site = node
    m.leave(m.frame, functions.returned(m, value))


def _assert(m: Machine, node: nodes.Assert) -> None:
    handling.check_assertion(m, node)


def _delete(m: Machine, node: nodes.Delete) -> None:
    for target in node.targets:
        targets.delete(m, target)


def _define(m: Machine, node: nodes.FunctionDef | nodes.ClassDef) -> None:
    decorators = expressions.elements(m, node.decorators.nodes if node.decorators else ())
    made = classes.define(m, node) if isinstance(node, nodes.ClassDef) else functions.Function(m, node)
    m.definitions[node] = made
    m.site = node
    m.frame.scope.store(m, node.name, functions.decorated(m, made, decorators))


def _alias(m: Machine, node: nodes.TypeAlias) -> None:
    m.frame.scope.store(m, node.name.name, specs.quietly(m, node.value, m.frame.scope))


def _nothing(m: Machine, node: nodes.NodeNG) -> None:
    pass


_HANDLERS: dict[type, Callable[[Machine, Any], object]] = {
    nodes.Assign: _assign,
    nodes.AugAssign: lambda m, node: targets.augment(m, node),
    nodes.AnnAssign: _annotated,
    nodes.Expr: lambda m, node: expressions.evaluate(m, node.value),
    nodes.If: _if,
    nodes.While: _while,
    nodes.For: _for,
    nodes.Break: lambda m, node: m.leave(m.frame.loops[-1][0]),
    nodes.Continue: lambda m, node: m.leave(m.frame.loops[-1][1]),
    nodes.Return: _return,
    nodes.Assert: _assert,
    nodes.Raise: lambda m, node: handling.raise_(m, node),
    nodes.Try: lambda m, node: handling.try_(m, node),
    nodes.With: lambda m, node: handling.with_(m, node),
    nodes.Match: lambda m, node: patterns.match(m, node),
    nodes.Delete: _delete,
    nodes.FunctionDef: _define,
    nodes.ClassDef: _define,
    nodes.TypeAlias: _alias,
    nodes.Import: lambda m, node: imports.import_(m, node),
    nodes.ImportFrom: lambda m, node: imports.import_from(m, node),
    nodes.Global: _nothing,
    nodes.Nonlocal: _nothing,
    nodes.Pass: _nothing,
}
