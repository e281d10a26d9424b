"""Result files: their text, and the reading and saving of them."""

import json
import os
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any, cast

from pe_lab.results.figures.model import FORMAT as FORMAT
from pe_lab.results.figures.model import Result
from pe_lab.results.store import disk
from pe_lab.results.store.disk import sudo_user as sudo_user
from pe_lab.scenario.read.text import read_text
from pe_router.errors import BadInput, Failure

RESULT = "result.json"


def to_json(result: Mapping[str, Any]) -> str:
    """One line for each top-level key, and for each flow."""

    def value(key: str) -> str:
        if key in ("flows", "runs") and result[key]:
            entries = ",\n".join(f"    {json.dumps(entry)}" for entry in result[key])
            return f"[\n{entries}\n  ]"
        return json.dumps(result[key], allow_nan=False)

    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {value(key)}" for key in result) + "\n}\n"


def save_result(folder: Path, result: Result, durable: bool = True) -> None:
    """Once it is saved, no file of an earlier run stays beside it, to be taken for its own."""
    result["files"] = [name for name in result["files"] if disk.is_ours(folder / name)]
    try:
        disk.write_file(folder / RESULT, to_json(result), durable)
    except disk.InTheWay as error:
        if not durable:  # a checkpoint: the run goes on
            return
        names = (folder / f"result-{number}.json" for number in count(2))
        spare = next(path for path in names if not os.path.lexists(path))
        disk.write_file(spare, to_json(result))
        raise Failure(f"{error}, so the result is in {spare}") from None
    disk.discard_adopted(folder)


def read_json(path: Path) -> Any:
    """A result or a part of a sweep, within the limit on a result's size."""
    from pe_lab.scenario.load import MAX_RESULT_BYTES

    text, _ = read_text(path, MAX_RESULT_BYTES)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not a result: it is not JSON ({error})") from error


def read_result(source: str | os.PathLike[str]) -> Result:
    """Read a result.json, or the one in a folder."""
    path = Path(source) / RESULT if Path(source).is_dir() else Path(source)
    result = read_json(path)
    if not isinstance(result, dict) or not {"format", "flows", "scenario"} <= result.keys():
        raise BadInput(f"{path} is not a result of `pe run` or `pe sim`")
    if result["format"] != FORMAT:
        raise BadInput(f"{path} has format {result['format']}, from a later release: upgrade")
    return cast(Result, result)
