"""One run of a sweep. It holds all that it needs, so a worker needs none of the client's files."""

import hashlib
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pe_lab.engines import api
from pe_lab.results.rows import flow_rows
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.schema import Scenario
from pe_lab.studies.sweep import identity, origin

Outcome = dict[str, Any]
"""Either {"rows": […], "warnings": […], "origin": {…}}, with a row a flow, or {"error": "…"}."""


@dataclass(frozen=True)
class Point:
    scenario: dict[str, Any]
    emulated: bool
    key: str
    """The same for the same run, so that a sweep can be resumed."""
    plugins: dict[str, str] = field(default_factory=dict)
    """The source of each plug-in that is a single file beside the scenario, by module name."""

    @classmethod
    def of(cls, scenario: Scenario, emulated: bool) -> "Point":
        data, plugins = scenario.to_dict(), {}
        essence = identity.essence(scenario)
        for place in ("router", "reverse"):
            table = data.get(place, {})
            module, colon, name = table.get("discipline", "").partition(":")
            if colon and (file := Path(scenario.folder, f"{module}.py")).is_file():
                source = file.read_text(encoding="utf-8")
                # A long-lived worker must not take an edited plug-in for the one it has loaded.
                module += "_" + hashlib.sha256(source.encode()).hexdigest()[:8]
                plugins[module], table["discipline"] = source, f"{module}:{name}"
                essence[place]["discipline"] = table["discipline"]
                data["folder"] = essence["folder"] = ""
        return cls(data, emulated, identity.key(essence, emulated), plugins)


@contextmanager
def _machine_to_ourselves() -> Iterator[None]:
    """Emulated points take turns on a machine. An abstract socket is a lock that dies with us."""
    with socket.socket(socket.AF_UNIX) as lock:
        while True:
            try:
                lock.bind("\0packeteconomy-sweep")
                break
            except OSError:
                time.sleep(0.1)
        yield


def run_point(point: Point) -> Outcome:
    try:
        with TemporaryDirectory(prefix="pe-") as folder:
            for module, source in point.plugins.items():
                Path(folder, f"{module}.py").write_text(source, encoding="utf-8")
            scenario = from_dict(point.scenario | ({"folder": folder} if point.plugins else {}))
            with _machine_to_ourselves() if point.emulated else nullcontext():
                result = api.emulate(scenario) if point.emulated else api.simulate(scenario)
            return {
                "rows": list(flow_rows(result)),
                "warnings": result["warnings"],
                "origin": origin.of(result["versions"], point.plugins),
            }
    except Exception as error:
        return {"error": str(error) or type(error).__name__}
