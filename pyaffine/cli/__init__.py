"""The `pyaffine` command: sets up its process, and sees that every way out of it is a quiet one."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

__all__ = ["main", "run_command"]

_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE


def main() -> NoReturn:
    # The matrices are small, so threads cost more than they gain, and would make sums depend on the machine.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    gc.set_threshold(200_000, 20, 20)  # imports and circuits make many objects, and few that are garbage
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = run_command(sys.argv[1:])
    if sys.gettrace() or sys.getprofile():
        sys.exit(status)  # a profiler or a coverage tool has yet to write its results
    os._exit(status)  # all is flushed, and taking the modules apart would add a tenth to a short run


def run_command(words: Sequence[str]) -> int:
    """Run one command line, and give its exit status."""
    try:
        status = _run_or_explain(words)
        sys.stderr.flush()
        return status
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except OSError:
        return 2  # even the message could not be written


def _run_or_explain(words: Sequence[str]) -> int:
    from pyaffine.cli.commands import execute
    from pyaffine.cli.grammar import Call, read_call
    from pyaffine.cli.output import wants_colour
    from pyaffine.report.text import TextWriter
    from pyaffine.results import Failure
    from pyaffine.runner.failures import failure_from

    try:
        call: Call | int | None = read_call(words)
        if call is None:
            from pyaffine.cli.app import read_call_with_typer

            call = read_call_with_typer(words)
        status = call if isinstance(call, int) else execute(call)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        raise
    except OSError as error:  # of the system, such as a full disk behind standard output
        failure = Failure(str(error))
    except Exception as error:
        failure = failure_from(error)
    sys.stderr.write(TextWriter(colour=wants_colour(sys.stderr)).failure(failure, debug="--debug" in words))
    return 2
