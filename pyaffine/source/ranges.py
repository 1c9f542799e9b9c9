"""The grammar that `--range`, `# pyaffine: range` and pyproject.toml share: `name[shape]=low:high`."""

import ast
import math
import operator
import re
import unicodedata
from collections.abc import Callable
from typing import Any

from pyaffine.errors import PyaffineError
from pyaffine.settings import GivenRange

__all__ = ["parse_name", "parse_number", "parse_range", "parse_ranges"]

_FORM = "write `x=-1:1` for a number, `x[]=-1:1` for a sequence, or `x[64]=-1:1` for a fixed length"
_MAX_BITS = 4096
_CONSTANTS = {"pi": math.pi, "tau": math.tau, "e": math.e, "inf": math.inf, "nan": math.nan}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
}


def parse_ranges(text: str) -> dict[str, GivenRange]:
    """One or more ranges, with spaces, commas or semicolons between them."""
    ranges: dict[str, GivenRange] = {}
    for item in re.split(r"[\s,;]+(?=[^\W\d][\w.]*\s*(?:\[[^\]]*\])?\s*=)", text.strip(" \t,;")):
        name, given = parse_range(item)
        if name in ranges:
            raise PyaffineError(f"`{name}` is given two ranges")
        ranges[name] = given
    return ranges


def parse_range(text: str) -> tuple[str, GivenRange]:
    match = re.fullmatch(r"([^=\[]+)(?:\[([^\]]*)\]\s*)?=([^:]+):([^:]+)", text.strip())
    if not match:
        raise PyaffineError(f"`{text}` is not a range", help=_FORM)
    name = parse_name(match[1])
    low, high = parse_number(match[3]), parse_number(match[4])
    if low != low or high != high:
        raise PyaffineError(f"the range of `{name}` has an end that is NaN", help="give two numbers")
    if low > high:
        raise PyaffineError(
            f"the range of `{name}` is reversed: {low} is above {high}",
            help=f"write the low end first: `{match[4].strip()}:{match[3].strip()}`",
        )
    return name, GivenRange(low, high, None if match[2] is None else _parse_shape(match[2]))


def parse_name(text: str) -> str:
    name = unicodedata.normalize("NFKC", text.strip())  # as Python does with identifiers
    if not all(part.isidentifier() for part in name.split(".")):
        raise PyaffineError(f"`{text.strip()}` is not the name of a parameter")
    return name


def _parse_shape(text: str) -> tuple[int | None, ...]:
    shape: list[int | None] = []
    for axis in map(str.strip, text.split(",")):
        if axis in ("", ":", "None"):
            shape.append(None)
        elif axis.isdecimal() and len(axis) < 19 and int(axis) > 0:
            shape.append(int(axis))
        else:
            raise PyaffineError(
                f"`{axis}` is not the length of an axis", help="write `x[]`, `x[64]` or `x[:,2]`"
            )
    if shape.count(None) > 1:
        raise PyaffineError(f"the shape `[{text}]` has more than one axis of unknown length")
    return tuple(shape)


def parse_number(text: str) -> int | float:
    """A number, or arithmetic on numbers, such as `2**15-1` or `-pi/2`."""
    try:
        return _evaluate(ast.parse(text.strip().replace("\N{MINUS SIGN}", "-"), mode="eval").body)
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError):
        raise PyaffineError(
            f"`{text.strip()}` is not a number", help="write it as in Python: `-0.5`, `1e-3`, `2**15-1`, `pi`"
        ) from None


def _evaluate(node: ast.expr) -> int | float:
    value: object = None
    match node:
        case ast.Constant():
            value = node.value
        case ast.Name(name) | ast.Attribute(ast.Name("math" | "np"), name):
            value = _CONSTANTS.get(name.lower())
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            value = _OPERATORS[type(op)](_evaluate(operand))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            first, second = _evaluate(left), _evaluate(right)
            if not isinstance(op, ast.Pow | ast.LShift) or abs(second) <= _MAX_BITS:
                value = _OPERATORS[type(op)](first, second)
    if type(value) is float or (type(value) is int and value.bit_length() <= _MAX_BITS):
        return value
    raise ValueError
