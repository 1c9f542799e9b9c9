"""Runs a circuit on plain numbers, to learn what is reached and which inputs come nearest to a bound."""

from __future__ import annotations

import math
import operator
import struct
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pyaffine.bounds.ledger import REACHED
from pyaffine.bounds.operations import COMPARISONS
from pyaffine.circuit.nodes import (
    ELEMENTARY,
    NOISE,
    Input,
    Loop,
    Node,
    Observe,
    Operand,
    Require,
    Statement,
    Stop,
)
from pyaffine.domain.interval import Interval

_LARGEST_POWER = 1 << 16
_PACKING = {"float16": struct.Struct("e"), "float32": struct.Struct("f")}


@dataclass(frozen=True)
class Stimulus:
    """Inputs that are not named are free. A sequence has one value for each pass of the input's loop."""

    values: Mapping[Input, float | Sequence[float]]
    passes: Mapping[Loop, int] = field(default_factory=dict)


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, int) and isinstance(exponent, int) and 0 <= exponent < _LARGEST_POWER:
        return base**exponent
    return math.pow(base, exponent)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in (*ELEMENTARY, "floor", "ceil", "trunc", "fmod")},
    **{name: getattr(math, name) for name in ("copysign", "atan2", "hypot")},
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "floordiv", "mod", "rshift")},
    **{name: getattr(operator, name) for name in COMPARISONS},
    **{"abs": abs, "min": min, "max": max, "round": round, "div": operator.truediv, "pow": _power},
    **{"bitand": operator.and_, "bitor": operator.or_, "bitxor": operator.xor, "not": operator.not_},
    "lshift": lambda value, places: value * _power(2, places),
    "sign": lambda value: (value > 0) - (value < 0),
    "convert": lambda value: value,
    "wrap": lambda value, low, high: (value - low) % (high - low + 1) + low,
}


class _Ended(Exception):
    """The run stopped, raised, or took all the steps that it was allowed."""


class Trial:
    def __init__(self, circuit: Sequence[Statement], stimulus: Stimulus, steps: int) -> None:
        self.stimulus = stimulus
        self.ranges: dict[Hashable, Interval] = {}
        self.gaps: dict[Node, float] = {}  # a - b of each comparison, when it last ran
        self.is_faithful = True  # false once the circuit left a choice that the program does not have
        self.steps = 0
        self._allowed = steps
        self._values: dict[Node, Any] = {}
        self._longest = max(stimulus.passes.values(), default=1)
        # What was recorded before the run ended was reached all the same.
        with suppress(_Ended, ArithmeticError, ValueError, LookupError, TypeError):
            self._run(circuit, 0)

    def _read(self, operand: Operand | None) -> Any:
        return self._values.get(operand) if isinstance(operand, Node) else operand

    def _run(self, statements: Sequence[Statement], turn: int) -> None:
        self.steps += len(statements) + 1
        values = self._values
        for statement in statements:
            if statement.guard is not True and not self._read(statement.guard):
                if isinstance(statement, Node):
                    values.pop(statement, None)
            elif isinstance(statement, Node):
                values[statement] = self._compute(statement, turn)
            elif isinstance(statement, Loop):
                self._loop(statement)
            elif isinstance(statement, Stop):
                self.ranges[statement] = REACHED
                raise _Ended
            else:
                self._record(statement)

    def _record(self, statement: Observe | Require) -> None:
        value = self._read(statement.value)
        if value is not None:
            low, high = value if isinstance(value, Interval) else (value, value)
            known = self.ranges.get(statement.key)
            if known is None or low < known.low or high > known.high:
                found = Interval(low, high)
                self.ranges[statement.key] = found if known is None else known.hull(found)

    def _loop(self, loop: Loop) -> None:
        # A resumed loop's state lives on between its runs, which is left to a real replay.
        self.is_faithful &= loop.resumes is None
        lines = {slot: deque(map(self._read, slot.history), len(slot.history)) for slot in loop.slots}
        turn = 0
        while True:
            self._values[loop.count] = turn
            self._values.update({slot: line[0] for slot, line in lines.items()})
            self._run(loop.body, turn)
            if not self._read(loop.again):
                return
            for slot, line in lines.items():
                line.append(self._read(slot.next))
            turn += 1
            self.steps += len(lines)
            limit = self.stimulus.passes.get(loop, math.inf) if loop.endless else math.inf
            if self.steps > self._allowed or turn >= limit + (loop.again is not True):
                raise _Ended

    def _compute(self, node: Node, turn: int) -> Any:
        op = node.op
        if isinstance(node, Input):
            return self._input(node, turn)
        args: list[Any] = [self._values.get(arg) if isinstance(arg, Node) else arg for arg in node.args]
        if op not in _OPERATIONS:
            return self._choose(op, args)
        if None in args:
            return None
        value = _OPERATIONS[op](*args)
        if op in COMPARISONS:
            self.gaps[node] = args[0] - args[1]
        return as_kind(value, node)

    def _choose(self, op: str, args: list[Any]) -> Any:
        if op == "select":
            return args[1] if args[0] else args[2]
        if op in ("and", "or"):
            return args[1] if bool(args[0]) == (op == "and") else args[0]
        if op == "lookup":
            return args[1:][args[0]]
        ends = [
            end for arg in args if arg is not None for end in (arg if isinstance(arg, Interval) else [arg])
        ]
        if op == "bag":
            return Interval(min(ends), max(ends)) if ends else None
        self.is_faithful = False
        return max(ends, key=abs, default=None)

    def _input(self, node: Input, turn: int) -> float:
        value = self.stimulus.values.get(node)
        if value is None:
            # An integer with no upper end is the length of a sequence.
            is_length = node.kind.format == "integer" and node.low >= 0 and node.high == math.inf
            value = self._longest if is_length else 0
        elif not isinstance(value, int | float):
            value = value[min(turn, len(value) - 1)]
        self.is_faithful &= node.source not in NOISE or node.high - node.low < 1e-9
        return allowed_value(node, value)


def as_kind(value: Any, node: Node) -> Any:
    format = node.kind.format
    if format == "integer":
        return int(value)
    if value != value:
        raise _Ended
    value = float(value)
    return value if format == "float64" else _PACKING[format].unpack(_PACKING[format].pack(value))[0]


def allowed_value(node: Input, value: float) -> float:
    """The nearest number that the input can take, but for a float32 end that must round outward."""
    if node.kind.format == "integer":
        whole = Interval(node.low, node.high).as_integers() or Interval(0, 0)
        return int(min(max(round(value), whole.low), whole.high))
    return float(as_kind(min(max(value, node.low), node.high), node))
