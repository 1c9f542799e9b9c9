"""Where the command's words go: the terminal, and files that are written whole or not at all."""

import contextlib
import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TextIO

from pyaffine.errors import PyaffineError
from pyaffine.report.printable import display_width, printable
from pyaffine.runner import Progress

__all__ = ["check_destination", "progress_line", "wants_colour", "write_file"]


def _is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def wants_colour(stream: TextIO) -> bool:
    return _is_terminal(stream) and not os.environ.get("NO_COLOR")


@contextlib.contextmanager
def progress_line() -> Iterator[Progress | None]:
    """One line on a terminal that says how far the run is, and is erased at its end."""
    if not _is_terminal(sys.stderr):
        yield None
        return
    last_time, last_name = 0.0, ""

    def show(share: float, name: str) -> None:
        nonlocal last_time, last_name
        if name != last_name or time.monotonic() - last_time > 0.1:
            last_time, last_name = time.monotonic(), name
            filled = round(20 * min(max(share, 0), 1))
            line = f"[{'#' * filled:<20}] {share:4.0%} {printable(name)}"
            room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
            while display_width(line) > room:
                line = line[:-1]
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if last_name:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def check_destination(path: str, inputs: Iterable[str]) -> None:
    """Refuse, before any work is done, a file that cannot be written or must not be."""
    real = os.path.realpath(path)
    if not os.path.basename(path) or os.path.isdir(real):
        raise PyaffineError(f"cannot write `{path}`: it is a folder", help="name a file")
    if not os.path.isdir(os.path.dirname(real)):
        raise PyaffineError(f"cannot write {path}: there is no folder {os.path.dirname(path)}")
    # Any Python file may be read through an import, so none is ever written.
    is_source = any(name.lower().endswith((".py", ".pyi", "pyproject.toml")) for name in (path, real))
    if is_source or (
        os.path.isfile(real) and any(os.path.exists(i) and os.path.samefile(i, real) for i in inputs)
    ):
        raise PyaffineError(
            f"will not write {path}, which may be an input", help="name another file with `-o`"
        )


def write_file(path: str, data: bytes) -> None:
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe must not be replaced
            with open(path, "wb") as file:
                file.write(data)
        else:
            _replace(os.path.realpath(path), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise PyaffineError(f"cannot write {path}: {error.strerror or error}") from None


def _replace(path: str, data: bytes) -> None:
    draft = os.path.join(os.path.dirname(path), f".pyaffine-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if os.path.exists(path):
                os.chmod(draft, os.stat(path).st_mode & 0o777)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(draft)
