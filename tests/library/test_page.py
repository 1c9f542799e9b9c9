"""The page of supported code says what the tables hold."""

import runpy
from pathlib import Path

from pyaffine.semantics import limits

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "update_supported_code.py"))
TEXT = SCRIPT["PAGE"].read_text(encoding="utf-8")


def test_the_page_is_current():
    assert SCRIPT["filled"](TEXT) == TEXT, "run: python docs/update_supported_code.py"


def test_the_page_explains_every_limit():
    names = [name for name in vars(limits) if name.isupper() and name != "ENDLESS"]
    assert [name for name in names if f"| `{name}` |" not in TEXT] == []
