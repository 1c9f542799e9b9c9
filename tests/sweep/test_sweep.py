"""A slice of the sweep: code that was never meant for the analyzer must not crash it."""

import runpy
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import pytest

sweep = runpy.run_path(str(Path(__file__).with_name("sweep.py")))["sweep"]


@pytest.mark.parametrize("module", ["re._parser", "textwrap", "wave", "fractions"])
def test_no_internal_error(module):
    totals = Counter()
    assert list(sweep(Path(find_spec(module).origin), totals)) == []
    assert totals["analyzed"] + totals["unsupported"] > 5
