"""Invariants of a step function over numeric state, and the search that tightens a bound."""
