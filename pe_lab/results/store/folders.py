"""The output folder of a job: a run, a report, a sweep or the paper's evaluation.

A job claims the files that it supersedes and reserves the names that it needs, before it starts.
It writes aside, and then publishes. No file but its own and those that it claimed is ever touched.
"""

import contextlib
import fcntl
import hashlib
import os
import shutil
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

from pe_lab.results.store import disk, manifest, swap
from pe_lab.results.store.manifest import MANIFEST
from pe_lab.results.store.older_folders import Listing
from pe_lab.results.store.swap import ASIDE, Step
from pe_router.errors import BadInput, Failure

_LEAST_FREE = 1 << 20


class Folder:
    """A folder that this process has locked. `output_folder` gives one."""

    def __init__(self, path: Path, stack: contextlib.ExitStack, outer: "Folder | None") -> None:
        self.path = path
        self.has_published = False
        self._stack, self._outer = stack, outer
        self._claimed: dict[str, list[str]] = {}
        """For each job, the names that are to go when something is published."""
        self._ours: set[str] = set()
        """The versions of the files that we may replace or delete."""
        self._streams: dict[str, int] = {}

    def inner(self, name: str) -> "Folder":
        """A folder within this one. What is published there outdates the report here."""
        _check_folder(self.path / name)
        return _locked(self.path / name, self._stack, outer=self)

    def claim(self, *jobs: str, force: bool = True) -> list[str]:
        """The files of earlier jobs of these kinds, which publishing will replace or delete."""
        self._claimed |= {job: manifest.files_of(self.path, job) for job in jobs}
        names = [name for job in jobs for name in self._claimed[job]]
        if names and not force:
            raise BadInput(
                f"{self.path} holds an earlier run ({names[0]}): give another --out, or --force"
            )
        self.adopt(names)
        return names

    def adopt(self, names: Iterable[str]) -> None:
        """Take these files for ours, as they are now."""
        self._ours.update(filter(None, (disk.version(self.path / name) for name in names)))

    def _is_ours(self, name: str) -> bool:
        return disk.version(self.path / name) in self._ours or self._is_stream(name)

    def _is_stream(self, name: str) -> bool:
        """Whether the stream of this name has been published."""
        status = disk.plain_file(self.path / name) if name in self._streams else None
        return bool(status and os.path.samestat(status, os.fstat(self._streams[name])))

    def is_taken(self, name: str) -> bool:
        """Whether something that is not ours has this name."""
        return os.path.lexists(self.path / name) and not self._is_ours(name)

    def reserve(self, names: Iterable[str]) -> None:
        """Refuse the job unless it may write these files."""
        names = list(names)
        for inner in {(self.path / name).parent for name in names} - {self.path}:
            _check_folder(inner)
            if inner.is_mount():  # files could not be renamed into it
                raise Failure(f"{inner} is on another disk than {self.path}: give another --out")
        for name in names:
            if self.is_taken(name):
                raise _in_the_way(self.path / name)

    def stream(self, name: str) -> int:
        """The descriptor of a new file that grows during a run. It stays aside until published."""
        self._streams[name] = disk.create(self.path / ASIDE / name)
        self._stack.callback(os.close, self._streams[name])
        return self._streams[name]

    def add(self, name: str, content: str | bytes) -> None:
        """Write one file in one step, and list it nowhere: a later job must `adopt` it."""
        draft = self.path / ASIDE / self._write_aside(content, durable=True)
        disk.make_folder((self.path / name).parent)
        disk.move(draft, self.path / name, replace=self._is_ours(name))

    def remove(self, names: Iterable[str]) -> None:
        """Delete those of these files that are ours."""
        for name in filter(self._is_ours, names):
            disk.remove(self.path / name)

    def publish(
        self,
        job: str,
        files: dict[str, bytes],
        streams: Sequence[str] = (),
        *,
        meanwhile: bytes | None = None,
        durable: bool = True,
    ) -> None:
        """Swap these files in for all that were claimed. The first is the job's main file.

        `meanwhile` is the main file as it should read while the streams are still aside. It is
        swapped in first, so that an earlier main file never lists a stream of this job's.
        """
        swap.finish(self.path)
        if taken := next(filter(self.is_taken, [*files, *streams]), None):
            raise disk.InTheWay(self.path / taken)
        main = next(iter(files))
        steps: list[Step] = [(name, self._second_name(name)) for name in streams]
        steps = [(name, new) for name, new in steps if new]
        if steps and meanwhile and self._is_ours(main):
            steps.insert(0, (main, self._write_aside(meanwhile, durable)))
        steps += [(n, self._write_aside(files[n], durable and n == main)) for n in reversed(files)]
        listing = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        self._swap(list(self._claimed), steps, {job: listing | dict.fromkeys(streams)}, durable)

    def discard(self, job: str) -> None:
        """Delete the files that were claimed of this job."""
        if self._claimed.get(job):
            self._swap([job], [], {}, durable=True)

    def _write_aside(self, content: str | bytes, durable: bool) -> str:
        name = swap.write_aside(self.path, content, durable)
        self.adopt([f"{ASIDE}/{name}"])
        return name

    def _second_name(self, stream: str) -> str | None:
        """The name aside from which a stream is moved in. None if it has been."""
        if self._is_stream(stream):
            return None
        name, aside = os.urandom(8).hex(), self.path / ASIDE
        return name if disk.link(aside / stream, aside / name) else stream

    def _swap(
        self, old: list[str], steps: list[Step], new: dict[str, Listing], durable: bool
    ) -> None:
        """Take the steps, and put the `new` job in place of the `old` ones."""
        kept = {name for listing in new.values() for name in listing}
        gone = {job: [(n, None) for n in self._claimed[job] if n not in kept] for job in old}
        # A report goes before what it shows is replaced. Other files go once they are unlisted.
        steps = [*gone.pop("report", []), *steps, *(step for job in gone for step in gone[job])]
        jobs = {job: files for job, files in manifest.read(self.path).items() if job not in old}
        jobs |= new
        steps += [(MANIFEST, self._write_aside(manifest.to_json(jobs), durable) if jobs else None)]
        self.adopt([MANIFEST, *filter(self._is_stream, self._streams)])
        if self._outer:
            self._outer.discard("report")
        for job, listing in new.items():
            self._claimed[job] = list(dict.fromkeys([*listing, *self._claimed.get(job, [])]))
        swap.begin(self.path, steps, self._ours, durable)
        self.has_published |= bool(new)
        try:
            swap.finish(self.path)
        except KeyboardInterrupt:  # it comes too late to stop the swap
            swap.finish(self.path)
            raise
        self._claimed |= {job: [] for job in old if job not in new}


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
def output_folder(out: Path | None, label: str = "") -> Iterator[Folder]:
    """Lock `out`, or a new folder under results/. One that is unwritable or in use is refused."""
    with _explained(out or Path("results")):
        path = _without_links(out) if out else _fresh_folder(label)
    with contextlib.ExitStack() as stack:
        yield _locked(path, stack, is_new=out is None)


