"""A circuit: statements in single-assignment form, run in order, each under a guard.

A statement runs only when its guard is true. A guard is `True` or a node that is 0 or 1.
Nodes of a loop's body stay readable after the loop, with their values from its last pass.

| `op` | `args` | Value |
|---|---|---|
| `add` `sub` `mul` `div` | a, b | The exact result, rounded once to the node's format. |
| `neg` `abs` `sign` | a | Exact. |
| `min` `max` | a, b | Exact. |
| `floordiv` `mod` | a, b | Python's, on integers or floats. `fmod` is C's. |
| `pow` | a, b | Exact in integers (b >= 0); the math library's in floats. |
| `floor` `ceil` `trunc` `round` | a | A whole number, in any format. `round` takes halves to even. |
| `convert` | a | a, rounded to the node's format. To the integer format only from it. |
| `lshift` `rshift` `bitand` `bitor` `bitxor` | a, b | Python's. |
| `wrap` | a, low, high | The integer in [low, high] that equals a modulo high - low + 1. |
| `copysign` `atan2` `hypot`, and `ELEMENTARY` | | The math library's. |
| `lt` `le` `eq` `ne` | a, b | 0 or 1, compared exactly. |
| `not`; `and` `or` | a; a, b | On 0 and 1. b is read only when a does not decide. |
| `select` | c, a, b | a if c else b. The other one need not have run. |
| `either` | a, b, ... | Any one of them. |
| `lookup` | i, cell, ... | The cell at i, from the end when negative. |
| `bag` | a, ... | All from the least to the greatest of these numbers and bags. |
| `pick` | bag | Any member, chosen anew each time. |
| `count` | | Passes of its loop done so far: 0, 1, 2, ... |
| `input`, `slot` | | See `Input` and `Slot`. |

A run that divides by zero, or leaves a function's domain or a table, ends there.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from pyaffine.circuit.kinds import Kind

ELEMENTARY = (
    *("sqrt", "cbrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "erf"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)

NOISE = ("rounding", "approximation")  # the sources of inputs that no run can choose
DRAW = "draw"  # the address of an input that `random` gives
CALL_ORDER = "the order of calls"  # the source of an input that picks a method, and does nothing else

# Constants are plain `int` and `float`. A float may be infinite, never NaN.
Operand: TypeAlias = "Node | int | float"
Guard: TypeAlias = "Node | bool"


class Node:
    """One number, or one bag of numbers when `pooled`. `site` is its source, opaque at this level."""

    __slots__ = ("args", "guard", "kind", "op", "pooled", "site")

    def __init__(
        self,
        op: str,
        args: tuple[Operand, ...],
        kind: Kind,
        guard: Guard = True,
        site: object = None,
        pooled: bool = False,
    ) -> None:
        self.op = op
        self.args = args
        self.kind = kind
        self.guard = guard
        self.site = site
        self.pooled = pooled


class Input(Node):
    """Any number in [low, high], chosen anew each time that it runs. An end may be infinite.

    `source` names what the width is owed to. `address` says where a witness puts the value.
    """

    __slots__ = ("address", "high", "low", "source")

    def __init__(
        self, low: int | float, high: int | float, kind: Kind, source: str, address: object = None
    ) -> None:
        super().__init__("input", (), kind)
        self.low = low
        self.high = high
        self.source = source
        self.address = address


class Slot(Node):
    """State: `history[t]` at pass t while it lasts, then what `next` was `len(history)` passes ago.

    `None` stands for no value: the program never reads it (or, in a pooled slot, the bag is empty).
    `history` is computed before the loop. `next` may be any operand, also another slot.
    """

    __slots__ = ("history", "name", "next")

    def __init__(self, start: Operand | None, kind: Kind, name: str, pooled: bool = False) -> None:
        # Spelled out, since a long delay line makes one for each cell.
        self.op, self.args, self.kind, self.guard, self.site, self.pooled = (
            "slot",
            (),
            kind,
            True,
            None,
            pooled,
        )
        self.history: list[Operand | None] = [start]
        self.next: Operand | None = self
        self.name = name


@dataclass(eq=False, slots=True)
class Observe:
    """The variable `key` takes this value, or each value of this bag."""

    key: object
    value: Operand
    guard: Guard = True


@dataclass(eq=False, slots=True)
class Require:
    """The check `key` holds when `value`, or all of this bag, is in [low, high]. It narrows nothing."""

    key: object
    value: Operand
    low: int | float
    high: int | float
    guard: Guard = True


@dataclass(eq=False, slots=True)
class Stop:
    """The run ends. With a `refusal`, it goes on in a way that is not modelled, so no bound holds."""

    guard: Guard
    refusal: object = None


@dataclass(eq=False, slots=True)
class Loop:
    """Runs `body` once, and again while `again` came out true. `count` and `slots` are not in `body`.

    `endless`: nothing in the program limits the passes, so `--horizon` does.
    `resumes`: an outer loop hands the slots back, so its state follows one unbroken sequence of
    passes. Values from the body of that outer loop, and `count`, may then change between any two passes.
    """

    count: Node
    slots: list[Slot] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)
    again: Guard = True
    guard: Guard = True
    site: object = None
    endless: bool = False
    resumes: Loop | None = None
    preceded_by: list[Loop] = field(default_factory=list)  # loops whose passes begin that sequence


Statement: TypeAlias = Node | Observe | Require | Stop | Loop
