"""Programs and hand-built results that several tests share."""

import math
import subprocess
import sys
from pathlib import Path

from pyaffine.results import (
    Check,
    Claim,
    Envelope,
    Failure,
    Finding,
    FunctionResult,
    Invariant,
    Place,
    Plots,
    Region,
    Report,
    Response,
    Variable,
)

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "pyaffine"]

HEADER = """\
from collections.abc import Iterable, Iterator
from typing import Annotated
from pyaffine import Range, Signed

Sample = Annotated[float, Range(-1, 1)]
"""
SMOOTH = f"""{HEADER}
def smooth(xs: Iterable[Sample]) -> Iterator[Annotated[float, Range(-1.1, 1.1)]]:
    y = 0.0
    for x in xs:
        y = 0.9 * y + 0.1 * x
        yield y
"""
TOO_LOUD = f"""{HEADER}
def double(x: Sample) -> Sample:
    return 2 * x
"""
PLAIN = "def scale(x, gain=2.0):\n    return gain * x\n"

# Markup, a terminal escape, a workflow command, a link, a right-to-left override and a stray surrogate.
ODD = '<b id="odd">&amp;</b>\x1b[31m\r\n::error::50%, [a](0) {0}\u202e\udcff'


def run_process(*words, **options):
    return subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=120, **options
    )


def smooth_report():
    lines = tuple(SMOOTH.split("\n"))

    def at(line, column, end):
        return Place("smooth.py", line, column, end, lines[line - 1])

    rise = [1 - 0.9**n for n in range(1, 60)]
    bound = 1.0000000000000024
    shares = {"xs": 0.98, "rounding": 0.02}
    smooth = FunctionResult(
        "smooth",
        at(7, 5, 11),
        11,
        "analyzed",
        variables={
            "xs": Variable(-1.0, 1.0, line=7),
            "n": Variable(0, math.inf, "int", 8, cause="an integrator"),
            "code": Variable(-2048, 2047, "int16", 9, Claim(-32768, 32767)),
            "return": Variable(-bound, bound, "float", 11, Claim(-0.5, 0.5), (-0.999, 0.999), shares),
        },
        checks=(
            Check("division", "proved", at(10, 13, 20), "the divisor is not zero"),
            Check("range", "violated", at(11, 9, 16), "the result reaches 0.52", "scale the input", 0.52),
            Check("index", "unproved", at(10, 9, 10), "the index may be 9", suppressed=True),
        ),
        assumptions=("arguments are not aliased",),
        invariants=(Invariant(at(9, 5, 8), "the linear solver", {"y": "0.5 ε₁"}),),
        plots=Plots(
            Envelope(tuple(range(59)), tuple(-y for y in rise), tuple(rise)),
            Response({"xs": (1.0,) * 59}, tuple(rise)),
            Region(("y", "x"), ((-1, -1), (0.8, -1), (1, 1), (-0.8, 1))),
        ),
    )
    refused = FunctionResult("other", at(5, 1, 7), 5, "unsupported", "`eval` is not modelled", at(5, 10, 19))
    return Report((smooth, refused), files=1, sources={"smooth.py": lines})


def odd_report():
    """A report with `ODD` wherever users' text can stand."""
    place = Place(ODD, 1, 2, 5, ODD)
    function = FunctionResult(
        ODD,
        place,
        1,
        "analyzed",
        variables={ODD: Variable(0.0, math.inf, line=1, owed_to={ODD: 1.0}, cause=ODD)},
        checks=(Check("range", "unproved", place, ODD, ODD),),
        assumptions=(ODD,),
        invariants=(Invariant(place, ODD, {ODD: ODD}),),
        plots=Plots(
            None, Response({ODD: (0.0, 1.0)}, (0.0, 1.0)), Region((ODD, ODD), ((0, 0), (1, 0), (1, 1)))
        ),
    )
    refused = FunctionResult(ODD, place, 1, "incomplete", ODD, place, ODD)
    stale = Finding("stale-ignore", None, place, ODD, ODD)
    return Report((function, refused), (Failure(ODD, place, ODD),), (stale,), 1, sources={ODD: (ODD,)})
