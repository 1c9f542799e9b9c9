"""Times whole runs of `pyaffine analyze` against the import floor, and shows how cost grows with size.

    python benchmarks/speed.py [linear] [idioms] [nonlinear] [fpbench] [growth] [peers]

Each time is the best of three. Times are ratios to the floor measured beside them, in the same run.
"""

import compileall
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import peers

import pyaffine

CASES = Path(__file__).parents[1] / "tests/acceptance"
FLOOR = [sys.executable, "-c", "import numpy, astroid, typer"]
REPEATS = 3
IN_PROCESS = """
import sys, time, pyaffine
def once():
    start = time.perf_counter()
    pyaffine.analyze(sys.argv[1], function=sys.argv[2])
    return time.perf_counter() - start
print(min(once() for _ in range(4)))
"""
HEADER = """\
import math
from collections.abc import Iterable
from typing import Annotated
from pyaffine import Range
def f(xs: Iterable[Annotated[float, Range(-1, 1)]]):
"""
GROWING = {
    "FIR taps": (
        (1024, 10240),
        """\
    taps = [math.sin(0.1 * (i - {0} / 2 + 0.5)) / (math.pi * (i - {0} / 2 + 0.5)) for i in range({0})]
    line = [0.0] * {0}
    for x in xs:
        line = [x] + line[:-1]
        yield sum(t * v for t, v in zip(taps, line))
""",
    ),
    "all-pass sections": (
        (16, 160),
        """\
    z = [[0.0, 0.0] for _ in range({0})]
    for x in xs:
        for i, s in enumerate(z):
            a1, a2 = -1.6 * math.cos(0.2 + 2.5 * i / {0}), 0.64
            y = a2 * x + s[0]
            s[0], s[1] = a1 * x - a1 * y + s[1], x - a2 * y
            x = y
        yield x
""",
    ),
    "pole": (
        (0.9999, 0.99999),
        """\
    x1 = y = 0.0
    for x in xs:
        y, x1 = x - x1 + {0} * y, x
        yield y
""",
    ),
    "echo samples": (
        (480, 48000),
        """\
    line, at = [0.0] * {0}, 0
    for x in xs:
        line[at] = y = x - 0.7 * line[at]
        at = (at + 1) % {0}
        yield y
""",
    ),
}


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(command: list[str]) -> Run:
    """Under `-X importtime`, the time that this same run took to import SciPy is left out."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        _, _, usage = os.wait4(subprocess.Popen(command, stdout=output, stderr=errors).pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        scipy = sum(map(int, re.findall(r"(\d+) \| scipy\S*$", errors.read(), re.MULTILINE))) / 1e6
        return Run(seconds - scipy, usage.ru_maxrss / 1024, output.read())


def analyze(path: Path, name: str, flags: list[str]) -> tuple[float, Run]:
    """The ratio to the floor, and the best run."""
    python = [sys.executable, *(["-X", "importtime"] if "scipy" in path.read_text() else [])]
    command = [
        *python,
        "-m",
        "pyaffine",
        "analyze",
        str(path),
        "--function",
        name,
        *flags,
        "--format",
        "json",
    ]
    whole, floor = map(min, zip(*((run(command), run(FLOOR)) for _ in range(REPEATS)), strict=True))
    return whole.seconds / floor.seconds, whole


def width_ratio(case: dict, low: float | None, high: float | None) -> str:
    least, most = case.get("reached", {}).get("return", (0, 0))
    return "" if low is None or high is None or least == most else f"{(high - low) / (most - least):.6f}"


def result_of(whole: Run) -> tuple[float | None, float | None]:
    found = json.loads(whole.output)["functions"][0]["variables"].get("return", {})
    return found.get("low"), found.get("high")


def cases_of(group: str) -> list[dict]:
    return [case for case in json.loads((CASES / "expected.json").read_text()) if case["group"] == group]


def time_group(group: str) -> None:
    print(f"\n{group:26}  x floor    MB  in-process ms  width / reached")
    ratios, peak = [], 0.0
    for case in cases_of(group):
        path, flags = CASES / case["file"], case.get("flags", [])
        ratio, whole = analyze(path, case["function"], flags)
        ratios.append(ratio)
        peak = max(peak, whole.megabytes)
        name, inside = case["function"], ""
        if group == "linear" and not flags:
            seconds = float(run([sys.executable, "-c", IN_PROCESS, str(path), name]).output)
            inside = f"{1000 * seconds:.0f}"
        width = width_ratio(case, *result_of(whole))
        print(f"{name:26} {ratio:8.2f} {whole.megabytes:5.0f} {inside:>14}  {width}")
    print(f"median {statistics.median(ratios):.2f}, worst {max(ratios):.2f}, at most {peak:.0f} MB")


def time_growth() -> None:
    print(f"\n{'growth':26}  x floor    MB  bound")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "growing.py")
        for label, (sizes, body) in GROWING.items():
            for size in sizes:
                path.write_text(HEADER + body.format(size))
                ratio, whole = analyze(path, "f", [])
                print(f"{f'{label} {size}':26} {ratio:8.2f} {whole.megabytes:5.0f}  {result_of(whole)[1]}")


def time_peers() -> None:
    floor = min(run(FLOOR) for _ in range(REPEATS)).seconds
    for name, peer in peers.installed().items():
        print(f"\n{name + ' on fpbench':26}  x floor  width / reached")
        for case in cases_of("fpbench"):
            start = time.perf_counter()
            low, high = peer(CASES / case["file"], case["function"])
            ratio = (time.perf_counter() - start) / floor
            print(f"{case['function']:26} {ratio:8.2f}  {width_ratio(case, low, high) or 'no bound'}")


def main() -> None:
    compileall.compile_dir(pyaffine.__path__[0], quiet=1)  # as an install does
    print(f"import floor: {min(run(FLOOR) for _ in range(5)).seconds:.3f} s")
    for part in sys.argv[1:] or ["linear", "idioms", "nonlinear", "fpbench", "growth", "peers"]:
        {"growth": time_growth, "peers": time_peers}.get(part, lambda: time_group(part))()  # noqa: B023


if __name__ == "__main__":
    main()
