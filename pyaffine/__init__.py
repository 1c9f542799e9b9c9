"""Proved ranges for numeric Python code."""

from pyaffine.marks import Range, Signed, Unsigned

__all__ = ["Range", "Signed", "Unsigned"]
