"""Room to recurse over deep trees, such as a written-out sum of thousands of terms."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

__all__ = ["MAX_NESTING", "with_deep_stack"]

MAX_NESTING = 10_000  # levels of one syntax tree
_RECURSION_LIMIT = 10 * MAX_NESTING
# Only reserved. Windows takes less than 256 MiB; a cap on address space may leave room only for the second.
_STACK_SIZES = (255 << 20, 64 << 20)

_Result = TypeVar("_Result")
_lock = threading.Lock()
_limits_before: list[int] = []


class _DeepThread(threading.Thread):
    pass


def with_deep_stack(function: Callable[[], _Result]) -> _Result:
    """Call `function()` with a recursion limit and a stack that fit any tree that is accepted."""
    if isinstance(threading.current_thread(), _DeepThread):
        return function()
    results: list[_Result] = []
    errors: list[BaseException] = []
    finished = threading.Event()

    def work() -> None:
        try:
            results.append(function())
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    with _raised_recursion_limit():
        thread = _start(work)
        try:
            while not finished.wait(0.2):  # a timed wait lets Ctrl-C in on every system
                pass
        except BaseException:
            _interrupt(thread)
            finished.wait(1)
            raise
    thread.join()
    if errors:
        raise errors.pop()
    return results[0]


@contextmanager
def _raised_recursion_limit() -> Iterator[None]:
    """The limit is shared by all threads, so the last caller to leave restores it."""
    with _lock:
        _limits_before.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_RECURSION_LIMIT, _limits_before[-1]))
    try:
        yield
    finally:
        with _lock:
            sys.setrecursionlimit(_limits_before.pop())


def _start(work: Callable[[], None]) -> threading.Thread:
    for size in _STACK_SIZES:
        thread = _DeepThread(target=work, daemon=True)
        with _lock:
            size_before = threading.stack_size(size)
            try:
                thread.start()
            except RuntimeError:
                continue
            finally:
                threading.stack_size(size_before)
        return thread
    raise MemoryError


def _interrupt(thread: threading.Thread) -> None:
    """Pass Ctrl-C on, or an analysis interrupted in a notebook would keep running."""
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt)
    )
