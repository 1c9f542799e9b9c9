"""Numbers as people read them. A printed bound, read back as a Python number, still holds."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

__all__ = ["format_end", "format_range", "format_value"]

_DIGITS = 6
_LONGEST_INTEGER = 10**24


def format_range(low: int | float, high: int | float) -> str:
    if low == high and (isinstance(low, float) or abs(low) < _LONGEST_INTEGER):
        return format_value(low)
    digits = _digits_for(low, high)
    return f"[{format_end(low, up=False, digits=digits)}, {format_end(high, up=True, digits=digits)}]"


def format_value(value: int | float) -> str:
    """One number, in full."""
    if isinstance(value, int):
        return format_end(value, up=value > 0)
    return repr(float(value) + 0.0).removesuffix(".0")


def format_end(value: int | float, *, up: bool, digits: int = _DIGITS) -> str:
    if isinstance(value, int):
        if abs(value) < _LONGEST_INTEGER:
            return str(int(value))
        exact = Decimal(value)
    elif not math.isfinite(value):
        return repr(float(value))
    else:
        # The shortest text that reads back as this float, so that 0.1 prints as 0.1.
        exact = Decimal(repr(float(value) + 0.0))
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR, Emax=10**9)
    rounded = context.normalize(exact)
    return f"{rounded:f}" if -5 <= rounded.adjusted() < digits + 1 else f"{rounded:e}"


def _digits_for(low: int | float, high: int | float) -> int:
    """More digits for a narrow range far from zero, so that rounding does not swamp its width."""
    if isinstance(low, int) or isinstance(high, int) or not 0 < high - low < math.inf:
        return _DIGITS
    lost = math.log10(max(abs(low), abs(high)) / (high - low))
    return min(max(_DIGITS, math.ceil(lost) + 3), 17)
