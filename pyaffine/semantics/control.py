"""How a path ends, and how the walk starts over."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from astroid import nodes


class Dead(Exception):
    """The current path goes no further here: it returned, broke out, raised or was refused."""


class Restart(Exception):
    """A shortcut proved wrong. `Hints` now rules it out, and the whole walk runs again."""


class NotConstant(Exception):
    """A value depends on an input, or has no plain Python twin."""


@dataclass(frozen=True)
class Refusal:
    reason: str
    site: nodes.NodeNG | None
    help: str | None = None


class OverBudget(Exception):
    """The walk as a whole is past a limit."""

    def __init__(self, refusal: Refusal) -> None:
        self.refusal = refusal


@dataclass
class Hints:
    """What earlier walks of this entry learnt."""

    peeled: dict[Any, int] = field(default_factory=dict)  # passes to run before a loop's invariant
    live: set[tuple[Any, str]] = field(default_factory=set)  # (loop, name) read after it changed shape
    apart: set[Any] = field(default_factory=set)  # branches whose objects have aliases
    exact_kinds: bool = False  # the code can tell an int from a float, or Python's from NumPy's
    wanted: dict[Any, set[str]] = field(default_factory=dict)  # names needed from each module
