"""Analyzes a snippet, and runs it for real under a tracer to see that its bounds hold."""

import inspect
import itertools
import math
import random
import sys
import textwrap
import types
import typing
import warnings
from collections import deque
from collections.abc import Iterator

import annotated_types
import numpy as np

from pyaffine import Range, Signed, Unsigned
from pyaffine.analysis import analyze_entry
from pyaffine.settings import Settings
from pyaffine.source.depth import with_deep_stack
from pyaffine.source.files import source_from_text

PRELUDE = """\
import math
from collections.abc import Iterable, Iterator
from typing import Annotated
import numpy as np
from pyaffine import Range, Signed, Unsigned
Sample = Annotated[float, Range(-1, 1)]
Unit = Annotated[float, Range(0, 1)]
Signal = Iterable[Sample]
Samples = Annotated[list[float], Range(-1, 1)]
Block = Annotated[np.ndarray, Range(-1, 1)]
Int16 = Annotated[int, Signed(16)]
"""
FILE = "snippet.py"
MOST_OUTPUTS = 300


def whole_text(text):
    text = textwrap.dedent(text)
    return text if "from __future__" in text else PRELUDE + text


def analyze(text, name="f", **settings):
    """The result for one entry of a snippet, which may use the names in PRELUDE."""
    source = source_from_text(whole_text(text), FILE)
    return with_deep_stack(lambda: analyze_entry(source, name, Settings(function=name, **settings)))


def bounds(result, variable="return"):
    assert result.status == "analyzed", f"{result.reason} ({result.reason_place})"
    found = result.variables[variable]
    return found.low, found.high


def assert_close(result, low, high, variable="return", share=1e-4):
    """The bound holds [low, high], and is wider by at most this share."""
    least, most = bounds(result, variable)
    room, noise = share * max(high - low, 1e-9), 1e-12 * max(abs(low), abs(high))
    assert low - room <= least <= low + noise and high - noise <= most <= high + room, (least, most)


def findings(result):
    return [(check.kind, check.status) for check in result.checks if not check.passed]


def load(text):
    module = sys.modules["snippet"] = types.ModuleType("snippet")
    exec(compile(whole_text(text), FILE, "exec"), module.__dict__)
    return module


