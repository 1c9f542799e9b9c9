"""Times `pyaffine check` on whole projects: many files with no entry, and many entries over the cores.

Run it as `python benchmarks/projects.py`. Each figure is the best of several runs, taken in turn.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyaffine

FLOOR = [sys.executable, "-c", "import numpy, astroid, typer"]
CHECK = [sys.executable, "-m", "pyaffine", "check"]
FILES, ENTRIES, REPEATS = 1000, 200, 7

ALIASES = """\
from typing import Annotated
from pyaffine import Range
Sample = Annotated[float, Range(-1, 1)]
RATE = 48_000
"""
IMPORTS = """\
import logging
import math
from collections.abc import Iterable, Sequence
from typing import Annotated

import numpy as np

from app.aliases import RATE
from app.part{part}.module{other} import total0
from . import module{other}
"""
FUNCTION = '''

def total{n}(values: Sequence[float], weight: Annotated[float, "gain"] = {n}.5) -> float:
    """The weighted sum of the values that are finite."""
    result = 0.0
    for value in values:
        if math.isfinite(value):
            result += weight * value / RATE
    return result
'''
ENTRY = """
def resonator{n}(xs: list[Sample]):
    y1 = y2 = 0.0
    for x in xs:
        y1, y2 = 0.01 * x + 1.9 * y1 - 0.99{n:03} * y2, y1
        yield y1
"""


def write_plain_project(root: Path) -> None:
    """Annotated modules of 190 lines, which import one another and a module of range aliases."""
    (root / "app").mkdir(parents=True)
    (root / "pyproject.toml").write_text("[tool.pyaffine]\n")
    (root / "app/__init__.py").touch()
    (root / "app/aliases.py").write_text(ALIASES)
    body = "".join(FUNCTION.format(n=n) for n in range(20))
    for index in range(FILES):
        package = root / f"app/part{index // 25}"
        package.mkdir(exist_ok=True)
        (package / "__init__.py").touch()
        imports = IMPORTS.format(part=index * 7 % (FILES // 25), other=(index + 1) % 25)
        (package / f"module{index % 25}.py").write_text(imports + body)


def best_times(*commands: list[str]) -> list[float]:
    best = [float("inf")] * len(commands)
    for _ in range(REPEATS):
        for index, command in enumerate(commands):
            start = time.perf_counter()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def main() -> None:
    compileall.compile_dir(pyaffine.__path__[0], quiet=1)  # as an install does
    with tempfile.TemporaryDirectory() as scratch:
        plain, filters = Path(scratch, "plain"), Path(scratch, "filters.py")
        write_plain_project(plain)
        floor, seconds = best_times(FLOOR, [*CHECK, str(plain)])
        print(f"import floor: {floor:.3f} s")
        print(f"{FILES:,} files with no entry: {seconds:.3f} s, {seconds / floor:.2f} times the floor")
        filters.write_text(ALIASES + "".join(ENTRY.format(n=n) for n in range(ENTRIES)))
        alone, spread = best_times([*CHECK, str(filters), "--jobs", "1"], [*CHECK, str(filters)])
        print(
            f"{ENTRIES} entries: {alone:.2f} s in one process, {spread:.2f} s on {os.cpu_count()} cores",
            end="",
        )
        print(f", {alone / spread:.2f} times as fast")


if __name__ == "__main__":
    main()
