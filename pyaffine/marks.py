"""What users write inside `Annotated[...]`. Marks do nothing when the program runs."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Range:
    """A closed range. `shape` is a length, or a shape with at most one unknown (`None`) axis."""

    low: float
    high: float
    _: KW_ONLY
    shape: int | tuple[int | None, ...] | None = None


@dataclass(frozen=True)
class Signed:
    """The range of a two's-complement word."""

    bits: int
    _: KW_ONLY
    shape: int | tuple[int | None, ...] | None = None


@dataclass(frozen=True)
class Unsigned:
    """The range of an unsigned word."""

    bits: int
    _: KW_ONLY
    shape: int | tuple[int | None, ...] | None = None
