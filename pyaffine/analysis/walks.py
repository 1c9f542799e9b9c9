"""Starts a walk of one file, and starts it over for as long as it learns that a shortcut was wrong."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar
from warnings import catch_warnings

import numpy as np

from pyaffine.library import Models
from pyaffine.semantics import limits
from pyaffine.semantics.control import Dead, Hints, OverBudget, Refusal, Restart
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.modules import Module, Modules
from pyaffine.semantics.scopes import Frame, Scope
from pyaffine.settings import Settings
from pyaffine.source.files import SourceFile

Found = TypeVar("Found")


def walk(
    source: SourceFile,
    settings: Settings,
    hints: Hints,
    names: set[str],
    run: Callable[[Machine, Module], Found],
) -> Found:
    """Calls `run` once `names` are defined in the file. Raises `OverBudget`."""
    spent = 0
    for _ in range(limits.MOST_RESTARTS):
        m = Machine(settings, Models(), hints)
        m.steps = spent
        m.modules = Modules(m, source)
        m.frame = Frame(Scope(m, None))
        # Constants may overflow or divide by zero; the walk reports that in its own way.
        with np.errstate(all="ignore"), catch_warnings(action="ignore"), suppress(Restart):
            try:
                module = m.modules.load(source.path, names)
            except Dead:
                raise OverBudget(Refusal("the top of this file cannot be worked out", m.site)) from None
            m.frame = Frame(module.scope)
            return run(m, module)
        spent = m.steps
    raise OverBudget(Refusal("too many of this code's objects change their shape", m.site))
