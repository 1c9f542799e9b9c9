"""From an entry to its result: walks it into a circuit, bounds that, and replays what seems to fail."""

from pyaffine.analysis.entries import find_entries
from pyaffine.analysis.outcome import analyze_entry, find_witness

__all__ = ["analyze_entry", "find_entries", "find_witness"]
