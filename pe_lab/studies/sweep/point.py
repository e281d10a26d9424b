"""One run of a sweep. It holds all that it needs, so a worker needs none of the client's files."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pe_lab.engines import api
from pe_lab.results.figures.rows import flow_rows
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.plugin_names import plugin_names
from pe_lab.studies.sweep import identity, origin
from pe_router import plugins
from pe_router.plugins import live
from pe_router.plugins.files import file_of, is_sibling, sources

Outcome = dict[str, Any]
"""Either {"rows": […], "warnings": […], "origin": {…}}, with a row a flow, or {"error": "…"}."""


@dataclass(frozen=True)
class Point:
    scenario: dict[str, Any]
    emulated: bool
    key: str
    """The same for the same run, so that a sweep can be resumed."""
    files: dict[str, bytes] = field(default_factory=dict)
    """The plug-ins beside the scenario, with what they import there, by their paths from it."""
    digests: dict[str, str | None] = field(default_factory=dict)
    """Of each "module:Class" that is a notebook's, or in a file beside the scenario."""

    @classmethod
    def of(cls, scenario: Scenario, emulated: bool) -> "Point":
        data, folder = scenario.as_given(), Path(scenario.folder).resolve()
        files: dict[str, bytes] = {}
        digests = {}
        for name in plugin_names(data):
            module = name.partition(":")[0]
            if name.startswith(live.PREFIX):
                digests[name] = plugins.digest(name, "")
            elif scenario.folder and is_sibling(module, folder):
                found = sources(module, folder).items()
                files |= {str(file.relative_to(folder)): source for file, source in found}
                if file_of(module, folder):
                    digests[name] = plugins.digest(name, scenario.folder)
        key = identity.key(identity.essence(scenario), emulated)
        return cls(data, emulated, key, files, digests)

    def edited_since(self, outcome: Outcome) -> list[str]:
        """Those of `digests` that are not as they were when it was run."""
        then = (outcome.get("origin") or {}).get("plugins", {})
        return [name for name, now in self.digests.items() if then.get(name, now) != now]


@contextmanager
def _folder_of(point: Point) -> Iterator[str]:
    """The scenario's own if this machine has it unchanged, since a plug-in may read files there."""
    own = point.scenario["folder"]
    try:
        same = all(Path(own, name).read_bytes() == source for name, source in point.files.items())
    except OSError:
        same = False
    if same:
        yield own
        return
    with TemporaryDirectory(prefix="pe-") as folder:
        for name, source in point.files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(source)
        yield folder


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
        with _folder_of(point) as folder:
            scenario = from_dict(point.scenario | {"folder": folder})
            with _machine_to_ourselves() if point.emulated else nullcontext():
                result = api.emulate(scenario) if point.emulated else api.simulate(scenario)
            # A worker's copy of a notebook's class need not hash as the class itself does.
            result["versions"]["plugins"] |= {
                name: digest
                for name, digest in point.digests.items()
                if digest and name.startswith(live.PREFIX)
            }
            return {
                "rows": list(flow_rows(result)),
                "warnings": result["warnings"],
                "origin": origin.of(result["versions"]),
            }
    except Exception as error:
        return {"error": str(error) or type(error).__name__}
