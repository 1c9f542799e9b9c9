"""Evaluates expressions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from astroid import nodes

from pyaffine.circuit.kinds import BOOL
from pyaffine.circuit.nodes import Guard
from pyaffine.semantics import (
    casts,
    comprehensions,
    exceptions,
    functions,
    generators,
    iteration,
    operators,
    targets,
)
from pyaffine.semantics.control import NotConstant
from pyaffine.semantics.mappings import Dict, hashable, set_of
from pyaffine.semantics.scopes import mangled
from pyaffine.semantics.sequences import List
from pyaffine.semantics.values import TEXT, Choice, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


def evaluate(m: Machine, node: nodes.NodeNG) -> Value:
    handler = _HANDLERS.get(type(node))
    if handler is None:
        m.site = node
        m.refuse(f"the expression `{type(node).__name__}` is not supported", "write plain, synchronous code")
    return handler(m, node)


def test(m: Machine, node: nodes.NodeNG) -> Guard:
    """An expression's truth."""
    if type(node) is nodes.BoolOp:
        return _connect(m, node.op == "and", node.values)
    value = evaluate(m, node)
    m.site = node
    return operators.truth(m, value)


def _connect(m: Machine, conjunction: bool, parts: Sequence[nodes.NodeNG]) -> Guard:
    holds = test(m, parts[0])
    if len(parts) == 1:
        return holds
    arms = [lambda: casts.as_kind(m, _connect(m, conjunction, parts[1:]), BOOL), lambda: not conjunction]
    return operators.truth(m, m.branch(holds, *(arms if conjunction else arms[::-1])))


def _constant(m: Machine, node: nodes.Const) -> Value:
    return m.library.adopt(m, node.value) if type(node.value) is complex else node.value


def _name(m: Machine, node: nodes.Name) -> Value:
    m.site = node
    return m.frame.scope.load(m, node.name)


def _binary(m: Machine, node: nodes.BinOp) -> Value:
    left, right = evaluate(m, node.left), evaluate(m, node.right)
    m.site = node
    return operators.binary(m, node.op, left, right)


def _unary(m: Machine, node: nodes.UnaryOp) -> Value:
    if node.op == "not":
        return casts.as_kind(m, m.negation(test(m, node.operand)), BOOL)
    value = evaluate(m, node.operand)
    m.site = node
    return operators.unary(m, node.op, value)


def _boolean(m: Machine, node: nodes.BoolOp, first: int = 0) -> Value:
    value = evaluate(m, node.values[first])
    if first + 1 == len(node.values):
        return value

    def decide(value: Value) -> Value:
        m.site = node
        arms = [lambda: _boolean(m, node, first + 1), lambda: value]
        return m.branch(operators.truth(m, value), *(arms if node.op == "and" else arms[::-1]))

    return m.split(value, decide)


def _comparison(m: Machine, node: nodes.Compare) -> Value:
    def chain(left: Value, first: int) -> Value:
        op, operand = node.ops[first]
        right = evaluate(m, operand)
        m.site = node
        result = operators.compare(m, op, left, right)
        if first + 1 == len(node.ops):
            return result
        return m.branch(operators.truth(m, result), lambda: chain(right, first + 1), lambda: result)

    return chain(evaluate(m, node.left), 0)


def _conditional(m: Machine, node: nodes.IfExp) -> Value:
    return m.branch(test(m, node.test), lambda: evaluate(m, node.body), lambda: evaluate(m, node.orelse))


def _attribute(m: Machine, node: nodes.Attribute) -> Value:
    value = evaluate(m, node.expr)
    m.site = node
    return operators.attribute(m, value, mangled(node.attrname, node))


def _subscript(m: Machine, node: nodes.Subscript) -> Value:
    container, key = evaluate(m, node.value), evaluate(m, node.slice)
    m.site = node
    return operators.item(m, container, key)


def _slice(m: Machine, node: nodes.Slice) -> Value:
    return slice(
        *(None if part is None else evaluate(m, part) for part in (node.lower, node.upper, node.step))
    )


