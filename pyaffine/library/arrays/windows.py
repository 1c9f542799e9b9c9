"""Windows. One of unknown length is any number between its least value and its peak."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyaffine.circuit.nodes import Node
from pyaffine.library.arrays.entering import function, on_constants
from pyaffine.library.arrays.operands import FLOAT64, fixed, really
from pyaffine.library.arrays.views import KINDS, new_strip, surveyed
from pyaffine.semantics import arithmetic, comparing, operators, sequences
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Value

MARGIN = 1e-14  # for the rounding of a few cosines
# The first and the last cannot be negative: a rounded cosine is at least -1, and a rounded |n| / M at most 1.
LEAST = {"hanning": 0.0, "hamming": 0.08 - MARGIN, "blackman": -MARGIN, "bartlett": 0.0}


def _window(name: str) -> Callable[..., Value]:
    def model(m: Machine, M: Value) -> Value:
        if not isinstance(M, Node):
            sequences.check_size(m, really(m, int, fixed(m, M, "the length")))
            return on_constants(m, getattr(np, name), [M], {})
        count = comparing.extreme(m, "max", operators.index(m, M), 0)
        top = 1.0 if LEAST[name] == 0 else 1 + MARGIN
        lane = surveyed(
            m,
            FLOAT64,
            lambda _: arithmetic.fresh(m, LEAST[name], top, KINDS[FLOAT64], "approximation"),
            count,
        )
        return new_strip(m, [lane], (1,), 0, count, FLOAT64)

    return model


for _name in LEAST:
    function(_name)(_window(_name))
