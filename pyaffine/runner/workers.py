"""Spreads entries over processes. A worker that dies costs one entry, not the run."""

import multiprocessing
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait

from pyaffine.results import Failure, Place
from pyaffine.runner.entries import Job, Outcome, Sources, analyze_job
from pyaffine.runner.request import Progress
from pyaffine.source.text import shown_name

__all__ = ["analyze_in_parallel"]


class _Worker:
    def __init__(self, jobs: Sequence[Job], sources: Sources) -> None:
        self.connection, far_end = multiprocessing.Pipe()
        self.process: multiprocessing.process.BaseProcess
        if sys.platform == "linux":  # a fork inherits the imports and the trees
            context = multiprocessing.get_context("fork")
            self.process = context.Process(target=_serve, args=(far_end, jobs, sources), daemon=True)
        else:
            context = multiprocessing.get_context("spawn")
            self.process = context.Process(target=_serve, args=(far_end, jobs, Sources()), daemon=True)
        self.process.start()
        far_end.close()
        self.index = -1  # of the job at hand

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Within a fork, Ctrl-C would be lost, or would reach a worker that does not yet ignore it."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(connection: Connection, jobs: Sequence[Job], sources: Sources) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    parent = multiprocessing.parent_process()
    assert parent is not None
    try:
        while parent.sentinel not in wait([connection, parent.sentinel]):
            connection.send(analyze_job(jobs[connection.recv()], sources))
    except (EOFError, OSError):
        pass  # the parent is gone


def analyze_in_parallel(
    jobs: Sequence[Job], sources: Sources, count: int, progress: Progress | None
) -> list[Outcome]:
    """The outcome of each job, in the order of the jobs."""
    outcomes: dict[int, Outcome] = {}
    waiting = list(reversed(range(len(jobs))))
    workers: list[_Worker] = []
    try:
        while len(outcomes) < len(jobs):
            while waiting and len(workers) < count:
                with _ctrl_c_held():
                    workers.append(_Worker(jobs, sources))
            for worker in workers:
                if worker.index < 0 and waiting:
                    worker.index = waiting.pop()
                    worker.connection.send(worker.index)
            busy = [worker for worker in workers if worker.index >= 0]
            if progress is not None:
                progress(len(outcomes) / len(jobs), jobs[min(worker.index for worker in busy)].entry)
            ready = wait([worker.connection for worker in busy], timeout=0.2)
            for worker in (worker for worker in busy if worker.connection in ready):
                try:
                    outcomes[worker.index] = worker.connection.recv()
                except (EOFError, OSError):
                    worker.stop()
                    workers.remove(worker)
                    outcomes[worker.index] = _died(jobs[worker.index], worker.process.exitcode)
                worker.index = -1
    finally:
        for worker in workers:
            worker.stop()
    return [outcomes[index] for index in range(len(jobs))]


def _died(job: Job, exit_code: int | None) -> Failure:
    return Failure(
        f"the process that analyzed `{job.entry}` ended with status {exit_code}",
        Place(job.target.name or shown_name(job.target.file), 1),
        "it may have run out of memory; try again with `--jobs 1`",
    )
