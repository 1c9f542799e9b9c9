"""Bounds every value of a circuit, over all runs. docs/method.md says how, and why the bounds hold."""

from pyaffine.bounds.concrete import Stimulus
from pyaffine.bounds.result import Bounds, bound

__all__ = ["Bounds", "Stimulus", "bound"]