class Inputs:
    """Draws arguments from annotations: corners, waves and noise."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.style = seed % 6
        self.length = self.random.choice([1, 2, 3, 5, 20, 40, 100])
        self.half_period = self.random.choice([1, 2, 3, 5, 9])
        self.drawn = 0

    def number(self, kind, low, high):
        self.drawn += 1
        pick = self.random
        middle = (
            pick.randint(low, high) if isinstance(low, int) and is_integral(kind) else pick.uniform(low, high)
        )
        wave = (low, high)[self.drawn // self.half_period % 2]
        zero = min(max(0, low), high)
        value = [high, low, pick.choice([low, high]), middle, wave, pick.choice([low, high, zero, middle])][
            self.style
        ]
        return kind(value)

    def of(self, hint, limits=None, shape=None):
        origin, args = typing.get_origin(hint) or hint, typing.get_args(hint)
        if origin is typing.Annotated:
            for mark in args[1:]:
                limits, shape = limits_of(mark) or limits, getattr(mark, "shape", None) or shape
            return self.of(args[0], limits, shape)
        if origin in (typing.Union, types.UnionType):
            return self.of(args[0], limits, shape)
        if origin is tuple and args[-1] is not Ellipsis:
            return tuple(self.of(arg, limits) for arg in args)
        sizes = [
            self.length if size is None else size for size in (shape if type(shape) is tuple else [shape])
        ]
        if origin is np.ndarray or getattr(origin, "__name__", "") == "NDArray":
            kind = (typing.get_args(args[-1]) or args[-1:])[0] if args else np.float64
            return np.array([self.of(kind, limits) for _ in range(math.prod(sizes))], kind).reshape(sizes)
        if args:
            nested = typing.get_origin(args[0]) is not None and "list" in repr(args[0])
            values = [
                self.of(args[0], limits)
                for _ in range(min(sizes[0], 4) if nested and not shape else sizes[0])
            ]
            return iter(values) if origin is Iterator else tuple(values) if origin is tuple else values
        if limits is None:
            limits = (0, 1) if hint is bool else (int(np.iinfo(hint).min), int(np.iinfo(hint).max))
        return self.number(hint, *limits)

    def arguments(self, function):
        hints = typing.get_type_hints(function, include_extras=True)
        parameters = inspect.signature(function).parameters
        return {
            name: self.of(hints[name])
            for name, parameter in parameters.items()
            if name in hints and (parameter.default is parameter.empty or "Annotated" in repr(hints[name]))
        }


def is_integral(kind):
    return issubclass(kind, (int, np.integer))


def limits_of(mark):
    if isinstance(mark, Range):
        return mark.low, mark.high
    if isinstance(mark, (Signed, Unsigned)):
        low = -(2 ** (mark.bits - 1)) if isinstance(mark, Signed) else 0
        return low, low + 2**mark.bits - 1
    return (mark.ge, mark.le) if isinstance(mark, annotated_types.Interval) else None


def numbers_in(value, depth=0):
    if isinstance(value, (int, float, np.integer, np.floating, np.bool_)):
        yield value.item() if isinstance(value, np.generic) else value
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield from (value.min().item(), value.max().item()) if value.size else ()
    elif isinstance(value, (list, deque)) and set(map(type, value)) == {float}:
        yield from (min(value), max(value))
    elif isinstance(value, (list, tuple, deque, dict)) and depth < 4:
        for part in value.values() if isinstance(value, dict) else value:
            yield from numbers_in(part, depth + 1)


class Tracer:
    """Collects the least and the greatest value of each variable of one function."""

    def __init__(self, function, skipped=()):
        self.code = inspect.unwrap(getattr(function, "py_func", function)).__code__
        self.seen = {}
        self.instance = None
        self.skipped = skipped

    def note(self, name, value):
        for number in numbers_in(value) if name not in self.skipped else ():
            if number == number:
                low, high = self.seen.get(name, (number, number))
                self.seen[name] = (min(low, number), max(high, number))

    def __call__(self, frame, event, argument):
        if frame.f_code is not self.code:
            return None
        for name, value in frame.f_locals.items():
            if name in self.own_names:
                self.note(name, value)
        for name, value in getattr(self.instance, "__dict__", {}).items():
            self.note(f"self.{name}", value)
        return self

    @property
    def own_names(self):
        # From Python 3.12 a comprehension's variables show among the function's.
        return set(self.code.co_varnames + self.code.co_cellvars) - set(self.skipped)

    def run(self, function, arguments):
        before = sys.gettrace()
        sys.settrace(self)
        try:
            result = function(**arguments)
            for value in itertools.islice(result, MOST_OUTPUTS) if isinstance(result, Iterator) else [result]:
                self.note("return", value)
        finally:
            sys.settrace(before)


def really_reached(text, name="f", runs=18, skipped=()):
    """The extremes of each variable over some real runs, and the exceptions that they raised."""
    seen, errors = {}, []
    for seed in range(runs):
        module, inputs = load(text), Inputs(seed)
        random.seed(seed)
        holder, _, last = name.rpartition(".")
        cls = getattr(module, holder) if holder else None
        tracer = Tracer(getattr(cls or module, last), skipped)
        tracer.seen = seen
        with warnings.catch_warnings(action="ignore"):
            try:
                tracer.instance = cls and cls(**inputs.arguments(cls.__init__))
                function = getattr(tracer.instance if cls else module, last)
                for _ in range(inputs.random.choice([3, 60]) if cls and inputs.length < 100 else 3):
                    tracer.run(function, inputs.arguments(function))
            except (ArithmeticError, LookupError, ValueError, AssertionError, StopIteration) as error:
                errors.append(error)
    return seen, errors


def assert_sound(text, name="f", runs=18, skipped=(), **settings):
    """Every value of every real run lies in its bound. `skipped` names variables that hold unset memory."""
    result = analyze(text, name, **settings)
    assert result.status == "analyzed", f"{result.reason} ({result.reason_place})"
    seen, errors = really_reached(text, name, runs, skipped)
    assert seen, errors
    for variable, (least, most) in seen.items():
        if variable in result.variables or variable == "return" or sys.version_info < (3, 12):
            low, high = bounds(result, variable)
            assert low <= least and most <= high, (
                f"`{variable}` reaches [{least}, {most}], bound [{low}, {high}]"
            )
    raised = [error for error in errors if isinstance(error, (ZeroDivisionError, IndexError, AssertionError))]
    assert not raised or findings(result) or "raise " in text, (
        f"every check passed, yet a run raised {raised[0]!r}"
    )
    return result
