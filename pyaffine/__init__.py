"""Proved ranges for numeric Python code."""

from typing import TYPE_CHECKING

from pyaffine.marks import Range, Signed, Unsigned
from pyaffine.version import VERSION as __version__

if TYPE_CHECKING:
    from pyaffine.api import Analysis, analyze
    from pyaffine.errors import PyaffineError
    from pyaffine.results import Check, Finding, FunctionResult, Variable

__all__ = [
    "Analysis",
    "Check",
    "Finding",
    "FunctionResult",
    "PyaffineError",
    "Range",
    "Signed",
    "Unsigned",
    "Variable",
    "__version__",
    "analyze",
]

# Annotated code imports this package each time it runs, so all but the marks is loaded on first use.
_HOMES = {
    **dict.fromkeys(("Analysis", "analyze"), "api"),
    **dict.fromkeys(("Check", "Finding", "FunctionResult", "Variable"), "results"),
    "PyaffineError": "errors",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'pyaffine' has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module(f"pyaffine.{_HOMES[name]}"), name)

    def __dir__():
        return __all__
