"""Result files: their text, and the reading and saving of them."""

import json
import os
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from pe_lab.results.figures.model import FORMAT as FORMAT
from pe_lab.results.figures.model import Result
from pe_lab.results.store.disk import InTheWay
from pe_lab.results.store.folders import Folder
from pe_lab.results.store.older_results import upgraded
from pe_lab.results.store.swap import ASIDE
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


def reserve_run(folder: Folder, names: Iterable[str], force: bool = False) -> None:
    """Refuse a run unless it may write its result, and these files beside it."""
    folder.claim("run", "report", force=force)
    folder.reserve([RESULT, *names])


def save_result(folder: Folder, result: Result, durable: bool = True) -> None:
    """Swap the result and its `files` in for the folder's earlier run.

    If something else has taken one of their names, the rest is saved and that is raised.
    """
    taken = list(filter(folder.is_taken, [RESULT, *result["files"]]))
    if taken and not durable:  # a checkpoint: the run goes on
        return
    streams = result["files"] = [name for name in result["files"] if name not in taken]
    names = (RESULT if number == 1 else f"result-{number}.json" for number in count(1))
    name = next(name for name in names if not folder.is_taken(name))
    meanwhile = to_json(_with_files_aside(result)).encode() if streams else None
    files = {name: to_json(result).encode()}
    folder.publish("run", files, streams, meanwhile=meanwhile, durable=durable)
    if taken:
        outcome = "is saved without it" if name == RESULT else f"is in {folder.path / name}"
        raise Failure(f"{InTheWay(folder.path / taken[0])}, so the result {outcome}")


def _with_files_aside(result: Result) -> dict[str, Any]:
    flows = [
        {**flow, "output": f"{ASIDE}/{flow['output']}"} if "output" in flow else flow
        for flow in result["flows"]
    ]
    return {**result, "flows": flows, "files": [f"{ASIDE}/{name}" for name in result["files"]]}


def read_json(path: Path) -> Any:
    """A result or a part of a sweep, within the limit on a result's size."""
    from pe_lab.scenario.load import MAX_RESULT_BYTES

    text, _ = read_text(path, MAX_RESULT_BYTES)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not a result: it is not JSON ({error})") from error


def read_result(source: str | os.PathLike[str]) -> Result:
    """Read a result.json, or the one in a folder. An older one is given today's layout."""
    path = Path(source) / RESULT if Path(source).is_dir() else Path(source)
    result = read_json(path)
    if not isinstance(result, dict) or not {"format", "flows", "scenario"} <= result.keys():
        raise BadInput(f"{path} is not a result of `pe run` or `pe sim`")
    if result["format"] != FORMAT:
        raise BadInput(f"{path} has format {result['format']}, from a later release: upgrade")
    return upgraded(result)
