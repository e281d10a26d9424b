"""Output folders: claimed for one job, and checked before it starts."""

import contextlib
import fcntl
import os
import shutil
import time
from collections.abc import Collection, Iterable, Iterator
from itertools import count
from pathlib import Path

from pe_lab.results.store import disk, earlier
from pe_lab.results.store.result_file import RESULT
from pe_router.errors import BadInput, Failure

_LEAST_FREE = 1 << 20


def label_of(name: str) -> str:
    """A scenario's name, fit for a folder's."""
    return "".join(c if c.isalnum() or c in "-_" else "_" for c in Path(name).stem)[:40]


def _without_links(path: Path) -> Path:
    """The links in a path that the user chose are followed here, once, and never again."""
    real = Path(os.path.realpath(path))
    return path if real == path.absolute() else real


def _fresh_folder(label: str) -> Path:
    stem = f"{label_of(label)}-{time.strftime('%Y%m%d-%H%M%S')}"
    parent = _without_links(Path("results"))
    folders = (parent / (stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(folder for folder in folders if disk.make_folder(folder))


@contextlib.contextmanager
def output_folder(out: Path | None, label: str = "") -> Iterator[Path]:
    """Claim a folder for one job: `out`, or a new one under results/. Write to the path given back.

    It is refused if it is unwritable, nearly full or in use.
    """
    with _explained(out or Path("results")):
        folder = _without_links(out) if out else _fresh_folder(label)
    with _claimed(folder, is_new=out is None):
        yield folder


@contextlib.contextmanager
def inner_folder(parent: Path, name: str) -> Iterator[Path]:
    """Claim a folder within a claimed one."""
    _check_folder(parent / name)
    with _claimed(parent / name, is_new=False):
        yield parent / name


@contextlib.contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Failure(f"cannot write to {folder} ({error.strerror}): give another --out") from error


@contextlib.contextmanager
def _claimed(folder: Path, is_new: bool) -> Iterator[None]:
    with contextlib.ExitStack() as afterwards:
        with _explained(folder):
            is_new |= disk.make_folder(folder)
            lock = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            afterwards.callback(os.close, lock)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Failure(f"another run is writing to {folder}: give another --out") from None
            if is_new:
                afterwards.callback(disk.remove_if_empty, folder)  # if nothing came of the job
            afterwards.callback(disk.release, folder)
            if shutil.disk_usage(folder).free < _LEAST_FREE:
                raise Failure(
                    f"the disk under {folder} is full: free some space, or give another --out"
                )
            disk.check_writable(folder)
        yield


def _in_the_way(path: Path) -> BadInput:
    what = "a link" if path.is_symlink() else "not as an earlier run left it, or is your own"
    return BadInput(
        f"{path} is {what}, and even --force does not write there: move it, or give another --out"
    )


def _check_folder(folder: Path) -> None:
    if folder.is_symlink() or (folder.exists() and not folder.is_dir()):
        raise _in_the_way(folder)


def reserve(folder: Path, names: Iterable[str], replaces: Collection[str], force: bool) -> None:
    """Refuse the job unless it may write these files. `replaces` are an earlier job's files."""
    disk.adopt(folder, replaces)
    for path in (folder / name for name in names):
        _check_folder(path.parent)
        if os.path.lexists(path) and not disk.is_ours(path):
            raise _in_the_way(path)
    if replaces and not force:
        first, *_ = replaces
        raise BadInput(f"{folder} holds an earlier run ({first}): give another --out, or --force")


@contextlib.contextmanager
def run_folder(folder: Path, names: Iterable[str], force: bool = False) -> Iterator[None]:
    """Reserve a claimed folder for a result and for these files beside it."""
    reserve(folder, [RESULT, *names], earlier.run_files(folder), force)
    try:
        yield
    finally:
        # Logs that no result lists would be taken for the user's, and would stop the next run.
        if not disk.has_written(folder):
            disk.discard_streams(folder)
