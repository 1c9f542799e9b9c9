"""Bytes to text, and text to Python's own syntax tree, with a plain cause for each failure."""

import ast
import codecs
import io
import os
import re
import sys
import tokenize
import warnings
from pathlib import Path

from pyaffine.errors import PyaffineError
from pyaffine.results import Place
from pyaffine.source.depth import MAX_NESTING, with_deep_stack

__all__ = ["MAX_FILE_BYTES", "parse", "read_text", "shown_name", "unix_newlines"]

MAX_FILE_BYTES = 16 << 20
_SAVE_AS_UTF8 = "save the file as UTF-8"
_PYTHON_2 = r"""\s*((print|exec)\s+[\w"'>]|(except|raise)\s+[\w.]+\s*,)|.*(<>|\b\d+L\b)"""


def shown_name(path: Path | str) -> str:
    """A path as reports show it: from the working directory, if it lies below it."""
    full = os.path.abspath(path)
    return full.removeprefix(os.path.join(os.getcwd(), "")).replace(os.sep, "/")


def read_text(path: Path | str) -> str:
    """Decode a file as Python does: by its byte-order mark or coding line, or else as UTF-8."""
    try:
        with open(path, "rb") as file:
            data = file.read(1 << 16)
            if len(data) == 1 << 16:
                data += file.read(MAX_FILE_BYTES)
    except OSError as error:
        raise PyaffineError(f"cannot read {shown_name(path)}: {error.strerror or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise PyaffineError(
            f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB",
            Place(shown_name(path), 1),
            "move its data to another file, or exclude it",
        )
    if b"\0" in data:
        raise _not_text(data, shown_name(path))
    return unix_newlines(_decode(data, path))


def unix_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _not_text(data: bytes, name: str) -> PyaffineError:
    head = data[:64]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return PyaffineError("the file is UTF-32, which Python cannot read", Place(name, 1), _SAVE_AS_UTF8)
    alternates = any(not any(head[i::2]) and all(head[1 - i :: 2]) for i in (0, 1))
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or (alternates and len(head) > 3):
        return PyaffineError("the file is UTF-16, which Python cannot read", Place(name, 1), _SAVE_AS_UTF8)
    line = data.count(b"\n", 0, data.index(b"\0")) + 1
    return PyaffineError("the file holds binary data (a zero byte), not Python source", Place(name, line))


def _decode(data: bytes, path: Path | str) -> str:
    encoding = "utf-8-sig"
    try:
        if b"coding" in data:
            encoding, _ = tokenize.detect_encoding(io.BytesIO(data).readline)
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise PyaffineError(
            f"byte 0x{error.object[error.start]:02x} is not valid {encoding.removesuffix('-sig').upper()}",
            Place(shown_name(path), line),
            f"{_SAVE_AS_UTF8}, or name its encoding in the first line, as in `# coding: cp1252`",
        ) from None
    except (SyntaxError, LookupError, UnicodeError) as error:
        raise PyaffineError(
            f"cannot decode the file: {error}",
            Place(shown_name(path), 1),
            f"{_SAVE_AS_UTF8}, or correct its coding line",
        ) from None


def parse(text: str, name: str) -> ast.Module:
    """The tree of a module, no deeper than `MAX_NESTING`."""
    too_deep = PyaffineError(
        f"an expression is nested deeper than the limit of {MAX_NESTING:,} levels",
        Place(name, 1),
        "split it into several statements, or write it as a loop",
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the analyzed code's odd escapes are not our warnings
            tree = with_deep_stack(lambda: ast.parse(text, "<source>"))
    except SyntaxError as error:
        raise _syntax_error(error, text, name) from None
    except (RecursionError, MemoryError):
        raise too_deep from None
    except ValueError as error:
        raise PyaffineError(f"the text is not Python source: {error}", Place(name, 1)) from None
    if len(text) > MAX_NESTING and (node := _too_deep_node(tree)):
        too_deep.place = Place(name, getattr(node, "lineno", 1))
        raise too_deep
    return tree


def _too_deep_node(tree: ast.AST) -> ast.AST | None:
    level = [tree]
    for _ in range(MAX_NESTING):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
        if not level:
            return None
    return level[0]


def _syntax_error(error: SyntaxError, text: str, name: str) -> PyaffineError:
    lines = text.split("\n")
    number = min(max(error.lineno or 1, 1), len(lines))
    line = lines[number - 1]
    end = error.end_offset if error.end_lineno == number else None
    place = Place(name, number, max(error.offset or 1, 1), end, line)
    advice = None
    if re.match(_PYTHON_2, line) or "leading zeros" in error.msg:
        advice = "this looks like Python 2, and pyaffine reads only Python 3"
    elif re.match(r'\s*\{\s*"(cells|metadata|nbformat)"', text):
        advice = "this looks like a notebook: call `pyaffine.analyze(function)` inside it"
    elif re.match(r"\s*(type \w+.*=|(def|class) \w+\[)", line) and sys.version_info < (3, 12):
        advice = "this needs Python 3.12 or later: run pyaffine on the Python that the code is written for"
    return PyaffineError(f"syntax error: {error.msg}", place, advice)
