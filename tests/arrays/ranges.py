"""The bounds of a snippet alone, for tests that have many and need no verdicts."""

from support import FILE, whole_text

from pyaffine.analysis.tracing import trace_entry
from pyaffine.bounds import bound
from pyaffine.settings import Settings
from pyaffine.source.files import source_from_text


def ranges_of(text):
    """The bound of each variable of `f`."""
    settings = Settings(function="f")
    found = bound(trace_entry(source_from_text(whole_text(text), FILE), "f", settings).circuit, settings)
    assert not found.refusals, found.refusals[0].reason
    return {key[1]: tuple(ends) for key, ends in found.ranges.items() if len(key) == 2 and key[0] == "f"}
