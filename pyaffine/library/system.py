"""Clocks, and the constants of `sys`. Each reading of a clock is an unknown number that is not negative."""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable

from pyaffine.circuit.kinds import FLOAT, INT, Kind
from pyaffine.circuit.nodes import Guard
from pyaffine.library.builtin.iterators import raise_error
from pyaffine.library.registry import Builtin, Table, Type, methods, table
from pyaffine.library.surroundings import Silent
from pyaffine.semantics import arithmetic
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import TEXT, Composite, Value


def _reading(m: Machine, kind: Kind, least: float = 0) -> Value:
    return arithmetic.fresh(m, least, math.inf, kind, "the clock")


for _time in (table("time"), table("utime")):
    _time.function("time monotonic perf_counter process_time")(lambda m: _reading(m, FLOAT))
    _time.function("time_ns monotonic_ns perf_counter_ns ticks_ms ticks_us ticks_cpu")(
        lambda m: _reading(m, INT)
    )
    # MicroPython's ticks wrap, at a size that depends on the board.
    _time.function("ticks_diff")(lambda m, new, old, /: _reading(m, INT, -math.inf))
    _time.function("ticks_add")(lambda m, ticks, delta, /: _reading(m, INT))
    _time.function("sleep sleep_ms sleep_us")(lambda m, length, /: None)


class Moment(Composite):
    """A `datetime` from the clock, or the `timedelta` between two. Nothing is known of either."""

    def __init__(self, label: str) -> None:
        self.label, self.types = label, (label,)

    def shape(self) -> Hashable:
        return self.label

    def parts(self) -> tuple[Value, ...]:
        return ()

    def with_parts(self, parts: tuple[Value, ...]) -> Composite:
        return self

    def truth(self, m: Machine) -> Guard:
        return self.label == "datetime" or self.cannot(m, "testing")

    def binary(self, m: Machine, op: str, other: Value, reflected: bool) -> Value:
        if op == "-" and isinstance(other, Moment) and self.label == other.label:
            return Moment("timedelta")
        if other is None:
            return NotImplemented
        m.refuse(f"`{op}` on a `{self.label}` is not supported", "take `.total_seconds()` of a difference")


_datetime = table("datetime").add("datetime", Type("datetime.datetime"))
_datetime.attributes["now"] = Builtin("datetime.now", lambda m, tz=None: Moment("datetime"))
_datetime.attributes["utcnow"] = Builtin("datetime.utcnow", lambda m: Moment("datetime"))
methods("datetime").method("timestamp")(lambda m, moment: _reading(m, FLOAT))
methods("datetime").method("isoformat strftime")(lambda m, moment, *looks, **options: TEXT)
methods("timedelta").method("total_seconds")(lambda m, span: _reading(m, FLOAT, -math.inf))

SYS = table("sys")
_floats = SYS.add("float_info", Table("sys.float_info"))
for _name in (
    "max",
    "min",
    "epsilon",
    "dig",
    "mant_dig",
    "max_exp",
    "min_exp",
    "max_10_exp",
    "min_10_exp",
    "radix",
):
    _floats.add(_name, getattr(sys.float_info, _name))
SYS.add("maxsize", sys.maxsize)
SYS.add("version_info", tuple(sys.version_info))
SYS.add("stdout", Silent("sys.stdout"))
SYS.add("stderr", Silent("sys.stderr"))
SYS.function("exit")(lambda m, status=None, /: raise_error(m, SystemExit))
