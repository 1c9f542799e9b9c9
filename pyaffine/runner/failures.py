"""Turns any exception into a record, so that one bad file or function never stops the others."""

from pyaffine.errors import PyaffineError
from pyaffine.results import Failure, Place

__all__ = ["failure_from"]


def failure_from(error: Exception, place: Place | None = None, entry: str | None = None) -> Failure:
    if isinstance(error, PyaffineError):
        return Failure(error.message, error.place or place, error.help)
    where = f" in `{entry}`" if entry else ""
    if isinstance(error, MemoryError):
        return Failure(f"out of memory{where}", place, "lower `--effort` or `--jobs`, or use shorter arrays")
    import traceback

    return Failure(
        f"internal error{where}: {type(error).__name__}: {str(error)[:300]}",
        place,
        "this is a bug in pyaffine; please report it, with the output of `--debug`",
        "".join(traceback.format_exception(error, limit=-60)),
    )
