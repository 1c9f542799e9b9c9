"""Whole programs, with the ranges that they really reach and the bounds that are wanted of them.

Each line of expected.json is one run of `analyze`. `reached` holds values that CPython produced on
adversarial inputs, which the bounds must contain; `within` must contain the bounds.
"""

import json
import math
import runpy
from pathlib import Path

import pytest

from pyaffine.cli import run_command

HERE = Path(__file__).parent
CASES = json.loads((HERE / "expected.json").read_text())


def label(case):
    return " ".join([case["group"], case["function"], *case.get("flags", [])])


def run(*words):
    return run_command([str(word) for word in words])


def ends(variable):
    return (
        -math.inf if variable["low"] is None else variable["low"],
        math.inf if variable["high"] is None else variable["high"],
    )


@pytest.mark.parametrize("case", CASES, ids=label)
def test_case(case, tmp_path):
    path, flags = HERE / case["file"], ["--function", case["function"], *case.get("flags", [])]
    status = run("analyze", path, *flags, "--format", "json", "-o", tmp_path / "report.json")
    (function,) = json.loads((tmp_path / "report.json").read_text())["functions"]
    if case["function"] == "reads_a_file":
        assert function["status"] == "unsupported" and "`open`" in function["reason"]
        return
    assert function["status"] == "analyzed", function["reason"]
    bounds = {name: ends(variable) for name, variable in function["variables"].items()}
    for name, (least, most) in case.get("reached", {}).items():
        room = 1e-9 * max(1, abs(least), abs(most)) if "real" in flags else 0
        assert bounds[name][0] - room <= least and most <= bounds[name][1] + room, name
    for name, (least, most) in case.get("within", {}).items():
        assert least <= bounds[name][0] and bounds[name][1] <= most, name
    assert all(bounds[name] == (-math.inf, math.inf) for name in case.get("unbounded", []))
    if "finding" in case:
        kind, *statuses = case["finding"]
        assert any(check["kind"] == kind and check["status"] in statuses for check in function["checks"])
    assert case.get("any_exit") or status == int("finding" in case or "unbounded" in case)
    for side, extreme in [("low", min), ("high", max)] if "witness" in case else []:
        run("witness", path, *flags, "--side", side, "-o", tmp_path / f"{side}.json")
        real = runpy.run_path(str(path))[case["function"]]
        result = real(**json.loads((tmp_path / f"{side}.json").read_text())["arguments"])
        low, high = bounds["return"]
        reached = result if isinstance(result, float) else extreme(result)
        assert abs(reached - extreme(low, high)) <= case["witness"] * (high - low)
