"""Where points run. Both kinds of worker give each point's index and outcome as it finishes."""

import logging
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool

from pe_lab.studies.pool import as_they_finish
from pe_lab.studies.sweep.point import Outcome, Point, run_point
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
    # A lost worker is no news to the user. Dask sets the levels of these loggers one by one.
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in ("distributed", "tornado"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
    _check_address(scheduler)
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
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


def _check_address(scheduler: str) -> None:
    """A Dask client that is given a bad address hangs, and then prints a traceback."""
    from distributed import Security
    from distributed.comm.addressing import get_address_host_port

    try:
        port = get_address_host_port(scheduler)[1]
    except (ValueError, NotImplementedError):
        port = 0
    if not 0 < port < 65536:
        raise BadInput(f"{scheduler!r} is not a scheduler's address, like tcp://HOST:8786")
    encrypted = scheduler.startswith(("tls://", "wss://"))
    if encrypted and not Security().get_connection_args("client")["ssl_context"]:
        raise BadInput(f"{scheduler} needs certificates: set distributed.comm.tls in Dask's config")
