"""Reading files: encodings, limits, places, comments and imports."""

import codecs
import math
import sys
from pathlib import Path

import pytest

from pyaffine.errors import PyaffineError
from pyaffine.settings import GivenRange
from pyaffine.source.depth import MAX_NESTING, with_deep_stack
from pyaffine.source.files import parse_expression, read_source, source_from_text, source_of
from pyaffine.source.imports import find_module
from pyaffine.source.ranges import parse_ranges
from pyaffine.source.text import MAX_FILE_BYTES

TEXT = "def größe(x):\n    return x  # ±\n"


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        f"# -*- coding: latin-1 -*-\n{TEXT}".encode("latin-1"),
    ],
)
def test_files_are_decoded_as_python_decodes_them(write, data):
    source = read_source(write("a b.py", data))
    assert source.lines[-3:] == ("def größe(x):", "    return x  # ±", "")
    assert (source.name, source.tree.body[0].name) == ("a b.py", "größe")


@pytest.mark.parametrize(
    ("data", "cause", "line"),
    [
        (TEXT.encode("utf-16"), "UTF-16", 1),
        (TEXT.encode("utf-16-be"), "UTF-16", 1),
        (TEXT.encode("utf-32"), "UTF-32", 1),
        (b"x = 1\n# \xb1\n", "0xb1 is not valid UTF-8", 2),
        (b"# coding: klingon\n", "klingon", 1),
        (b"# coding: rot13\n", "cannot decode", 1),
        (b"\x7fELF\x02\x01\x01\0\0\0\0", "binary", 1),
        (b"x = 1\nprint 'x'\n", "Python 2", 2),
        (b"try: pass\nexcept OSError, e: pass\nx = 10L\n", "Python 2", None),
        (b"def f(:\n", "syntax error", 1),
        (b"x = " + b"(" * 300 + b")" * 300, "too many nested", 1),
        pytest.param(b"x = " + b"+".join([b"1"] * (MAX_NESTING + 1)), "nested deeper", 1, id="deep"),
        pytest.param(b"#" * (MAX_FILE_BYTES + 1), "16 MiB", 1, id="large"),
    ],
)
def test_what_cannot_be_read_names_its_cause(write, data, cause, line):
    with pytest.raises(PyaffineError, match=cause) as caught:
        read_source(write("bad.py", data))
    assert caught.value.place.file == "bad.py"
    assert line in (None, caught.value.place.line)


def test_reading_runs_nothing(write):
    write("marker.py", "open('ran', 'w')\n")
    read_source(write("main.py", "from marker import *\nimport gi\nopen('ran', 'w')\n"))
    assert not Path("ran").exists()


def test_a_sum_of_2000_terms_is_read_and_the_recursion_limit_is_restored():
    limit = sys.getrecursionlimit()
    source = source_from_text("y = " + " + ".join(["x"] * 2000))
    assert with_deep_stack(lambda: source.tree.as_string()).count("x") == 2000
    assert sys.getrecursionlimit() == limit


def test_endless_recursion_through_c_ends_in_an_error_not_a_crash():
    def descend(_=None):
        return list(map(descend, [None]))

    with pytest.raises(RecursionError):
        with_deep_stack(descend)


def test_places_count_characters_and_name_the_def():
    source = source_from_text(
        '@wrap(\n    "def no"\n)\nasync def größe(é: "A[1]"):\n    return é + (1 +\n  2)\n'
    )
    function = source.tree.body[0]
    quoted = parse_expression("A[1]", function.args.annotations[0])
    nodes = [function, function.body[0].value, function.body[0].value.right.left, quoted.slice]
    places = [source_of(node).place(node) for node in nodes]
    assert [(p.line, p.text[p.column - 1 : p.end_column - 1]) for p in places] == [
        (4, "größe"),
        (5, "é + (1 +"),
        (5, "1"),
        (4, '"A[1]"'),
    ]
    assert [parse_expression(text, function) for text in ("", "a b", "x); (y")] == [None] * 3


