"""Bounds for every signal of a linear network, over all time. docs/linear-solver.md says why they hold."""

from pyaffine.loops.linear.network import Delay, Fixed, Signal, Start, Sum
from pyaffine.loops.linear.solution import Solution, solve
from pyaffine.loops.linear.witness import Worst

__all__ = ["Delay", "Fixed", "Signal", "Solution", "Start", "Sum", "Worst", "solve"]
