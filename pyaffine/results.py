"""The frozen records that an analysis returns. Reports see nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

CheckKind = Literal["range", "assert", "division", "domain", "index", "overflow", "unbounded"]
CheckStatus = Literal["proved", "within-tolerance", "unreachable", "violated", "unproved"]
FunctionStatus = Literal["analyzed", "unsupported", "incomplete"]


@dataclass(frozen=True)
class Place:
    """A span on one line. Lines and columns count characters from 1; `end_column` is exclusive."""

    file: str
    line: int
    column: int = 1
    end_column: int | None = None
    text: str = ""  # the whole source line


@dataclass(frozen=True)
class Claim:
    """A range that the code declares for a variable."""

    low: int | float
    high: int | float


@dataclass(frozen=True)
class Variable:
    """Every value that a name takes. An end with no bound is infinite."""

    low: int | float
    high: int | float
    type: str = "float"  # "bool", "int", "float", or a NumPy dtype's name
    line: int | None = None  # of its first assignment in the entry's file
    claim: Claim | None = None
    reached: tuple[float, float] | None = None  # how far inputs are known to drive it
    owed_to: Mapping[str, float] = field(default_factory=dict)  # shares of the width, summing to 1
    cause: str | None = None  # why an end has no bound


@dataclass(frozen=True)
class Check:
    kind: CheckKind
    status: CheckStatus
    place: Place
    message: str
    help: str | None = None
    value: int | float | None = None  # what a replay reached, when violated


@dataclass(frozen=True)
class Invariant:
    """What holds at the head of one loop."""

    place: Place
    scheme: str
    forms: Mapping[str, str]  # by variable, in the paper's notation


@dataclass(frozen=True)
class Envelope:
    """Bounds on the result at some passes of its loop."""

    passes: tuple[int, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


@dataclass(frozen=True)
class Response:
    """The worst inputs, sample by sample, and the result that they give."""

    inputs: Mapping[str, tuple[float, ...]]
    output: tuple[float, ...]


@dataclass(frozen=True)
class Region:
    """A convex polygon that holds two state variables together."""

    names: tuple[str, str]
    corners: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Plots:
    envelope: Envelope | None = None
    response: Response | None = None
    region: Region | None = None


@dataclass(frozen=True)
class FunctionResult:
    name: str
    place: Place  # of the `def`
    last_line: int
    status: FunctionStatus
    reason: str | None = None  # with `unsupported` and `incomplete`
    reason_place: Place | None = None
    help: str | None = None
    variables: Mapping[str, Variable] = field(default_factory=dict)
    checks: tuple[Check, ...] = ()
    assumptions: tuple[str, ...] = ()
    invariants: tuple[Invariant, ...] = ()
    plots: Plots = Plots()


@dataclass(frozen=True)
class Witness:
    """An input that drives a variable toward one end of its bound."""

    arguments: Mapping[str, object]  # numbers and nested lists, ready for `f(**arguments)`
    value: int | float  # what a replay reached
    bound: int | float
    # For an entry that keeps state: every call in order, as (name, arguments). A constructor comes first.
    calls: tuple[tuple[str, Mapping[str, object]], ...] = ()
    draws: tuple[float, ...] = ()  # what `random` must return, in order
