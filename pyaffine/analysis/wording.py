"""Numbers and places as they appear in messages."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from astroid import nodes

from pyaffine.results import Place
from pyaffine.source.files import source_of


def place_of(site: object, otherwise: Place) -> Place:
    return source_of(site).place(site) if isinstance(site, nodes.NodeNG) else otherwise


def line_of(site: object, beside: Place) -> str:
    place = place_of(site, beside)
    return f"line {place.line}" + ("" if place.file == beside.file else f" of {place.file}")


def rounded(value: int | float, up: bool, digits: int = 7) -> str:
    if (isinstance(value, int) and abs(value) < 10**40) or value in (math.inf, -math.inf):
        return str(value)
    decimal = Context(digits, ROUND_CEILING if up else ROUND_FLOOR).create_decimal(Decimal(value))
    return f"{decimal:.{digits}g}" if isinstance(value, int) else f"{float(decimal):.{digits}g}"


def outward(low: int | float, high: int | float) -> str:
    return f"[{rounded(low, False)}, {rounded(high, True)}]"


def exact(value: int | float) -> str:
    return rounded(value, value > 0) if isinstance(value, int) else repr(value).removesuffix(".0")


def beyond(value: int | float, limit: int | float) -> str:
    """A value that was reached, with digits enough to show that it is past `limit`."""
    short = rounded(value, up=value < limit)
    return short if isinstance(value, int) or (float(short) - limit) * (value - limit) > 0 else exact(value)
