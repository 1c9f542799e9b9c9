"""`pyaffine.analyze`, on paths, functions and notebook cells."""

import dataclasses
import pickle
import runpy
import subprocess
import sys

import pytest
from shell.examples import HEADER, PLAIN, ROOT, SMOOTH, TOO_LOUD

import pyaffine
from pyaffine import PyaffineError


def test_importing_the_package_loads_only_the_marks():
    script = "import sys, pyaffine; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    loaded = {name for name in modules if name.startswith(("numpy", "astroid", "typer", "pyaffine."))}
    assert loaded == {"pyaffine.marks", "pyaffine.version"}
    assert all(getattr(pyaffine, name) for name in pyaffine.__all__) and not hasattr(pyaffine, "analyse")


def test_results_are_frozen_and_can_be_pickled(write):
    result = pyaffine.analyze(write("smooth.py", SMOOTH))
    variable = result["smooth"].variables["y"]
    assert (variable.low, variable.high) == pytest.approx((-1, 1))
    with pytest.raises(dataclasses.FrozenInstanceError):
        variable.high = 0
    with pytest.raises(TypeError):
        result["smooth"].variables["y"] = variable
    with pytest.raises(KeyError, match="did you mean `smooth`"):
        result["smoth"]
    assert pickle.loads(pickle.dumps(result)) == result
    assert "<table>" in result._repr_html_() and "[-1.00001, 1.00001]" in repr(result)


def test_the_one_line_assertion(write):
    pyaffine.analyze(write("smooth.py", SMOOTH)).assert_proved()
    for text, cause in [(TOO_LOUD, "range violated"), (PLAIN, "No entry found")]:
        result = pyaffine.analyze(write("other.py", text))
        assert not result
        with pytest.raises(AssertionError, match=cause):
            result.assert_proved()
    write("other.py", "def broken(:")
    with pytest.raises(AssertionError, match="syntax error"):
        pyaffine.analyze(["smooth.py", "other.py"]).assert_proved()


def test_a_function_with_keywords(write):
    scale = runpy.run_path(str(write("plain.py", PLAIN)))["scale"]
    (entry,) = pyaffine.analyze(scale, ranges={"x": (-1, 3)}, values={"gain": 4}, types={"x": int})
    assert (entry.variables["return"].low, entry.variables["return"].high) == (-4, 12)


def test_a_method(write):
    low_pass = runpy.run_path(str(ROOT / "samples" / "biquad.py"))["LowPass"]
    assert pyaffine.analyze(low_pass.process).passed
    assert not pyaffine.analyze(low_pass.process, values={"q": 5.0}).passed
    with pytest.raises(PyaffineError, match="bound to an object"):
        pyaffine.analyze(low_pass().process)


def test_a_function_in_a_notebook_sees_earlier_cells(write):
    cells = ["", HEADER, "GAIN = 2.0", "def amplify(x: Sample):\n    return GAIN * x", "GAIN = 3.0"]
    namespace = {"_ih": [*cells, "not Python at all", "import pyaffine\npyaffine.analyze(amplify)"]}
    for number, cell in enumerate(cells):
        exec(compile(cell, f"<cell {number}>", "exec"), namespace)
    result = pyaffine.analyze(namespace["amplify"])
    assert result["amplify"].variables["return"].high == pytest.approx(namespace["amplify"](1.0))
    assert "each earlier cell ran to its end" in result["amplify"].assumptions[-1]


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        ("missing.py", {}, "no file or folder"),
        (3, {}, "cannot analyze"),
        (abs, {}, "cannot find the source"),
        (lambda x: x, {}, "no name in its module"),
        (".", {"arithmetic": "reel"}, "did you mean `real`"),
        (".", {"ranges": {"x": (1, 0)}}, "reversed"),
    ],
)
def test_a_wrong_call_raises(write, target, options, cause):
    with pytest.raises(PyaffineError, match=cause):
        pyaffine.analyze(target, **options)
