"""What the user asked for, after flags and pyproject.toml are merged."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Arithmetic = Literal["machine", "real"]
Join = Literal["nabla", "mub"]
Side = Literal["low", "high"]


@dataclass(frozen=True)
class GivenRange:
    """One `--range`, or one item of a `# pyaffine: range` comment."""

    low: int | float
    high: int | float
    shape: tuple[int | None, ...] | None = None  # None: follows from use; `x[]=` is (None,)


@dataclass(frozen=True)
class Scheme:
    """The paper's (i, c, join) scheme, forced."""

    unroll: int = 0
    cycle: int = 1
    join: Join = "nabla"
    widen_after: int | None = None


@dataclass(frozen=True)
class Settings:
    function: str | None = None
    ranges: Mapping[str, GivenRange] = field(default_factory=dict)
    values: Mapping[str, object] = field(default_factory=dict)
    types: Mapping[str, str] = field(default_factory=dict)  # "int", "float", "bool" or a NumPy dtype
    arithmetic: Arithmetic = "machine"
    horizon: int | None = None
    tolerance: float = 1e-9
    scheme: Scheme | None = None
    effort: int = 1  # multiplies every work budget
    plots: bool = False
