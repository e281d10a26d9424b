"""Output folders and result files: checked before a run, written whole or not at all."""

import contextlib
import fcntl
import json
import os
import shutil
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from pe_lab.results.readings import Result
from pe_router.errors import BadInput, Failure

RESULT = "result.json"
FORMAT = 1
_LEAST_FREE = 1 << 20


def sudo_user() -> tuple[int, int] | None:
    """The user and group that called sudo, if we run under it."""
    ids = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    return (int(ids[0]), int(ids[1])) if os.geteuid() == 0 and all(map(str.isdigit, ids)) else None


def hand_over(path: Path) -> None:
    """Give something that we made to the user who called sudo."""
    if user := sudo_user():
        with contextlib.suppress(OSError):
            os.chown(path, *user, follow_symlinks=False)


def make_folder(folder: Path, exist_ok: bool = True) -> None:
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=exist_ok)
    for path in missing:
        hand_over(path)


def write_file(path: Path, content: str | bytes, durable: bool = True) -> None:
    """Replace the file in one step, so that a reader or a crash never meets half of it."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with partial.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        hand_over(partial)
        partial.replace(path)
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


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
    out: Path | None, label: str, *, force: bool = False, keeps: tuple[str, ...] = (RESULT,)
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
        if not force and any(any(folder.glob(pattern)) for pattern in keeps):
            raise BadInput(f"{folder} holds an earlier run: give another --out, or --force")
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


def to_json(result: Result) -> str:
    """One line for each top-level key, and for each flow."""

    def value(key: str) -> str:
        if key in ("flows", "runs") and result[key]:
            entries = ",\n".join(f"    {json.dumps(entry)}" for entry in result[key])
            return f"[\n{entries}\n  ]"
        return json.dumps(result[key], allow_nan=False)

    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {value(key)}" for key in result) + "\n}\n"


def save_result(folder: Path, result: Result, durable: bool = True) -> None:
    write_file(folder / RESULT, to_json(result), durable)


def read_result(source: str | os.PathLike[str]) -> Result:
    """Read a result.json, or the one in a folder."""
    path = Path(source) / RESULT if Path(source).is_dir() else Path(source)
    try:
        result = json.loads(path.read_bytes())
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not a result: it is not JSON ({error})") from error
    if not isinstance(result, dict) or not {"format", "flows", "scenario"} <= result.keys():
        raise BadInput(f"{path} is not a result of `pe run` or `pe sim`")
    if result["format"] != FORMAT:
        raise BadInput(f"{path} has format {result['format']}, from a later release: upgrade")
    return result
