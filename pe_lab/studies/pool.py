"""Runs independent tasks on every core."""

import ctypes
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from pe_lab.engines.interrupts import STOP_SIGNALS
from pe_router.errors import Failure

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
_PR_SET_PDEATHSIG = 1


def cores() -> int:
    return len(os.sched_getaffinity(0))


def _become_worker() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)


def as_they_finish(
    job: Callable[[Task], Outcome], tasks: Sequence[Task], workers: int
) -> Iterator[tuple[int, Outcome]]:
    """Each task's index and outcome. Raises BrokenProcessPool if a worker dies."""
    # Forked workers need no `if __name__ == "__main__"` guard in a user's script.
    context = multiprocessing.get_context("fork")
    before = set(multiprocessing.active_children())
    with ProcessPoolExecutor(max(min(workers, len(tasks)), 1), context, _become_worker) as pool:
        try:
            futures = {pool.submit(job, task): index for index, task in enumerate(tasks)}
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        except BaseException:
            for worker in set(multiprocessing.active_children()) - before:
                worker.kill()
            raise


def run_all(
    job: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    progress: Callable[[float], None] | None = None,
) -> list[Outcome]:
    """The outcomes, in the tasks' order."""
    outcomes = {}
    try:
        for index, outcome in as_they_finish(job, tasks, cores()):
            outcomes[index] = outcome
            if progress:
                progress(len(outcomes) / len(tasks))
    except BrokenProcessPool:
        raise Failure("a worker process was killed, perhaps for want of memory") from None
    return [outcomes[index] for index in range(len(tasks))]
