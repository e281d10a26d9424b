"""The one module that writes, replaces and deletes output.

It follows no link in a path, and touches only files that are ours: those that this process made,
and those of an earlier job that it was told to `adopt`. Under sudo, what it makes is given to the
caller through the open descriptor, so nothing else can be.
"""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from pe_router.errors import Failure

_Version = tuple[int, int, int, int]

# Our files, by absolute path.
_written: dict[Path, list[_Version]] = {}
_streams: dict[Path, int] = {}
"""Files that grow are known by a descriptor. While it is open, no other file gets their inode."""
_adopted: dict[Path, dict[Path, _Version]] = {}
"""An earlier job's files, under that job's folder."""


class InTheWay(Failure):
    """Somebody else's file or link has a name that we need."""


def sudo_user() -> tuple[int, int] | None:
    """The user and group that called sudo, if we run under it."""
    ids = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    return (int(ids[0]), int(ids[1])) if os.geteuid() == 0 and all(map(str.isdigit, ids)) else None


def _hand_over(fd: int) -> None:
    if user := sudo_user():
        with contextlib.suppress(OSError):
            os.fchown(fd, *user)


@contextlib.contextmanager
def _inside(folder: Path) -> Iterator[int]:
    """A descriptor of the folder, reached one step at a time so that no link is followed."""
    flags = os.O_PATH | os.O_DIRECTORY | os.O_NOFOLLOW
    fd = os.open(folder.anchor or ".", flags)
    try:
        for part in folder.relative_to(folder.anchor).parts:
            outer, fd = fd, os.open(part, flags, dir_fd=fd)
            os.close(outer)
        yield fd
    finally:
        os.close(fd)


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[int]:
    """The descriptor of the file's folder. Errors become messages."""
    try:
        with _inside(path.parent) as folder:
            yield folder
    except FileExistsError:
        raise InTheWay(f"cannot write {path}: something else of that name has appeared") from None
    except NotADirectoryError:
        raise InTheWay(f"cannot write {path}: a link or a file is in its folder's place") from None
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from error


def _version(status: os.stat_result) -> _Version:
    return status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size


def plain_file(path: Path) -> os.stat_result | None:
    """Its status, if it is a regular file that is reached through no link."""
    with contextlib.suppress(OSError, ValueError), _inside(path.parent) as folder:
        status = os.lstat(path.name, dir_fd=folder)
        return status if stat.S_ISREG(status.st_mode) else None
    return None


def is_ours(path: Path) -> bool:
    """False once it has been replaced or edited by somebody else."""
    key, status = path.absolute(), plain_file(path)
    if status is None:
        return False
    if key in _streams:
        return os.path.samestat(status, os.fstat(_streams[key]))
    adopted = [files.get(key) for files in list(_adopted.values())]
    return _version(status) in [*_written.get(key, []), *adopted]


def adopt(folder: Path, names: Iterable[str]) -> None:
    """Take an earlier job's files for ours, as they are now."""
    files = _adopted.setdefault(folder.absolute(), {})
    for name in names:
        if status := plain_file(folder / name):
            files[folder.absolute() / name] = _version(status)


def discard_adopted(folder: Path) -> None:
    """Delete what is left of the earlier job, and the folders within that this leaves empty."""
    paths = _adopted.get(folder.absolute(), {}).keys() - {*_written, *_streams}
    for path in paths:
        remove(path)
    for inner in {path.parent for path in paths} - {folder.absolute()}:
        remove_if_empty(inner)
    _adopted.pop(folder.absolute(), None)


def has_written(folder: Path) -> bool:
    """Whether this job has put a whole file there."""
    return any(path.parent == folder.absolute() and is_ours(path) for path in list(_written))


def discard_streams(folder: Path) -> None:
    for path in list(_streams):
        if path.parent == folder.absolute():
            remove(path)


def release(folder: Path) -> None:
    """The job is over: its files are no longer ours to change."""
    _adopted.pop(folder.absolute(), None)
    for path in [*_written, *_streams]:
        if path.is_relative_to(folder.absolute()):
            _written.pop(path, None)
            if path in _streams:
                os.close(_streams.pop(path))


def remove(path: Path) -> None:
    """Delete the file if it is ours."""
    if is_ours(path):
        with _writing(path) as folder:
            os.unlink(path.name, dir_fd=folder)


def remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError), _inside(folder.parent) as parent:
        os.rmdir(folder.name, dir_fd=parent)


def make_folder(folder: Path) -> bool:
    """Make it, with its parents. False if something of that name is there already."""
    if os.path.lexists(folder):
        return False
    make_folder(folder.parent)
    with _inside(folder.parent) as parent:
        try:
            os.mkdir(folder.name, dir_fd=parent)
        except FileExistsError:
            return False
        fd = os.open(folder.name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=parent)
    _hand_over(fd)
    os.close(fd)
    return True


def _create(name: str, folder: int) -> int:
    fd = os.open(name, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=folder)
    _hand_over(fd)
    return fd


def begin_stream(path: Path) -> int:
    """Make a file that grows during a run. Its descriptor stays open until `release`."""
    remove(path)
    with _writing(path) as folder:
        fd = _streams[path.absolute()] = _create(path.name, folder)
    return fd


def inherit_streams(streams: Mapping[Path, int]) -> None:
    """In a daemon: take over the files that its runner began."""
    _streams.update(streams)


def open_stream(path: Path) -> BinaryIO:
    """A file that grows during a run. It is begun here, unless the runner has done that."""
    fd = _streams[path.absolute()] if path.absolute() in _streams else begin_stream(path)
    return open(fd, "r+b", closefd=False)


@contextlib.contextmanager
def _draft(folder: int, content: bytes, durable: bool) -> Iterator[tuple[str, _Version]]:
    """A whole file under a passing name."""
    name = f".pe-{os.urandom(8).hex()}"
    fd = _create(name, folder)
    try:
        with open(fd, "wb") as file:
            file.write(content)
            file.flush()
            if durable:
                os.fsync(fd)
        yield name, _version(os.lstat(name, dir_fd=folder))
    finally:
        with contextlib.suppress(OSError):
            os.unlink(name, dir_fd=folder)


def check_writable(folder: Path) -> None:
    with _inside(folder) as fd, _draft(fd, b"", durable=False):
        pass


def write_file(path: Path, content: str | bytes, durable: bool = True) -> None:
    """Write the file in one step, so that a reader or a crash never meets half of it."""
    data = content.encode() if isinstance(content, str) else content
    with _writing(path) as folder, _draft(folder, data, durable) as (draft, version):
        replacing = is_ours(path)
        # Both count until the step is taken, so that Ctrl-C cannot make us disown the file.
        versions = _written.setdefault(path.absolute(), [])
        versions.append(version)
        if replacing:
            os.replace(draft, path.name, src_dir_fd=folder, dst_dir_fd=folder)
        else:
            _name_without_replacing(draft, path, folder)
        del versions[:-1]


def _name_without_replacing(draft: str, path: Path, folder: int) -> None:
    try:
        os.link(draft, path.name, src_dir_fd=folder, dst_dir_fd=folder, follow_symlinks=False)
    except OSError:  # the name is taken, or the file system has no hard links
        if os.path.lexists(path):
            raise FileExistsError from None
        os.rename(draft, path.name, src_dir_fd=folder, dst_dir_fd=folder)
