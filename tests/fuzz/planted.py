"""Plants soundness bugs in a scratch copy of the tree, one at a time, and sees whether these tests fail.

`python -m tests.fuzz.planted [WORD...]` plants those whose names hold one of the words, or all.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
# By name: the file, the right text, the wrong text.
BUGS = {
    "a loop's sums do not round": (
        "bounds/translation.py",
        "Sum(terms, rest.low, rest.high, relative, spreads, source)",
        "Sum(terms, rest.low, rest.high, 0, spreads, source)",
    ),
    "float32 rounds as float64 does": (
        "domain/formats.py",
        "FloatFormat(24,",
        "FloatFormat(53,",
    ),
    "a tightened box is not checked": (
        "loops/box.py",
        "if image.get(end, -inf) > trial[end]]",
        "if False]",
    ),
    "a widened box is not checked": (
        "loops/box.py",
        "if not grown:",
        "if not grown or self.leapt:",
    ),
    "guessed ranges are not checked": (
        "bounds/solving.py",
        "is None or limits.contains(found)",
        "is None or True",
    ),
    "a store to a tape forgets the other cells": (
        "semantics/tapes.py",
        "written = bags.bag_of(m, [earlier, value])",
        "written = bags.bag_of(m, [value])",
    ),
    "a store to a tape spares cells that it may hit": (
        "semantics/tapes.py",
        "if _apart(m, key, index)}",
        "if True}",
    ),
    "a store at a signal's index hits every cell": (
        "semantics/sequences.py",
        'comparing.test(m, "==", position, k)',
        "True",
    ),
    "merged lists keep their old aliases": (
        "semantics/merging.py",
        "merged.changed[replaced] = _aliased(self.m.site)",
        "pass",
    ),
    "a ring is turned one cell too far": (
        "semantics/rings.py",
        "ring.cells[steps:] + ring.cells[:steps]",
        "ring.cells[steps + 1 :] + ring.cells[: steps + 1]",
    ),
    "a cursor's range is not checked": (
        "semantics/invariance/closing.py",
        "not all(low <= least and most <= high for least, most in spans)",
        "False",
    ),
    "a block's locals do not start afresh": (
        "circuit/nesting.py",
        "if slot not in carried and start is not None:",
        "if False:",
    ),
    "a false `<` is taken for `>`": (
        "bounds/conditions.py",
        "wanted if outcome else ANY_ORDER ^ wanted",
        "wanted if outcome else (ANY_ORDER ^ wanted) & ~EQUAL or EQUAL",
    ),
    "NumPy's integers do not wrap": (
        "semantics/casts.py",
        'm.emit("wrap", (exact, low, high), kind)',
        'm.emit("convert", (exact,), kind)',
    ),
    "two picks from a bag are equal": (
        "circuit/builder.py",
        '("pick", "either", ',
        '("either", ',
    ),
    "an index may equal the length": (
        "semantics/subscripts.py",
        "not -length <= low <= high < length",
        "not -length <= low <= high <= length",
    ),
}


def first_failure(tree):
    command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "tests/fuzz"]
    lines = subprocess.run(command, cwd=tree, capture_output=True, text=True).stdout.splitlines()
    return next(
        (line.split(" - ")[0].removeprefix("FAILED ") for line in lines if line.startswith("FAILED")), None
    )


def outcome(tree, file, right, wrong):
    path = tree / "pyaffine" / file
    text = path.read_text()
    if text.count(right) != 1:
        return "STALE: the text to replace is not there, or not just once"
    path.write_text(text.replace(right, wrong))
    try:
        failure = first_failure(tree)
    finally:
        path.write_text(text)
    return f"caught by {failure}" if failure else "MISSED"


def main(words):
    chosen = [name for name in BUGS if not words or any(word in name for word in words)]
    with tempfile.TemporaryDirectory() as scratch:
        tree = Path(scratch, "tree")
        shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        if failure := first_failure(tree):
            return f"{failure} fails with no bug planted"
        caught = 0
        for name in chosen:
            found = outcome(tree, *BUGS[name])
            caught += found.startswith("caught")
            print(f"{name}: {found}", flush=True)
    return caught < len(chosen)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
