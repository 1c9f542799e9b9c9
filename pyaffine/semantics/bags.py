"""Bags: one summary for the many numbers that a cell of unknown place may hold."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pyaffine.circuit.kinds import FLOAT, Kind
from pyaffine.circuit.nodes import Node, Operand
from pyaffine.semantics.kinds import common_kind, kinds_in, operand, typed
from pyaffine.semantics.values import Value

if TYPE_CHECKING:
    from pyaffine.semantics.machine import Machine


def kind_of_all(m: Machine, values: Iterable[Value]) -> Kind | None:
    """The kind that covers all of some numbers or bags. None if there is none, or no value."""
    first, *rest = kinds_in(values) or [None]
    for kind in rest:
        first = common_kind(m, first, kind)
    return first


def bag_of(m: Machine, values: Iterable[Value]) -> Node:
    """The set of these numbers, and of the members of these bags. `None` and empty bags add nothing."""
    members = [value for value in values if value is not None and not is_empty(value)]
    if len(members) == 1 and isinstance(members[0], Node) and members[0].pooled:
        return members[0]
    kind = kind_of_all(m, members) if members else FLOAT
    if kind is None:
        m.refuse(
            "a container that is indexed by a signal, or grows without end, must hold numbers of one type"
        )
    signals = dict.fromkeys(member for member in members if isinstance(member, Node))
    constants = [operand(m, member) for member in members if not isinstance(member, Node)]
    ends: list[Operand] = sorted({min(constants), max(constants)}) if constants else []  # type: ignore[type-var]
    bag = m.emit("bag", (*signals, *ends), kind)
    assert isinstance(bag, Node)
    return bag


def is_empty(value: Value) -> bool:
    return isinstance(value, Node) and value.op == "bag" and not value.args


def pick(m: Machine, bag: Node) -> Value:
    if bag.op == "bag" and len(bag.args) == 1 and not getattr(bag.args[0], "pooled", False):
        return (
            typed(bag.args[0], bag.kind)
            if not isinstance(bag.args[0], Node)
            else m.emit("pick", (bag,), bag.kind)
        )
    return m.emit("pick", (bag,), bag.kind)
