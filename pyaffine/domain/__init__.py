"""Perturbed affine forms (Goubault and Putot), with sound rounding. The manual is docs/domain.md.

Names load on first use, so that the analyzer pays only for the modules that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyaffine.domain.algebra import evaluate, paper_product, sqrt
    from pyaffine.domain.form import Form, Symbols, condense, noise, shift
    from pyaffine.domain.interval import Interval
    from pyaffine.domain.joins import delta, mlb, mub, nabla, widen
    from pyaffine.domain.joint import joint_contains, joint_polygon, joint_range
    from pyaffine.domain.order import distance, in_generic_position, is_below, is_computationally_below

__all__ = [
    "Form",
    "Interval",
    "Symbols",
    "condense",
    "delta",
    "distance",
    "evaluate",
    "in_generic_position",
    "is_below",
    "is_computationally_below",
    "joint_contains",
    "joint_polygon",
    "joint_range",
    "mlb",
    "mub",
    "nabla",
    "noise",
    "paper_product",
    "shift",
    "sqrt",
    "widen",
]

# Cheapest first.
_MODULES = ("interval", "form", "order", "joins", "joint", "algebra")


def __getattr__(name: str) -> object:
    for module in _MODULES if name in __all__ else ():
        found = getattr(import_module(f"{__name__}.{module}"), name, None)
        if found is not None:
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
