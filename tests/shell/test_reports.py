"""Numbers, columns, and the text, JSON, GitHub and SARIF forms, on hand-built results."""

import json
import math
from pathlib import Path
from urllib.parse import unquote_to_bytes

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shell.examples import ODD, odd_report, smooth_report

from pyaffine.report.as_json import report_json
from pyaffine.report.github import report_annotations
from pyaffine.report.numbers import format_range
from pyaffine.report.sarif import report_sarif
from pyaffine.report.table import headroom
from pyaffine.report.text import TextWriter
from pyaffine.results import Claim, Failure, FunctionResult, Place, Report, Variable

seeded = settings(derandomize=True, deadline=None, max_examples=400)


@seeded
@given(st.lists(st.floats(allow_nan=False), min_size=2, max_size=2).map(sorted))
def test_printed_bounds_hold(ends):
    printed = [float(end) for end in format_range(*ends).strip("[]").split(",")]
    assert printed[0] <= ends[0] and ends[1] <= printed[-1]


@pytest.mark.parametrize(
    ("low", "high", "text"),
    [
        (-1.0000000000000024, 1.0000000000000024, "[-1.00001, 1.00001]"),
        (0.1, 0.3, "[0.1, 0.3]"),
        (-0.0, 48000.0, "[0, 48000]"),
        (0.123456789, 0.123456789, "0.123456789"),
        (1000.00012345, 1000.00023456, "[1000.000123, 1000.000235]"),
        (-5e-324, 1.2345678e300, "[-5e-324, 1.23457e+300]"),
        (-(2**63), 2**63 - 1, "[-9223372036854775808, 9223372036854775807]"),
        pytest.param(-(10**5000) - 1, math.inf, "[-1.00001e+5000, inf]", id="huge"),
    ],
)
def test_printed_bounds_are_short(low, high, text):
    assert format_range(low, high) == text


@seeded
@given(st.lists(st.integers(-(2**70), 2**70), min_size=2, max_size=2).map(sorted))
def test_the_word_length_is_the_shortest_that_fits(ends):
    def fits(bits):
        least = -(2 ** (bits - 1)) if ends[0] < 0 else 0
        return bits > 0 and least <= ends[0] and ends[1] < least + 2**bits

    length = Variable(*ends, "int").word_length
    assert fits(length) and not fits(length - 1)


@pytest.mark.parametrize(
    ("low", "high", "bits"),
    [(-1.0, 0.999, 0), (-1.0, 1.0, 1), (-1.0001, 0.0, 1), (0.0, 3.3, 2), (0, math.inf, None)],
)
def test_integer_bits(low, high, bits):
    assert Variable(low, high).integer_bits == bits


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        (Variable(-0.25, 0.5, claim=Claim(-1, 1)), "1.00 bits, 6.0 dB"),
        (Variable(-4.0, 0.5, claim=Claim(-1, 1)), "-2.00 bits, -12.1 dB"),
        (Variable(-1.0, 1.0000000000000024, claim=Claim(-1, 1)), "0.00 bits, 0.0 dB"),
        (Variable(0, 2**63, "int", claim=Claim(-(2**63), 2**63 - 1)), "-0.01 bits, -0.1 dB"),
        (Variable(2.0, 3.0, claim=Claim(1, 4)), ""),
        (Variable(-1, 3, "int", claim=Claim(0, 255)), ""),
    ],
)
def test_headroom_is_rounded_down(variable, text):
    assert headroom(variable) == text


def test_the_summary():
    expected = Path(__file__).with_name("summary.txt").read_text(encoding="utf-8")
    assert TextWriter().summary(smooth_report(), invariants=True) == expected


@pytest.mark.parametrize(
    ("text", "column", "end", "shown", "carets"),
    [
        ("\t音 = x", 6, 7, "    音 = x", " " * 9 + "^"),
        ("a" * 500 + "XY" + "b" * 500, 501, 503, f"...{'a' * 30}XY{'b' * 30}...", " " * 33 + "^^"),
    ],
)
def test_carets_stand_under_their_span(text, column, end, shown, carets):
    lines = TextWriter().failure(Failure("no", Place("f.py", 1, column, end, text))).splitlines()
    assert lines[2:] == [f"1 | {shown}", f"  | {carets}"]


def test_users_text_cannot_steer_a_terminal():
    report = odd_report()
    text = TextWriter().summary(report, invariants=True) + TextWriter().failure(report.errors[0])
    assert all(line.isprintable() and not line.startswith("::") for line in text.split("\n"))
    assert r"\x1b[31m\r\n" in text


def test_json():
    document = json.loads(report_json(smooth_report(), invariants=True))
    smooth, refused = document["functions"]
    assert (document["version"], document["arithmetic"]) == (1, "machine")
    assert smooth.items() >= {"file": "smooth.py", "line": 7, "status": "analyzed", "reason": None}.items()
    assert smooth["variables"]["n"].items() >= {"low": 0, "high": None, "cause": "an integrator"}.items()
    assert smooth["variables"]["return"]["high"] == 1.0000000000000024
    assert smooth["variables"]["code"].items() >= {"word_length": 12, "headroom_bits": 4.0}.items()
    assert smooth["checks"][1].items() >= {"kind": "range", "line": 11, "column": 9, "value": 0.52}.items()
    assert smooth["invariants"][0]["forms"] == {"y": "0.5 ε₁"}
    assert refused["reason"] == "`eval` is not modelled (line 5)"
    assert [finding["kind"] for finding in document["findings"]] == ["unsupported", "range"]


def test_json_widens_integers_that_parsers_refuse():
    variables = {"x": Variable(-(2**70), 10**5000, "int", reached=(0.0, 1.0))}
    report = Report((FunctionResult("f", Place("f.py", 1), 1, "analyzed", variables=variables),))
    variable = json.loads(report_json(report))["functions"][0]["variables"]["x"]
    assert (variable["low"], variable["high"]) == (-(2**70), None)
    assert "1e+5000" in TextWriter().summary(report)


def test_github_annotations():
    assert report_annotations(smooth_report()).splitlines()[1] == (
        "::error title=pyaffine (range violated),file=smooth.py,line=11,col=9,endLine=11,endColumn=16"
        "::smooth.py:11:9: the result reaches 0.52%0Ahelp: scale the input"
    )
    lines = report_annotations(odd_report()).splitlines()
    assert len(lines) == 4 and all(line.isprintable() for line in lines)
    properties = [part.partition("=")[0] for part in lines[0].split("::")[1].split(",")]
    assert properties == ["error title", "file", "line", "col", "endLine", "endColumn"]


@pytest.mark.parametrize("report", [smooth_report(), odd_report(), Report(errors=(Failure("no such file"),))])
def test_sarif_fits_the_official_schema(report):
    schema = json.loads((Path(__file__).parent / "sarif/sarif-schema-2.1.0.json").read_text(encoding="utf-8"))
    document = json.loads(report_sarif(report))
    jsonschema.Draft4Validator(schema).validate(document)
    (run,) = document["runs"]
    assert len([result for result in run["results"] if not result["suppressions"]]) == len(report.findings)
    assert all(run["tool"]["driver"]["rules"][r["ruleIndex"]]["id"] == r["ruleId"] for r in run["results"])
    assert run["invocations"][0]["executionSuccessful"] == (not report.errors)


def test_sarif_keeps_text_as_text():
    result = json.loads(report_sarif(odd_report()))["runs"][0]["results"][0]
    uri = result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]
    assert unquote_to_bytes(uri) == ODD.encode(errors="surrogateescape") and ":" not in uri
    assert r"\[a\](0) {{0}}" in result["message"]["text"]
