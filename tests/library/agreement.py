"""Holds a model against the real function: on constants, on signals that barely move, and on whole ranges."""

import re
import textwrap

from support import analyze, assert_sound, bounds, really_reached

IMPORTS = """\
import abc, array, bisect, cmath, collections, contextlib, copy, ctypes, dataclasses, enum, functools
import itertools, logging, numbers, operator, random, statistics, sys, time, types, typing, warnings
from collections import deque
from dataclasses import dataclass, field
def mix(values):
    total, weight = 0.0, 1.0
    for value in values:
        total, weight = total + weight * value, weight * 1.25
    return total
"""
# By parameter: its type, a whole range, and a point in it.
PARAMETERS = {
    "x": ("float", (-1, 1), 0.3),
    "y": ("float", (-1, 1), -0.6),
    "u": ("float", (0.25, 4), 1.7),
    "n": ("int", (-300, 300), -37),
    "k": ("int", (1, 9), 5),
    "xs": ("list[float]", (-1, 1), None),
}


def program(body, limits=lambda kind, whole, point: whole):
    """An entry around an expression or a block, with the parameters that it mentions."""
    body = textwrap.dedent(body).strip()
    head, _, body = body.rpartition("---\n")
    body = body if re.search(r"\b(return|yield)\b", body) else f"return {body}"
    names = [name for name in PARAMETERS if re.search(rf"(?<![\w.]){name}\b", body)] or ["x"]
    parameters = ", ".join(
        f"{name}: Annotated[{PARAMETERS[name][0]}, Range{limits(*PARAMETERS[name])}]" for name in names
    )
    return f"{IMPORTS}{head}def f({parameters}):\n{textwrap.indent(body, '    ')}\n"


def at_a_point(kind, whole, point):
    return (point, point)


def near_a_point(kind, whole, point):
    return (point, point + (1 if kind == "int" else 1e-9))


def assert_agrees(body, exact=True):
    """`exact`: whether the model follows a signal closely, or only covers it."""
    assert_sound(program(body), runs=6)
    for limits in (at_a_point, near_a_point) if exact else (at_a_point,):
        text = program(body, limits)
        low, high = bounds(analyze(text))
        least, most = really_reached(text, runs=1 if limits is at_a_point else 6)[0]["return"]
        room = 0 if limits is at_a_point else 1e-5 * max(abs(least), abs(most), 1)
        assert least - room <= low <= least and most <= high <= most + room, (limits, low, high, least, most)


def assert_within(body, low, high):
    """It is sound, and no wider than this."""
    result = assert_sound(program(body), runs=12)
    least, most = bounds(result)
    room = 1e-6 * (high - low)
    assert low - room <= least and most <= high + room, (least, most)
    return result


def assert_refused(body, words):
    result = analyze(program(body))
    assert result.status == "unsupported" and words in result.reason, result.reason


def first_line(body):
    return (
        textwrap.dedent(body).strip().rpartition("---\n")[2].partition("\n")[0][:60]
        if isinstance(body, str)
        else None
    )
