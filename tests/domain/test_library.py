"""The domain as its users see it: the manual's examples, notation, and errors."""

import doctest
import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pyaffine.domain
from pyaffine.domain import Form, Interval, Symbols, evaluate, joint_contains, noise, paper_product, sqrt

MANUAL = (Path(__file__).parents[2] / "docs" / "domain.md").read_text(encoding="utf-8")
e1 = noise(1)


def test_the_manuals_examples_run():
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", MANUAL, re.DOTALL))
    outcome = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(examples, {}, "domain.md", None, 0)
    )
    assert outcome.attempted > 20 and not outcome.failed


def test_every_public_name_loads_and_is_in_the_manual():
    for name in pyaffine.domain.__all__:
        assert getattr(pyaffine.domain, name).__name__ == name
        assert f"`{name}" in MANUAL
    assert not hasattr(pyaffine.domain, "missing")


def test_the_analyzers_modules_import_nothing_heavy():
    code = "import sys, pyaffine.domain.transfer, pyaffine.domain.narrowing; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "fractions", "decimal"} & set(loaded.split())


@pytest.mark.parametrize(
    ("form", "text"),
    [
        (Form(), "0"),
        (Form(1.0, {12: -1.0, 2: 0.1}, 1.0), "1 + 0.1ε₂ - ε₁₂ + εU"),
        (Form(0.0, {1: -2.0}, -2.5), "-2ε₁ - 2.5εU"),
        (Form(0.0, {}, 1 / 3), "0.333334εU"),
        (Form(2 / 3, {}, 1.0), "0.666667 + 1.00001εU"),
    ],
)
def test_notation_rounds_outward(form, text):
    assert str(form) == text


@pytest.mark.parametrize(
    ("call", "error", "says"),
    [
        (lambda: 1 / e1, ZeroDivisionError, "holds zero"),
        (lambda: e1**-2, ZeroDivisionError, "holds zero"),
        (lambda: sqrt(e1), ValueError, "leaves the domain"),
        (lambda: e1**0.5, ValueError, "whole powers"),
        (lambda: evaluate("exp", 1000 * e1), OverflowError, "no finite bound"),
        (lambda: 1e200 * (1e200 * e1), OverflowError, "no finite bound"),
        (lambda: evaluate("sine", e1), ValueError, "choose from"),
        (lambda: evaluate("max", e1), TypeError, "takes 2 operands"),
        (lambda: e1 + math.nan, ValueError, "finite range"),
        (lambda: e1 + Form(math.inf), ValueError, "finite floats"),
        (lambda: e1 + Form(perturbation=-1.0), ValueError, "negative perturbation"),
        (lambda: e1 + "1", TypeError, "unsupported operand"),
        (lambda: Form.from_interval(Interval(2, 1), 1), ValueError, "low <= high"),
        (lambda: paper_product(e1, e1, Symbols()), ValueError, "not fresh"),
        (lambda: joint_contains([e1], (0, 0)), ValueError, "one number for each"),
    ],
)
def test_bad_input_says_what_is_wrong(call, error, says):
    with pytest.raises(error, match=says):
        call()
