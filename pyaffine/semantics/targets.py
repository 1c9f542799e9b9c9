"""Assignment to names, attributes, items and tuples of them, and `del`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from astroid import nodes

from pyaffine.circuit.nodes import Node
from pyaffine.semantics import comparing, exceptions, expressions, iteration, operators, sequences
from pyaffine.semantics.scopes import mangled
from pyaffine.semantics.values import UNSET, Choice, Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


def assign(m: Machine, target: nodes.NodeNG, value: Value, skip_comprehensions: bool = False) -> None:
    if type(target) is nodes.AssignName:
        m.site = target
        scope = m.frame.scope
        while skip_comprehensions and scope.transient and scope.parent:
            scope = scope.parent
        scope.store(m, target.name, value)
    elif type(target) is nodes.AssignAttr:
        holder = expressions.evaluate(m, target.expr)
        m.site = target
        operators.set_attribute(m, holder, mangled(target.attrname, target), value)
    elif type(target) is nodes.Subscript:
        container, key = expressions.evaluate(m, target.value), expressions.evaluate(m, target.slice)
        m.site = target
        operators.set_item(m, container, key, value)
    elif type(value) is Choice:
        m.split(value, lambda option: assign(m, target, option))
    else:
        m.site = target
        for part, each in zip(target.elts, _unpack(m, target.elts, value), strict=True):
            assign(m, part.value if type(part) is nodes.Starred else part, each)


def _unpack(m: Machine, parts: Sequence[nodes.NodeNG], value: Value) -> Sequence[Value]:
    star = next((place for place, part in enumerate(parts) if type(part) is nodes.Starred), None)
    cells = iteration.ready_cells(m, value)
    if cells is None:
        row = iteration.to_list(m, value)
        if star is None and isinstance(row.length(m), Node):
            exceptions.insist(m, comparing.test(m, "==", row.length(m), len(parts)), ValueError)
            return [row.get(m, place) for place in range(len(parts))]
        cells = row.cells(m)
    if len(cells) < len(parts) - 1 or (star is None and len(cells) != len(parts)):
        exceptions.throw(m, ValueError, f"{len(cells)} values cannot be unpacked into {len(parts)}")
    if star is None:
        return tuple(cells)
    end = len(cells) - (len(parts) - star - 1)
    return [*cells[:star], sequences.List(m, list(cells[star:end])), *cells[end:]]


def augment(m: Machine, node: nodes.AugAssign) -> None:
    target = node.target

    def updated(current: Value) -> Value:
        operand = expressions.evaluate(m, node.value)
        m.site = node
        result = operators.in_place(m, node.op[:-1], current, operand)
        m.site = target
        return result

    m.site = target
    if type(target) is nodes.AssignName:
        assign(m, target, updated(m.frame.scope.load(m, target.name)))
    elif type(target) is nodes.AssignAttr:
        holder, name = expressions.evaluate(m, target.expr), mangled(target.attrname, target)
        operators.set_attribute(m, holder, name, updated(operators.attribute(m, holder, name)))
    else:
        container, key = expressions.evaluate(m, target.value), expressions.evaluate(m, target.slice)
        m.site = target
        operators.set_item(m, container, key, updated(operators.item(m, container, key)))


def delete(m: Machine, target: nodes.NodeNG) -> None:
    m.site = target
    if type(target) is nodes.DelName:
        m.write(m.frame.scope.home(target.name)).pop(target.name, None)
    elif type(target) is nodes.DelAttr:
        operators.set_attribute(
            m, expressions.evaluate(m, target.expr), mangled(target.attrname, target), UNSET
        )
    elif type(target) is nodes.Subscript:
        container, key = expressions.evaluate(m, target.value), expressions.evaluate(m, target.slice)
        m.site = target
        m.split(container, lambda each: operators.thing(m, each, "deleted from").delete_item(m, key))
    else:
        for part in target.elts:
            delete(m, part)