def _locked(
    path: Path, stack: contextlib.ExitStack, outer: Folder | None = None, is_new: bool = False
) -> Folder:
    with _explained(path):
        is_new |= disk.make_folder(path)
        lock = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        stack.callback(os.close, lock)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Failure(f"another run is writing to {path}: give another --out") from None
        if is_new:
            stack.callback(disk.remove_if_empty, path)  # if nothing comes of the job
        _check_folder(path / ASIDE)
        swap.tidy(path)
        if os.path.lexists(path / MANIFEST) and not disk.plain_file(path / MANIFEST):
            raise _in_the_way(path / MANIFEST)
        if shutil.disk_usage(path).free < _LEAST_FREE:
            raise Failure(f"the disk under {path} is full: free some space, or give another --out")
        stack.callback(swap.tidy, path)
        disk.make_folder(path / ASIDE)
    return Folder(path, stack, outer)


@contextlib.contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Failure(f"cannot write to {folder} ({error.strerror}): give another --out") from error


def _in_the_way(path: Path) -> BadInput:
    what = "a link" if path.is_symlink() else "not as an earlier run left it, or is your own"
    return BadInput(
        f"{path} is {what}, and even --force does not write there: move it, or give another --out"
    )


def _check_folder(folder: Path) -> None:
    if folder.is_symlink() or (folder.exists() and not folder.is_dir()):
        raise _in_the_way(folder)
    if folder.exists() and not os.access(folder, os.W_OK | os.X_OK):
        raise Failure(f"cannot write to {folder} (Permission denied): give another --out")
