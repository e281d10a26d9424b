"""The system calls that make, move and delete output.

None follows a link in a path. Under sudo, what they make is given to the caller through the open
descriptor, so nothing else can be.
"""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from pe_router.errors import Failure


class InTheWay(Failure):
    """Somebody else's file or link has a name that we need."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"cannot write {path}: something else of that name has appeared")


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
        raise InTheWay(path) from None
    except NotADirectoryError:
        raise Failure(f"cannot write {path}: a link or a file is in its folder's place") from None
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from error


def plain_file(path: Path) -> os.stat_result | None:
    """Its status, if it is a regular file that is reached through no link."""
    with contextlib.suppress(OSError, ValueError), _inside(path.parent) as folder:
        status = os.lstat(path.name, dir_fd=folder)
        return status if stat.S_ISREG(status.st_mode) else None
    return None


def read(path: Path, most: int = 256 << 20) -> str:
    """The beginning of a plain file. Anything else reads as empty."""
    with contextlib.suppress(OSError):
        if plain_file(path):
            with path.open(encoding="utf-8", errors="replace") as file:
                return file.read(most)
    return ""


def version(path: Path) -> str | None:
    """A mark of a plain file that stays when it is moved, and changes when it is written to."""
    status = plain_file(path)
    return status and f"{status.st_ino} {status.st_mtime_ns} {status.st_size}"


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


def create(path: Path) -> int:
    """The descriptor of a new, empty file."""
    with _writing(path) as folder:
        fd = os.open(path.name, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=folder)
    _hand_over(fd)
    return fd


def write_file(path: Path, content: str | bytes, durable: bool = True) -> None:
    """Make a new file. If it cannot be written whole, it is deleted."""
    fd = create(path)
    try:
        with open(fd, "wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            if durable:
                os.fsync(fd)
    except OSError as error:
        remove(path)
        raise Failure(f"cannot write {path}: {error.strerror}") from error


def link(source: Path, path: Path) -> bool:
    """Give a file a second name. False if that is taken, or the disk has no hard links."""
    with contextlib.suppress(OSError), _inside(source.parent) as old, _inside(path.parent) as new:
        os.link(source.name, path.name, src_dir_fd=old, dst_dir_fd=new, follow_symlinks=False)
        return True
    return False


def move(source: Path, path: Path, replace: bool = False) -> None:
    """Rename a file in one step."""
    if replace or not link(source, path):
        with _writing(path) as new, _inside(source.parent) as old:
            if not replace and os.path.lexists(path):
                raise FileExistsError
            os.replace(source.name, path.name, src_dir_fd=old, dst_dir_fd=new)
    remove(source)  # renaming leaves it, too, if both were names of one file


def remove(path: Path) -> None:
    with _writing(path) as folder, contextlib.suppress(FileNotFoundError):
        os.unlink(path.name, dir_fd=folder)


def remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError), _inside(folder.parent) as parent:
        os.rmdir(folder.name, dir_fd=parent)
