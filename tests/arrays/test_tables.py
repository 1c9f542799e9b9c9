"""The tables themselves: each model is tested, and each function of constants is the real one."""

import importlib
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
import scipy.signal
from arrays.ranges import ranges_of

from pyaffine.library import Models
from pyaffine.library.arrays.entering import NDARRAY, Function
from pyaffine.library.registry import TABLES

Models().module("scipy")
OURS = [table for name, table in TABLES.items() if name.partition(".")[0] in ("numpy", "scipy")]


def test_each_model_is_called_in_some_test():
    called = set(
        re.findall(r"\.(\w+)", "".join(path.read_text() for path in Path(__file__).parent.glob("*.py")))
    )
    modelled = {
        name
        for table in OURS
        for name, entry in table.entries.items()
        if isinstance(entry, Function) and name not in table.folded
        if not isinstance(getattr(np, name, None), np.ufunc)  # those are tested from the table
    }
    assert sorted((modelled | {name for name in NDARRAY.methods if name[0] != "_"}) - called) == []


@pytest.mark.parametrize("table", OURS, ids=lambda table: table.label)
def test_each_name_is_a_real_one(table):
    real = importlib.import_module(table.real)
    assert [name for name in table.entries if not hasattr(real, name)] == []


def test_no_function_of_constants_takes_a_file():
    for table in OURS:
        for real in (getattr(importlib.import_module(table.real), name) for name in table.folded):
            if not isinstance(real, np.ufunc):
                assert not {"file", "fname", "filename"} & set(inspect.signature(real).parameters), real


@pytest.mark.parametrize(
    "call",
    [
        "np.kaiser(9, 4.0)",
        "np.eye(3, dtype=int)",
        "np.poly([0.5j, -0.5j])",
        "np.abs(np.roots([1, -1, 0.5]))",
        "np.fft.irfft(np.fft.rfft(np.arange(6.0)) * 1j ** np.arange(4))",
        "np.linalg.solve([[2, 1], [1, 3]], [1, 2])",
        "np.linalg.eig(np.diag([1.0, 2.0]))[0]",
        "np.gcd(48000, 44100)",
        "scipy.linalg.expm(np.array([[0, 1], [-2, -3.0]]))",
        "scipy.fft.dct([1.0, 2.0, 4.0], norm='ortho')",
        "scipy.signal.cheby1(4, 1, 1000, 'high', fs=48000, output='sos')",
        "scipy.signal.firwin(9, [0.2, 0.5], pass_zero=False, window=('kaiser', 3))",
        "scipy.signal.windows.tukey(8, sym=False)",
        "scipy.signal.lfilter_zi(*scipy.signal.bilinear([1], [1, 1], fs=10))",
        "20 * np.log10(abs(scipy.signal.freqz([1, 0.5], worN=4)[1]))",
    ],
)
def test_functions_of_constants(call):
    real = eval(call, {"np": np, "scipy": scipy})
    text = f"""
        import scipy.fft, scipy.linalg, scipy.signal
        def f(x: Sample):
            return {call} - np.array({real.tolist()})
    """
    assert ranges_of(text)["return"] == (0, 0)