def elements(m: Machine, parts: Sequence[nodes.NodeNG]) -> list[Value]:
    values: list[Value] = []
    for part in parts:
        if type(part) is nodes.Starred:
            values.extend(iteration.to_cells(m, evaluate(m, part.value)))
        else:
            values.append(evaluate(m, part))
    return values


def _list(m: Machine, node: nodes.List) -> Value:
    if not any(type(part) is nodes.Starred for part in node.elts):
        return List(m, elements(m, node.elts))
    result = List(m, [])
    for part in node.elts:
        starred = type(part) is nodes.Starred
        result.extend(m, evaluate(m, part.value) if starred else (evaluate(m, part),))
    return result


def _unpacked(m: Machine, node: nodes.NodeNG) -> dict[Any, Value]:
    value = evaluate(m, node)
    if not isinstance(value, Dict):
        m.refuse("only a dict can follow `**`")
    return value.entries(m)


def _dict(m: Machine, node: nodes.Dict) -> Value:
    entries: dict[Any, Value] = {}
    for key, value in node.items:
        if isinstance(key, nodes.DictUnpack):
            entries.update(_unpacked(m, value))
        else:
            found = hashable(m, evaluate(m, key))
            entries[found] = evaluate(m, value)
    return Dict(m, entries)


def _call(m: Machine, node: nodes.Call) -> Value:
    function = evaluate(m, node.func)
    args = elements(m, node.args)
    kwargs: dict[str, Value] = {}
    for keyword in node.keywords:
        given = {keyword.arg: evaluate(m, keyword.value)} if keyword.arg else _unpacked(m, keyword.value)
        if given.keys() & kwargs.keys():
            exceptions.throw(m, TypeError, "a keyword argument is given twice")
        kwargs.update(given)
    m.site = node
    return operators.call(m, function, args, kwargs)


def _formatted(m: Machine, node: nodes.FormattedValue) -> Value:
    value = evaluate(m, node.value)
    spec = evaluate(m, node.format_spec) if node.format_spec else ""
    if not isinstance(spec, str) or type(value) is Choice:
        return TEXT
    try:
        convert: Callable[[Any], Any] = {114: repr, 115: str, 97: ascii}.get(
            node.conversion, lambda each: each
        )
        plain = operators.constant(m, value)
        return TEXT if len(spec) > 6 else operators.fold(m, lambda: format(convert(plain), spec))
    except NotConstant:
        return TEXT


def _joined(m: Machine, node: nodes.JoinedStr) -> Value:
    parts = elements(m, node.values)
    return "".join(parts) if all(isinstance(part, str) for part in parts) else TEXT


def _named(m: Machine, node: nodes.NamedExpr) -> Value:
    value = evaluate(m, node.value)
    targets.assign(m, node.target, value, skip_comprehensions=True)
    return value


_HANDLERS: dict[type, Callable[[Machine, Any], Value]] = {
    nodes.Const: _constant,
    nodes.Name: _name,
    nodes.BinOp: _binary,
    nodes.UnaryOp: _unary,
    nodes.BoolOp: _boolean,
    nodes.Compare: _comparison,
    nodes.IfExp: _conditional,
    nodes.Attribute: _attribute,
    nodes.Subscript: _subscript,
    nodes.Slice: _slice,
    nodes.Tuple: lambda m, node: tuple(elements(m, node.elts)),
    nodes.List: _list,
    nodes.Set: lambda m, node: set_of(m, elements(m, node.elts)),
    nodes.Dict: _dict,
    nodes.Call: _call,
    nodes.FormattedValue: _formatted,
    nodes.JoinedStr: _joined,
    nodes.NamedExpr: _named,
    nodes.Lambda: lambda m, node: functions.Function(m, node),
    nodes.ListComp: lambda m, node: comprehensions.to_list(m, node),
    nodes.SetComp: lambda m, node: set_of(m, comprehensions.to_list(m, node).cells(m)),
    nodes.DictComp: lambda m, node: comprehensions.to_dict(m, node),
    nodes.GeneratorExp: lambda m, node: comprehensions.Lazy(m, node),
    nodes.Yield: lambda m, node: generators.yield_one(m, node),
    nodes.YieldFrom: lambda m, node: generators.yield_all(m, node),
}
