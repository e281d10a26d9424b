"""Result files: written whole or not at all, and given to the user who called sudo."""

import contextlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from pe_lab.results.model import FORMAT as FORMAT
from pe_lab.results.model import Result
from pe_router.errors import BadInput, Failure

RESULT = "result.json"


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


def to_json(result: Mapping[str, Any]) -> str:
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
    return cast(Result, result)
