"""The prefilter may keep a file that has no entry, but must never dismiss one that has."""

import subprocess
import sys
from unittest.mock import Mock

import pytest
from shell.examples import HEADER, SMOOTH

from pyaffine.project import prefilter

LIBRARY = {
    "dsp/__init__.py": "from .relay import Renamed as Exported\n",
    "dsp/types.py": HEADER
    + """
def Q(bits):
    return Annotated[int, Signed(bits)]
class Kinds:
    Level = Sample
TABLE = {}
TABLE["level"] = Sample
try:
    Guarded = Sample
except ImportError:
    pass
def helper(x: Sample):
    return x
""",
    "dsp/relay.py": "from dsp.types import Sample as Renamed\nimport dsp.cycle\nQuoted = 'list[Renamed]'\n",
    "dsp/cycle.py": "from .relay import *\nDerived = list[Renamed]\n",
    "dsp/marks.py": "import pyaffine as pa\nfrom annotated_types import *\n",
    "dsp/micro.py": "class Base:\n    # pyaffine: range x=0:1\n    def step(self, x): ...\n",
    "dsp/plain.py": "Sample = float\n",
}


def is_kept(write, text, name="dsp/user.py"):
    for each, content in LIBRARY.items():
        write(each, content)
    file = str(write(name, text))
    other = str(write("other.py"))
    return prefilter.may_have_entries({file: text, other: ""}) == {file}


@pytest.mark.parametrize(
    "text",
    [
        SMOOTH,
        "# pyaffine: range x=0:1\ndef f(x): ...",
        "import os, annotated_types as at\ndef f(x: Annotated[int, at.Ge(0)]): ...",
        "from dsp.types import Sample\ndef f(x: Sample): ...",
        "from .types import (  # (sic)\n    Q,\n    Sample as S,\n)\ndef f(x: 'list[S]'): ...",
        "from \\\n  .types \\\n  import Sample\ndef f(*, x: Sample): ...",
        "if TYPE_CHECKING: from.types import*\ndef f(x: Sample): ...",
        "x = 1; from . import types\nclass A:\n    def f(self, x: types.Sample): ...",
        "# taken from \\\nimport dsp.types as t\ndef f(x: t.Q(8)): ...",
        "# import (\nimport dsp\ndef f(x: dsp.types.Kinds.Level): ...",
        "from dsp import Exported\nMine = Exported\ndef f(x: Mine): ...",
        "from dsp.cycle import Derived\ndef f(x: Derived): ...",
        "from dsp.relay import Quoted\ndef f(x: Quoted): ...",
        "from types import TABLE\ndef f(x: TABLE['level']): ...",
        "from .types import Guarded\n@dataclass\nclass A:\n    gain: Guarded",
        "from .marks import pa\ndef f(x: Annotated[int, pa.Signed(8)]): ...",
        "from .marks import Interval\ndef f(x: Annotated[int, Interval(ge=0, le=1)]): ...",
        "from .types import Ｓample\ndef f(x: Ｓample): ...",
        "from .micro import Base\nclass Child(Base): ...",
        "from .types import Sample\ndef f(x: Sample",
    ],
)
def test_kept(write, text):
    assert is_kept(write, text)


@pytest.mark.parametrize(
    "text",
    [
        "from typing import Annotated\nimport numpy as np\ndef f(x: Annotated[np.int16, 'doc']): ...",
        HEADER,
        "from elsewhere import Range, Sample\ndef f(x: Sample, r: Range): ...",
        "'Checked with pyaffine.'\ndef f(x: float): return 1 / x  # pyaffine: ignore[division]",
        "from dsp.types import helper\ndef f(x: float): return helper(x)",
        "from dsp.types import Sample\ndef f(x: float) -> Sample: ...",
        "import dsp\nclass A:\n    def __init__(self, x: float): super().__init__()",
    ],
)
def test_dismissed(write, text):
    assert not is_kept(write, text, "app/user.py")


def test_files_that_use_no_alias_are_not_even_parsed(write, monkeypatch):
    spy = Mock(wraps=prefilter.parse)
    monkeypatch.setattr(prefilter, "parse", spy)
    text = "from dsp.types import helper\ndef f(x: float): return helper(x)"
    assert not is_kept(write, text)
    assert spy.called and text not in [call.args[0] for call in spy.call_args_list]


def test_check_loads_nothing_heavy_for_files_with_no_entry(write):
    write("plain.py", "def f(x: float) -> float:\n    return x\n")
    script = "import sys; from pyaffine.cli import run_command; run_command(['check']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "astroid", "typer", "pyaffine.analysis"} & set(modules)