@pytest.mark.parametrize(
    "text",
    [
        "# pyaffine: range x=-1:1\ndef f(x): pass",
        "# pyaffine: range x=-1:1\n# more\n\n@wrap\ndef f(x): pass",
        "@wrap\n#pyaffine:range x = -1 : 1\ndef f(x): pass",
        "def f(x): pass  # noqa  # pyaffine: range x=-1:1  # volts",
        "def f(\n    x,  # pyaffine: range x=-1:1\n):\n    pass",
        "def f(x):\n    # pyaffine: range x=-1:1\n    'Doc.'",
        "def g(x):\n    pass\n# pyaffine: range x=-1:1\ndef f(x): pass",
    ],
)
def test_a_range_comment_finds_its_def(text):
    source = source_from_text(text)
    *others, function = source.tree.body
    assert source.comment_ranges(function) == {"x": GivenRange(-1, 1)}
    assert not any(map(source.comment_ranges, others))


def test_comments_in_strings_and_on_inner_functions_are_not_the_outer_ones():
    source = source_from_text(
        "def f(x='# pyaffine: range x=0:1'):\n    # pyaffine: range y=0:1\n    def g(y): 0"
    )
    outer = source.tree.body[0]
    assert (source.comment_ranges(outer), list(source.comment_ranges(outer.body[0]))) == ({}, ["y"])


@pytest.mark.parametrize(
    ("comment", "cause"),
    [
        ("rnage x=0:1", "did you mean `range`"),
        ("ignore", "names no kind"),
        ("ignore[divison]", "did you mean `division`"),
        ("range x=0:1", "belongs to no function"),
    ],
)
def test_wrong_comments_are_kept_as_errors(comment, cause):
    (error,) = source_from_text(f"x = 1  # pyaffine: {comment}").comments.errors
    assert cause in str(error) and error.place.column == 8


def test_the_grammar_of_ranges():
    assert parse_ranges("a=-2**15:2**15 - 1, b[]=0:0xff c[64]=-pi:1e-3; d[:,2]=0:inf") == {
        "a": GivenRange(-32768, 32767),
        "b": GivenRange(0, 255, (None,)),
        "c": GivenRange(-math.pi, 0.001, (64,)),
        "d": GivenRange(0, math.inf, (None, 2)),
    }
    assert parse_ranges(f"x=0:{2**63 - 1}")["x"].high == 2**63 - 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x=1:-1", "reversed"),
        ("x=nan:1", "NaN"),
        ("x=-1..1", "not a range"),
        ("x=0,5:1", "not a number"),
        ("x=0:10**10**10", "not a number"),
        ("x=0:1/0", "not a number"),
        ("x=0:print(1)", "not a number"),
        ("x[0]=0:1", "length"),
        ("x[,]=0:1", "more than one axis"),
        ("1x=0:1", "not the name"),
        ("x=0:1 x=0:2", "two ranges"),
    ],
)
def test_wrong_ranges(text, cause):
    with pytest.raises(PyaffineError, match=cause):
        parse_ranges(text)


@pytest.mark.parametrize(
    ("importer", "dotted", "level", "expected"),
    [
        ("tools/run.py", "beside", 0, "tools/beside.py"),
        ("tools/run.py", "top", 0, "top.py"),
        ("tools/run.py", "dsp", 0, "src/dsp/__init__.py"),
        ("tools/run.py", "dsp.iir.biquad", 0, "src/dsp/iir/biquad.py"),
        ("tools/run.py", "loose", 0, "loose"),
        ("tools/run.py", "loose.part", 0, "loose/part.py"),
        ("tools/run.py", "top.missing", 0, None),
        ("src/dsp/dsp.py", "dsp", 0, "src/dsp/__init__.py"),
        ("src/dsp/iir/biquad.py", "dsp", 2, "src/dsp/dsp.py"),
        ("src/dsp/iir/biquad.py", "", 1, "src/dsp/iir/__init__.py"),
        ("src/dsp/dsp.py", "x", 99, None),
        ("env/site-packages/own/__init__.py", "own", 0, "env/site-packages/own/__init__.py"),
        ("env/site-packages/own/__init__.py", "other", 0, None),
    ],
)
def test_modules_are_found_by_reading_folders(write, tmp_path, importer, dotted, level, expected):
    installed = ("env/site-packages/other", "env/site-packages/own/__init__")
    for name in ("tools/beside", "top", "loose/part", *installed):
        write(f"{name}.py")
    for name in ("__init__", "dsp", "iir/__init__", "iir/biquad"):
        write(f"src/dsp/{name}.py")
    assert find_module(dotted, level, tmp_path / importer) == (expected and tmp_path / expected)
