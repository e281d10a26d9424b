"""Where points run. Both kinds of worker give each point's index and outcome as it finishes."""

import logging
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool

from pe_lab.studies.pool import as_they_finish
from pe_lab.sweep.point import Outcome, Point, run_point
from pe_router.errors import BadInput, Failure

_KILLED: Outcome = {"error": "its worker died each time it was tried"}


def locally(points: list[Point], workers: int) -> Iterator[tuple[int, Outcome]]:
    """When a worker dies, the points that it may have held are tried again, each by itself."""
    left, suspects = dict(enumerate(points)), 0
    while left:
        batch = list(left)[:1] if suspects else list(left)
        try:
            for place, outcome in as_they_finish(run_point, [left[i] for i in batch], workers):
                del left[batch[place]]
                yield batch[place], outcome
        except BrokenProcessPool:
            if not suspects:
                suspects = workers + 1
                continue
            del left[batch[0]]
            yield batch[0], _KILLED
        suspects = max(suspects - 1, 0)


def on_dask(points: list[Point], scheduler: str) -> Iterator[tuple[int, Outcome]]:
    """The scheduler itself gives a lost worker's points to another."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise Failure(
            '--scheduler needs Dask: install the extra, as in pip install ".[dask]"'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except ValueError as error:
        raise BadInput(
            f"{scheduler!r} is not a scheduler's address, like tcp://HOST:8786"
        ) from error
    except OSError as error:
        raise Failure(f"no Dask scheduler answers at {scheduler}") from error
    with client:
        indices = {client.submit(run_point, point, pure=False): n for n, point in enumerate(points)}
        for future in as_completed(list(indices), loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = _KILLED
            except Exception as error:
                if future.cancelled():
                    raise Failure("the Dask scheduler was lost: run again to resume") from error
                outcome = {"error": f"is PacketEconomy installed on the worker? {error!r}"}
            yield indices.pop(future), outcome
