"""A witness as a JSON, NPZ, CSV or WAV file. JSON holds any witness; the others refuse what they cannot."""

import csv
import io
import json
import struct
import zipfile
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pyaffine.errors import PyaffineError
from pyaffine.report.as_json import json_number
from pyaffine.results import Witness

__all__ = ["ENCODERS", "WitnessFile", "left_out_of_wav"]

_USE_JSON = "write it as .json, which holds any witness"
_DRAWS = "random.draws"  # no parameter can have this name


class WitnessFile(NamedTuple):
    witness: Witness
    function: str
    variable: str
    side: str
    rate: int = 48_000  # of a WAV file

    def header(self) -> dict[str, object]:
        return {
            "version": 1,
            "function": self.function,
            "variable": self.variable,
            "side": self.side,
            "value": json_number(self.witness.value),
            "bound": json_number(self.witness.bound),
        }


def _as_json(file: WitnessFile) -> bytes:
    document = {**file.header(), "arguments": dict(file.witness.arguments)}
    if file.witness.calls:
        document["calls"] = [{"name": name, "arguments": dict(given)} for name, given in file.witness.calls]
    if file.witness.draws:
        document["draws"] = file.witness.draws
    lines = [f"  {json.dumps(key)}: {json.dumps(value, default=_plain)}" for key, value in document.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _plain(value: Any) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise PyaffineError(
        f"JSON cannot hold this witness's {type(value).__name__} value", help="write it as .npz"
    )


def _as_npz(file: WitnessFile) -> bytes:
    """One array per argument and no others, so that `f(**np.load(path))` works. The header is a comment."""
    witness = file.witness
    arrays: dict[str, object] = {"calls": [name for name, _ in witness.calls]} if witness.calls else {}
    if not witness.calls:
        arrays.update(witness.arguments)
    for name, values in _by_parameter(witness).items():
        if len({np.shape(value) for value in values}) > 1:
            arrays[name] = [sample for block in values for sample in block]
            arrays[f"{name}.lengths"] = [len(block) for block in values]
        else:
            arrays[name] = values
    if witness.draws:
        arrays[_DRAWS] = witness.draws
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = json.dumps(file.header()).encode()
        for name, value in arrays.items():
            member = io.BytesIO()
            np.save(member, _array(name, value, "NPZ"), allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _by_parameter(witness: Witness) -> dict[str, list[Any]]:
    """What each parameter of each callee is given, call by call."""
    values: dict[str, list[Any]] = {}
    for callee, arguments in witness.calls:
        for name, value in arguments.items():
            values.setdefault(f"{callee}.{name}", []).append(value)
    return values


def _array(name: str, value: object, kind: str) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    # NumPy turns a list that mixes negative and very large integers into floats.
    if array.dtype.hasobject or (
        array.dtype.kind == "f" and (array.astype(object) != np.array(value, object)).any()
    ):
        raise PyaffineError(f"{kind} cannot hold the value of `{name}` exactly", help=_USE_JSON)
    return array


def _is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _columns(arguments: Mapping[str, Any]) -> dict[str, list[Any]]:
    """A column per argument, and per channel of an argument with two axes. A scalar fills one row."""
    columns: dict[str, list[Any]] = {}
    for name, value in arguments.items():
        rows = list(value) if _is_sequence(value) else [value]
        if not rows or not _is_sequence(rows[0]):
            columns[name] = rows
        elif all(_is_sequence(row) and len(row) == len(rows[0]) for row in rows):
            columns |= _columns({f"{name}[{i}]": column for i, column in enumerate(zip(*rows, strict=True))})
        else:
            raise PyaffineError(f"the rows of `{name}` differ in length", help=_USE_JSON)
    return columns


def _as_csv(file: WitnessFile) -> bytes:
    witness = file.witness
    blocks: list[dict[str, list[Any]]] = [
        {"call.number": [number], "call.name": [name], **_columns(arguments)}
        for number, (name, arguments) in enumerate(witness.calls)
    ] or [_columns(witness.arguments)]
    rows: list[dict[str, object]] = []
    for block in blocks:
        for index in range(max(map(len, block.values()), default=0)):
            rows.append({name: column[index] for name, column in block.items() if index < len(column)})
    rows += [{} for _ in range(len(witness.draws) - len(rows))]
    for row, draw in zip(rows, witness.draws, strict=False):
        row[_DRAWS] = draw
    names = dict.fromkeys([name for block in blocks for name in block] + [_DRAWS] * bool(witness.draws))
    text = io.StringIO()
    writer = csv.DictWriter(text, list(names), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def _split_signals(witness: Witness) -> tuple[dict[str, list[Any]], dict[str, object]]:
    """The channels of a WAV file, and the arguments that are given once and so have no place in it."""
    if not witness.calls:
        signals = {name: value for name, value in witness.arguments.items() if _is_sequence(value)}
        return _columns(signals), {k: v for k, v in witness.arguments.items() if k not in signals}
    callees = [name for name, _ in witness.calls]
    first = callees.index(callees[-1])
    if len(set(callees[first:])) > 1 or len(set(callees[:first])) < first:
        raise PyaffineError(
            "WAV cannot hold this witness, which calls several methods in turn", help=_USE_JSON
        )
    once = {f"{callee}.{k}": v for callee, given in witness.calls[:first] for k, v in given.items()}
    channels: dict[str, list[Any]] = {}
    for _, arguments in witness.calls[first:]:
        for name, column in _columns(arguments).items():
            channels.setdefault(name, []).extend(column)
    return channels, once


def left_out_of_wav(witness: Witness) -> dict[str, object]:
    return _split_signals(witness)[1]


def _as_wav(file: WitnessFile) -> bytes:
    """Samples keep their exact values: none is scaled, clipped or rounded."""
    channels, once = _split_signals(file.witness)
    if file.witness.draws or not channels or len(set(map(len, channels.values()))) > 1:
        cause = "has random draws" if file.witness.draws else "is not a set of signals of one length"
        raise PyaffineError(f"WAV cannot hold this witness, which {cause}", help=_USE_JSON)
    frames = _array(", ".join(channels), list(zip(*channels.values(), strict=True)), "WAV")
    formats = {"f": ("<f4", "<f8"), "i": ("<i2", "<i4"), "u": ("<i2", "<i4"), "b": ("<i2",)}
    with np.errstate(over="ignore"):
        exact = [kind for kind in formats.get(frames.dtype.kind, ()) if (frames.astype(kind) == frames).all()]
    if not exact:
        raise PyaffineError("WAV holds only floats, and integers of up to 32 bits", help=_USE_JSON)
    data = frames.astype(exact[0])
    is_float, frame_size = data.dtype.kind == "f", len(channels) * data.itemsize
    if frame_size >= 1 << 16 or file.rate * frame_size >= 1 << 32:
        raise PyaffineError(f"WAV cannot hold {len(channels):,} channels", help=_USE_JSON)
    layout = (
        3 if is_float else 1,
        len(channels),
        file.rate,
        file.rate * frame_size,
        frame_size,
        8 * data.itemsize,
    )
    comment = json.dumps({**file.header(), "channels": list(channels), "arguments": once}, default=_plain)
    chunks = [
        _chunk(b"fmt ", struct.pack("<HHIIHH", *layout) + b"\0\0" * is_float),
        _chunk(b"fact", struct.pack("<I", len(data))) * is_float,
        _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", comment.encode() + b"\0")),
        _chunk(b"data", data.tobytes()),
    ]
    return _chunk(b"RIFF", b"WAVE" + b"".join(chunks))


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


ENCODERS: dict[str, Callable[[WitnessFile], bytes]] = {
    ".json": _as_json,
    ".npz": _as_npz,
    ".csv": _as_csv,
    ".wav": _as_wav,
}
