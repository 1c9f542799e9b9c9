"""The top of a module, and imports across a project's files."""

import textwrap

import pytest
from support import PRELUDE, analyze, assert_close, assert_sound

from pyaffine.analysis import analyze_entry, find_entries
from pyaffine.settings import Settings
from pyaffine.source.files import read_source

ENTRY = "def f(x: Sample): return TABLE[0] * x\n"
CHANGED_LATER = [
    "TABLE = [1.0]\nTABLE[0] = 9.0",
    "TABLE = [1.0]\nTABLE = [9.0]",
    "TABLE = []\nfor k in (9.0, 1.0):\n    TABLE.append(k)",
    "TABLE = [1.0]\nalias = TABLE\nalias[0] = 9.0",
    "base = [1.0]\nTABLE = base\nbase[0] = 9.0",
    "TABLE = [1.0]\nrows = [TABLE]\nfor row in rows:\n    row[0] = 9.0",
    "TABLE = [1.0]\ndef tune(): TABLE[0] = 9.0\ntune()",
    "TABLE = [1.0]\ndef tune(t): t[0] = 9.0\ntune(TABLE)",
    "TABLE = [1.0]\ndef put(t): t[0] = 9.0\ndef tune(): put(TABLE)\ntune()",
    "def tune():\n    global TABLE\n    TABLE = [9.0]\nTABLE = [1.0]\ntune()",
    "TABLE = [1.0]\nclass Tuner:\n    def __init__(self): TABLE[0] = 9.0\nTuner()",
    "TABLE = [1.0]\nclass Box:\n    def __init__(self, t): self.t = t\n"
    "    def go(self): self.t[0] = 9.0\nBox(TABLE).go()",
    "TABLE = [1.0]\ndef get(): return TABLE\nget()[0] = 9.0",
    "TABLE = [1.0]\ntune = lambda: TABLE.insert(0, 9.0)\ntune()",
    "TABLE = [1.0]\nput = TABLE.insert\nput(0, 9.0)",
    "TABLE = [9.0]\nif __name__ == '__main__':\n    TABLE[0] = 1.0",
]


@pytest.mark.parametrize("top", CHANGED_LATER)
def test_changes_at_the_top_of_a_module_are_seen(top):
    assert_close(assert_sound(f"{ENTRY}{top}\n", runs=2), -9, 9)


def test_a_script_beside_the_code_does_no_harm():
    script = """
        import matplotlib.pyplot as plt, soundfile, whatever
        TABLE = [9.0]
        data, rate = soundfile.read("a.wav")
        plt.plot(TABLE, [f(v) for v in data])
        whatever.run(f)
        while True: input()
        """
    assert_close(analyze(ENTRY + textwrap.dedent(script)), -9, 9)


@pytest.mark.parametrize(
    "line", ["whatever.fill(TABLE)", "TABLE[0] = whatever.gain()", "TABLE = whatever.table()"]
)
def test_what_unknown_code_can_touch_is_unknown(line):
    result = analyze(f"{ENTRY}import whatever\nTABLE = [1.0]\n{line}\n")
    assert result.status == "unsupported"
    assert "whatever" in result.reason


def project(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    source = read_source(folder / next(iter(files)))
    assert find_entries(source, Settings()) == ["f"]
    return analyze_entry(source, "f", Settings())


LIBRARY = {
    "dsp/__init__.py": "from .gains import boost\n",
    "dsp/gains.py": "GAIN = 3.0\ndef boost(x): return GAIN * x\n"
    "def set_gain(g):\n    global GAIN\n    GAIN = g\n",
}


@pytest.mark.parametrize(
    ("lines", "call", "peak"),
    [
        ("import dsp", "dsp.boost(x)", 3),
        ("import dsp.gains", "dsp.gains.boost(x)", 3),
        ("from dsp import gains as g", "g.boost(x)", 3),
        ("from dsp.gains import *", "boost(x)", 3),
        ("def boost(x): return x\nfrom dsp.gains import *", "boost(x)", 3),
        ("from dsp import gains\ngains.GAIN = 7.0", "gains.boost(x)", 7),
        ("from dsp.gains import boost, set_gain\nset_gain(7.0)", "boost(x)", 7),
        ("import dsp.gains as g\nfrom dsp import boost\ng.set_gain(7.0)", "boost(x)", 7),
        ("def late(x):\n    from dsp.gains import boost\n    return boost(x)", "late(x)", 3),
    ],
)
def test_imports_are_followed_by_reading(tmp_path, lines, call, peak):
    result = project(tmp_path, {"main.py": f"{PRELUDE}{lines}\ndef f(x: Sample): return {call}\n", **LIBRARY})
    assert_close(result, -peak, peak)


def test_quoted_aliases_under_type_checking(tmp_path):
    main = (
        "from __future__ import annotations\nfrom typing import TYPE_CHECKING\n"
        "if TYPE_CHECKING:\n    from kinds import Sample\ndef f(xs: list['Sample']): return 2 * xs[0]\n"
    )
    assert_close(project(tmp_path, {"main.py": main, "kinds.py": PRELUDE}), -2, 2)


def test_nothing_is_imported_or_run(tmp_path):
    marker = tmp_path / "marker"
    leave_marker = f"open({str(marker)!r}, 'w').close()\n"
    main = f"{PRELUDE}from other import *\n{leave_marker}def f(x: Sample): return GAIN * x\n"
    assert_close(project(tmp_path, {"main.py": main, "other.py": f"{leave_marker}GAIN = 2\n"}), -2, 2)
    assert not marker.exists()
