"""Output folders: claimed for one job, and checked before it starts."""

import contextlib
import fcntl
import os
import shutil
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from pe_lab.results.store import RESULT, hand_over, make_folder, write_file
from pe_router.errors import BadInput, Failure

_LEAST_FREE = 1 << 20


def run_files(log: bool = False, capture: bool = False) -> tuple[str, ...]:
    """Patterns for what a run would write over."""
    logs, captures = ("packets*.csv", "trades*.csv"), ("left*.pcap", "right*.pcap")
    return RESULT, "report.html", *logs * log, *captures * capture


def _fresh_folder(label: str) -> Path:
    stem = f"{label}-{time.strftime('%Y%m%d-%H%M%S')}"
    for number in count(1):
        folder = Path("results", stem if number == 1 else f"{stem}-{number}")
        with contextlib.suppress(FileExistsError):
            make_folder(folder.parent)
            make_folder(folder, exist_ok=False)
            return folder
        if not folder.parent.is_dir():
            break
    raise NotADirectoryError(20, "results is not a folder")


@contextlib.contextmanager
def output_folder(
    out: Path | None, label: str, *, force: bool = False, keeps: tuple[str, ...]
) -> Iterator[Path]:
    """Claim a folder for one job: `out`, or a new one under results/.

    It is refused if it is unwritable, nearly full or in use, or holds a match for `keeps`.
    """
    was_there = out is not None and out.exists()
    try:
        folder = out or _fresh_folder(label)
        make_folder(folder)
        lock = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        where = out or "results/"
        raise Failure(f"cannot write to {where} ({error.strerror}): give another --out") from error
    before = set(folder.iterdir())
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            was_there = True
            raise Failure(f"another run is writing to {folder}: give another --out") from None
        kept = [path.name for pattern in keeps for path in folder.glob(pattern)]
        if kept and not force:
            raise BadInput(
                f"{folder} holds an earlier run ({kept[0]}): give another --out, or --force"
            )
        if shutil.disk_usage(folder).free < _LEAST_FREE:
            raise Failure(
                f"the disk under {folder} is full: free some space, or give another --out"
            )
        write_file(folder / ".probe", "", durable=False)
        (folder / ".probe").unlink()
        yield folder
    finally:
        os.close(lock)
        with contextlib.suppress(OSError):
            for path in set(folder.iterdir()) - before:
                hand_over(path)
            if not was_there:
                folder.rmdir()  # only if nothing came of the job
