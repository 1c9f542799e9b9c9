"""Checks the analysis settings that a user gives, by flag, in pyproject.toml or through the API."""

import ast
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from pyaffine.errors import PyaffineError, suggestion
from pyaffine.settings import Arithmetic, GivenRange, Join, Scheme, Settings
from pyaffine.source.ranges import parse_name, parse_number, parse_range, parse_ranges

__all__ = ["KEYS", "TYPES", "Choices", "apply_choices", "one_of", "read_choice", "whole_number"]

Choices = Mapping[str, Any]  # checked values, by key

TYPES = (
    *("bool", "int", "float", "float16", "float32", "float64"),
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)
_SCHEME_KEYS = ("unroll", "cycle", "join", "widen-after")
_TABLES = {"range": "ranges", "set": "values", "type": "types"}


def one_of(known: Sequence[str], value: object) -> str:
    if not isinstance(value, str) or value not in known:
        raise PyaffineError(f"`{value}` is not one of {', '.join(known)}", help=suggestion(str(value), known))
    return value


def whole_number(least: int, value: object, most: int = 10**30) -> int:
    number = parse_number(value) if isinstance(value, str) else value
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    if type(number) is not int or number < least:
        raise PyaffineError(f"`{value}` is not a whole number of at least {least}")
    if number > most:
        raise PyaffineError(f"`{value}` is above the limit of {most:,}")
    return number


def _tolerance(value: object) -> float:
    number = parse_number(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float) or not 0 <= number < 1:
        raise PyaffineError(f"`{value}` is not a share from 0 to below 1", help="the default is 1e-9")
    return float(number)


def _texts(value: object, example: str) -> list[str]:
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise PyaffineError(f"`{value}` is neither a table nor a list of texts such as `{example}`")
    return list(items)


def _pairs(value: object, example: str) -> Iterator[tuple[str, str]]:
    for item in _texts(value, example):
        name, equals, text = item.partition("=")
        if not equals or not text.strip():
            raise PyaffineError(f"`{item}` has no value", help=f"write it as `{example}`")
        yield parse_name(name), text.strip()


def _ranges(value: object) -> dict[str, GivenRange]:
    if isinstance(value, Mapping):
        return dict(parse_range(f"{name}={_ends(name, ends)}") for name, ends in value.items())
    ranges: dict[str, GivenRange] = {}
    for item in _texts(value, "x=-1:1"):
        for name, given in parse_ranges(item).items():
            if ranges.setdefault(name, given) != given:
                raise PyaffineError(f"`{name}` is given two ranges")
    return ranges


def _ends(name: object, ends: object) -> str:
    if isinstance(ends, str):
        return ends
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise PyaffineError(f"the range of `{name}` is not a pair of ends", help="write it as `[-1, 1]`")
    low, high = (float(end) if hasattr(end, "dtype") and end.dtype.kind == "f" else end for end in ends)
    return f"{low}:{high}"


def _values(value: object) -> dict[str, object]:
    if isinstance(value, Mapping):
        return {parse_name(str(name)): _plain(name, item) for name, item in value.items()}
    return {name: _plain(name, _literal(text)) for name, text in _pairs(value, "gain=0.5")}


def _literal(text: str) -> object:
    """A Python literal, arithmetic on numbers, or a bare word, which the shell has robbed of its quotes."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    try:
        return parse_number(text)
    except PyaffineError:
        if re.fullmatch(r"[^\W\d][\w-]*", text):
            return text
    raise PyaffineError(f"`{text}` is not a literal", help="write it as in Python: `0.5`, `[1, 2]`, `'low'`")


def _plain(name: object, value: object) -> object:
    """A copy of a literal value."""
    if isinstance(value, float) and math.isnan(value):
        raise PyaffineError(f"the value of `{name}` is NaN")
    if value is None or type(value) in (bool, int, float, complex, str):
        return value
    if isinstance(value, float):
        return float(value)
    if isinstance(value, list | tuple):
        items = [_plain(name, item) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if isinstance(value, dict):
        return {key: _plain(name, item) for key, item in value.items()}
    raise PyaffineError(
        f"the value of `{name}` is of type {type(value).__name__}",
        help="give a number, a string, None, or a list, tuple or dict of them",
    )


def _types(value: object) -> dict[str, str]:
    pairs = value.items() if isinstance(value, Mapping) else _pairs(value, "x=int16")
    return {
        parse_name(str(name)): one_of(
            TYPES, re.sub(r"^(np|numpy)\.", "", getattr(kind, "__name__", str(kind)))
        )
        for name, kind in pairs
    }


_READERS: dict[str, Callable[[object], object]] = {
    "range": _ranges,
    "set": _values,
    "type": _types,
    "arithmetic": partial(one_of, get_args(Arithmetic)),
    "horizon": partial(whole_number, 1),
    "tolerance": _tolerance,
    "effort": partial(whole_number, 1, most=10**6),
    "unroll": partial(whole_number, 0, most=10**6),
    "cycle": partial(whole_number, 1, most=10**6),
    "join": partial(one_of, get_args(Join)),
    "widen-after": partial(whole_number, 0, most=10**6),
}
KEYS = tuple(_READERS)


def read_choice(key: str, value: object, label: str) -> object:
    """The checked value of one setting. `label` names it in an error, as the user wrote it."""
    try:
        return _READERS[key](value)
    except PyaffineError as error:
        raise PyaffineError(f"{label}: {error.message}", help=error.help) from None


def apply_choices(settings: Settings, choices: Choices) -> Settings:
    """Later choices win. Ranges, values and types merge name by name."""
    changes: dict[str, Any] = {}
    for key, value in choices.items():
        if key in _TABLES:
            changes[_TABLES[key]] = {**getattr(settings, _TABLES[key]), **value}
        elif key in _SCHEME_KEYS:
            scheme = changes.get("scheme") or settings.scheme or Scheme()
            changes["scheme"] = replace(scheme, **{key.replace("-", "_"): value})
        else:
            changes[key] = value
    return replace(settings, **changes) if changes else settings
