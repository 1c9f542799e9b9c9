"""The frozen records that an analysis returns. Reports see nothing else."""

import math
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

    @property
    def is_bounded(self) -> bool:
        return -math.inf < self.low <= self.high < math.inf

    @property
    def is_integer(self) -> bool:
        return self.type.startswith(("bool", "int", "uint"))

    @property
    def is_signed(self) -> bool:
        """Whether its word needs a sign bit, or is claimed to have one."""
        return self.low < 0 or (self.claim is not None and self.claim.low < 0)

    @property
    def integer_bits(self) -> int | None:
        """The least m >= 0 with -2**m <= low and high < 2**m: the m of Qm.n, sign not counted."""
        if not self.is_bounded:
            return None
        return max(math.floor(self.high), -math.floor(self.low) - 1, 0).bit_length()

    @property
    def word_length(self) -> int | None:
        """The bits of the shortest word that holds an integer variable, sign included."""
        bits = self.integer_bits
        return max(bits + self.is_signed, 1) if self.is_integer and bits is not None else None

    @property
    def headroom_bits(self) -> float | None:
        """How often the variable could double and stay within its claim. Negative when it does not fit."""
        if self.claim is None or not self.is_bounded or not self.claim.low <= 0 <= self.claim.high:
            return None
        sides = [(self.claim.high, self.high), (-self.claim.low, -self.low)]
        spare = [_log2_ratio(limit, peak) for limit, peak in sides if peak > 0]
        return min(spare) if spare and math.isfinite(min(spare)) else None

    @property
    def headroom_db(self) -> float | None:
        bits = self.headroom_bits
        return None if bits is None else bits * 20 * math.log10(2)

    @property
    def reached_share(self) -> float | None:
        """The share of the bound's width that inputs are known to cover. Near 1, the bound is tight."""
        if self.reached is None or not self.is_bounded or self.low == self.high:
            return None
        try:
            covered = min(self.reached[1], self.high) - max(self.reached[0], self.low)
            share = max(covered, 0) / (self.high - self.low)
        except OverflowError:
            return None
        return share if math.isfinite(share) else None


def _log2_ratio(limit: int | float, peak: int | float) -> float:
    """Negative whenever the peak is past the limit, even by one unit of a 64-bit word."""
    bits = math.log2(limit) - math.log2(peak) if limit else -math.inf
    return min(bits, -math.ulp(0)) if peak > limit else max(bits, 0.0)


@dataclass(frozen=True)
class Check:
    kind: CheckKind
    status: CheckStatus
    place: Place
    message: str
    help: str | None = None
    value: int | float | None = None  # what a replay reached, when violated
    suppressed: bool = False  # by a `# pyaffine: ignore[...]` comment

    @property
    def passed(self) -> bool:
        return self.status not in ("violated", "unproved")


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
class Finding:
    """A check that fails, an entry that is not analyzed, or a suppression that is not needed."""

    kind: CheckKind | Literal["unsupported", "incomplete", "stale-ignore"]
    status: CheckStatus | None  # of a check
    place: Place
    message: str
    help: str | None = None
    function: str | None = None  # the entry
    suppressed: bool = False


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
    arithmetic: str = "machine"
    suppressed: bool = False  # its being `unsupported` or `incomplete`

    @property
    def problems(self) -> tuple[Finding, ...]:
        """Its findings, with those that are suppressed."""
        found = [
            Finding(c.kind, c.status, c.place, c.message, c.help, self.name, c.suppressed)
            for c in self.checks
            if not c.passed
        ]
        if self.status != "analyzed":
            place, reason = self.reason_place or self.place, self.reason or self.status
            found.append(Finding(self.status, None, place, reason, self.help, self.name, self.suppressed))
        return tuple(found)


@dataclass(frozen=True)
class Witness:
    """An input that drives a variable toward one end of its bound."""

    arguments: Mapping[str, object]  # numbers and nested lists, ready for `f(**arguments)`
    value: int | float  # what a replay reached
    bound: int | float
    # For an entry that keeps state: every call in order, as (name, arguments). A constructor comes first.
    calls: tuple[tuple[str, Mapping[str, object]], ...] = ()
    draws: tuple[float, ...] = ()  # what `random` must return, in order


@dataclass(frozen=True)
class Failure:
    """A file or an entry that gave no result: the user's to mend, or a bug if it has a traceback."""

    message: str
    place: Place | None = None
    help: str | None = None
    traceback: str | None = None


@dataclass(frozen=True)
class Report:
    """One whole run."""

    functions: tuple[FunctionResult, ...] = ()
    errors: tuple[Failure, ...] = ()
    stale_ignores: tuple[Finding, ...] = ()
    files: int = 0  # looked at
    excluded: int = 0  # named, but excluded by the settings
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the lines of files with entries
    arithmetic: str = "machine"  # "real" if any result rests on it

    @property
    def problems(self) -> tuple[Finding, ...]:
        """Findings and suppressed ones, by place. What several entries meet in one helper counts once."""
        unique: dict[object, Finding] = {}
        for found in (*(p for function in self.functions for p in function.problems), *self.stale_ignores):
            unique.setdefault((found.place, found.kind, found.status, found.message), found)
        return tuple(sorted(unique.values(), key=lambda f: (f.place.file, f.place.line, f.place.column)))

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(found for found in self.problems if not found.suppressed)

    @property
    def exit_status(self) -> int:
        return 2 if self.errors else 1 if self.findings else 0
