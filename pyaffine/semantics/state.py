"""One path's view of the heap. Forking is cheap: contents are copied when first written."""

from __future__ import annotations

from typing import Any, NamedTuple

from pyaffine.circuit.builder import Path
from pyaffine.semantics.values import Mutable, Value


class State:
    __slots__ = ("changed", "epoch", "lineage", "owned", "path", "truths")

    def __init__(self, epoch: int, parent: State | None = None) -> None:
        self.epoch = epoch
        self.lineage: int = (parent.lineage if parent else 1) | 1 << epoch  # a bit per epoch that led here
        self.changed: dict[Mutable, Any] = dict(parent.changed) if parent else {}
        self.owned: set[Mutable] = set()  # contents that no other state shares
        self.path: Path = parent.path if parent else ()
        self.truths: Path = parent.truths if parent else ()  # the latest tests known to hold

    def content(self, target: Mutable) -> Any:
        return self.changed.get(target, target.content)

    def has(self, target: Mutable) -> bool:
        """Whether the object had been made when this state was current."""
        return bool(self.lineage >> target.born & 1)

    def replace(self, target: Mutable, content: Any) -> None:
        if target.born == self.epoch:
            target.content = content
        else:
            self.changed[target] = content
            self.owned.add(target)


class Outcome(NamedTuple):
    """A path that waits at `target`: the end of a call, of a loop, or a handler."""

    target: object
    state: State
    value: Value
