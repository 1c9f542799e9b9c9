"""Witness files, read back with the libraries that users would read them with."""

import csv
import io
import json
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from pyaffine.errors import PyaffineError
from pyaffine.report.witness import ENCODERS, WitnessFile, left_out_of_wav
from pyaffine.results import Witness

BLOCK = Witness({"xs": [[0.1, -1.0], [1.0, 0.5], [-0.3, 0.0]], "gain": 2}, 1.5, float("inf"), draws=(0.25,))
CALLS = (("A", {"q": 2.0}), ("A.step", {"xs": [1, 2]}), ("A.tune", {"k": 0.5}), ("A.step", {"xs": [3]}))
STATEFUL = Witness({"xs": [3]}, 6, 7, CALLS)


def encode(witness, suffix):
    return io.BytesIO(ENCODERS[suffix](WitnessFile(witness, "f", "return", "high", 8000)))


def test_json():
    assert json.load(encode(BLOCK, ".json")) == {
        **{"version": 1, "function": "f", "variable": "return", "side": "high", "value": 1.5, "bound": None},
        **{"arguments": BLOCK.arguments, "draws": [0.25]},
    }
    assert [(call["name"], call["arguments"]) for call in json.load(encode(STATEFUL, ".json"))["calls"]] == [
        *CALLS
    ]


def test_npz():
    archive = np.load(encode(BLOCK, ".npz"))
    assert {name: array.tolist() for name, array in archive.items()} == {
        **BLOCK.arguments,
        "random.draws": [0.25],
    }
    assert json.loads(archive.zip.comment)["version"] == 1
    assert {name: array.tolist() for name, array in np.load(encode(STATEFUL, ".npz")).items()} == {
        "calls": ["A", "A.step", "A.tune", "A.step"],
        "A.q": [2.0],
        "A.step.xs": [1, 2, 3],
        "A.step.xs.lengths": [2, 1],
        "A.tune.k": [0.5],
    }


def test_csv():
    def rows(witness):
        return [",".join(row) for row in csv.reader(io.TextIOWrapper(encode(witness, ".csv")))]

    assert rows(BLOCK) == ["xs[0],xs[1],gain,random.draws", "0.1,-1.0,2,0.25", "1.0,0.5,,", "-0.3,0.0,,"]
    assert rows(STATEFUL) == [
        "call.number,call.name,q,xs,k",
        "0,A,2.0,,",
        "1,A.step,,1,",
        ",,,2,",
        "2,A.tune,,,0.5",
        "3,A.step,,3,",
    ]


@pytest.mark.parametrize(
    ("samples", "dtype"),
    [
        ([1.0, -1.0, 0.5], "float32"),
        ([0.1, -1e300], "float64"),
        ([-32768, 32767, 0], "int16"),
        ([[32768, 0], [1, -1]], "int32"),
    ],
)
def test_wav_keeps_exact_samples(samples, dtype):
    witness = Witness({"xs": samples, "gain": 0.5}, 1, 1)
    rate, data = wavfile.read(encode(witness, ".wav"))
    assert (rate, data.dtype, data.tolist()) == (8000, dtype, samples)
    assert left_out_of_wav(witness) == {"gain": 0.5}


def test_wav_strings_the_calls_of_one_method_together():
    witness = Witness({}, 1, 1, (("A", {"q": 2}), *(("A.step", {"x": n}) for n in (5, -6, 7))))
    with wave.open(encode(witness, ".wav")) as file:
        assert np.frombuffer(file.readframes(9), "<i2").tolist() == [5, -6, 7]
    assert left_out_of_wav(witness) == {"A.q": 2}


@pytest.mark.parametrize(
    ("witness", "suffix"),
    [
        (BLOCK, ".wav"),
        (STATEFUL, ".wav"),
        (Witness({"x": 1.0}, 1, 1), ".wav"),
        (Witness({"xs": [2**40]}, 1, 1), ".wav"),
        (Witness({"xs": [1], "ys": [1, 2]}, 1, 1), ".wav"),
        (Witness({"xs": [2**70]}, 1, 1), ".npz"),
        (Witness({"xs": [-1, 2**63 + 1]}, 1, 1), ".npz"),
        (Witness({"xs": [[1], [1, 2]]}, 1, 1), ".csv"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(witness, suffix):
    with pytest.raises(PyaffineError, match=r"\.json"):
        encode(witness, suffix)
    assert json.load(encode(witness, ".json"))["arguments"] == witness.arguments
