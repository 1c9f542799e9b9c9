"""The programs in the text files beside this one, judged like random ones."""

import re
from pathlib import Path

import pytest

from fuzz.judge import judge
from fuzz.programs import Program


def cases(name):
    for part in re.split(r"^# ", Path(__file__).with_name(name).read_text(), flags=re.MULTILINE)[1:]:
        heading, body = part.split("\n", 1)
        title, horizon, expected = re.fullmatch(r"(.*?)(?: horizon=(\d+))?(?: => (.*))?", heading).groups()
        settings = {"horizon": int(horizon)} if horizon else {}
        program = Program(body, "C.f" if "class C:" in body else "f", settings, full_budget=False)
        yield pytest.param(program, expected, id=title)


@pytest.mark.parametrize(("program", "_"), list(cases("shortcuts.txt")))
def test_a_shortcut_is_not_taken_wrongly(program, _):
    verdict = judge(program, runs=16)
    assert verdict.failure is None
    assert verdict.status == "analyzed", verdict.reason


@pytest.mark.parametrize(("program", "expected"), list(cases("regressions.txt")))
def test_a_mended_bug_stays_mended(program, expected):
    verdict = judge(program)
    assert verdict.failure is None
    if expected[0].isalpha():
        assert expected in verdict.reason
    else:
        found = verdict.result.variables["return"]
        assert found.low <= float(expected) <= found.high


def test_the_witness_of_a_failing_constructor_calls_it():
    body = "class C:\n    def __init__(self): self.y = math.atanh(2)\n    def f(self, x: Sample): pass\n"
    assert judge(Program(body, "C.f")).counts["violations confirmed"] == 1
