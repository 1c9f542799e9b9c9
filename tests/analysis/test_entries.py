"""Which functions are entries, and what their parameters are given."""

import pytest
from support import analyze, assert_close, assert_sound, bounds, whole_text

from pyaffine.analysis import find_entries
from pyaffine.errors import PyaffineError
from pyaffine.settings import GivenRange, Settings
from pyaffine.source.files import source_from_text

UNIT = GivenRange(-1, 1)


def entries(text, **settings):
    return find_entries(source_from_text(whole_text(text)), Settings(**settings))


def test_an_entry_has_a_ranged_parameter():
    text = """
        def plain(x: float) -> Sample: return x
        def typed(x: np.int16): return x
        def ranged(x: Sample): return x
        # pyaffine: range x=0:1
        def commented(x): return x
        class C:
            Level = Annotated[float, Range(0, 3)]
            def __init__(self, gain: Unit): self.gain = gain
            def step(self, x: Level): return self.gain * x
            def reset(self): pass
        class D(C): pass
        """
    assert entries(text) == ["ranged", "commented", "C.step", "D.step"]
    assert_close(analyze(text, "D.step"), 0, 3)


def test_an_incomplete_entry_is_a_finding_unless_another_calls_it():
    helper = "def helper(x: Sample, gain): return gain * x\n"
    assert entries(helper + "def f(x: Unit): return helper(x, 2)") == ["f"]
    assert entries(helper) == ["helper"]
    result = analyze(helper, "helper")
    assert result.status == "incomplete"
    assert "`gain`" in result.reason and "--set gain=" in result.help
    assert_close(analyze(helper, "helper", values={"gain": 4}), -4, 4)


def test_set_reaches_the_constructor():
    text = (
        "class C:\n def __init__(self, gain): self.gain = gain\n def f(self, x: Sample): return self.gain * x"
    )
    assert analyze(text, "C.f").status == "incomplete"
    assert_close(analyze(text, "C.f", values={"gain": 3.0}), -3, 3)


def test_entry_methods_are_called_in_any_order():
    text = """
        class C:
            def __init__(self): self.level = 1.0
            def tune(self, level: Annotated[float, Range(0, 5)]): self.level = level
            def louder(self): self.level = 100.0
            def f(self, x: Sample): return self.level * x
        """
    result = analyze(text, "C.f")
    assert_close(result, -5, 5)
    assert bounds(result, "self.level") == (0, 5)
    assert any("`louder`" in each for each in result.assumptions)


@pytest.mark.parametrize(
    "body",
    [
        "return 2 * x",
        "return [2 * v for v in x]",
        "return x[0] + x[-1]",
        "return g(x)\ndef g(vs): return 2 * max(vs)",
    ],
)
def test_whether_a_flagged_parameter_is_a_sequence_follows_from_its_use(body):
    assert_close(analyze(f"def f(x): {body}", ranges={"x": UNIT}), -2, 2)


def test_whole_ends_mean_an_int_only_where_the_code_needs_one():
    ranges = {"x": GivenRange(0, 255)}
    assert bounds(analyze("def f(x): return (3 * x) >> 4", ranges=ranges)) == (0, 47)
    assert analyze("def f(x): return x", ranges=ranges).variables["x"].type == "float"
    assert analyze("def f(x): return x", ranges=ranges, types={"x": "int16"}).variables["x"].type == "int16"


@pytest.mark.parametrize(
    ("annotation", "low", "high"),
    [
        ("Annotated[int, Gt(0), Lt(5)]", 1, 4),
        ("Annotated[float, Ge(-2), Le(3)]", -2, 3),
        ("Annotated[int, Unsigned(12)]", 0, 4095),
        ("Annotated[np.int8, Range(-1000, 5)]", -128, 5),
        ("Annotated[Sample, Range(0, 7)]", 0, 1),
        ("'Sample'", -1, 1),
        ("Sample | None", -1, 1),
    ],
)
def test_spellings_of_a_range(annotation, low, high):
    text = f"from annotated_types import Ge, Gt, Le, Lt\ndef f(x: {annotation}): return x"
    assert bounds(analyze(text)) == (low, high)


@pytest.mark.parametrize(
    ("mark", "words"),
    [("Range(1, -1)", "reversed"), ("Range(0, math.nan)", "NaN"), ("Signed(0)", "word length")],
)
def test_a_senseless_range_is_an_error_with_its_place(mark, words):
    with pytest.raises(PyaffineError, match=words) as caught:
        entries(f"def f(x: Annotated[float, {mark}]): return x")
    assert mark in caught.value.place.text


def test_a_sum_of_two_thousand_terms():
    assert_close(analyze("def f(x: Sample): return " + " + ".join(["x"] * 2000)), -2000, 2000)


def test_variables_of_helpers_are_shown_when_they_depend_on_an_input():
    result = assert_sound("def g(v):\n k = 3\n t = k * v\n return t - v\ndef f(x: Sample): return g(x)")
    assert_close(result, -3, 3, "g.t")
    assert "g.k" not in result.variables


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("@missing.decorator(1)\n def tune(self, k: Unit)", "tune"),
        ("def _tune(self, k: Unit, other)", "_tune"),
    ],
)
def test_an_entry_method_that_cannot_be_called_is_listed_as_an_assumption(header, name):
    text = f"import missing\nclass C:\n k = 1\n {header}: self.k = k\n def f(self, x: Unit): return self.k"
    assert f"nothing outside the class calls `{name}`" in analyze(text, "C.f").assumptions
