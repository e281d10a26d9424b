"""One run of a sweep. It holds all that it needs, so a worker needs none of the client's files."""

import json
import socket
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pe_lab.engines import api
from pe_lab.results.figures.rows import Row, flow_rows
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.plugin_names import plugin_names
from pe_router import plugins
from pe_router.plugins import live
from pe_router.plugins.files import file_of, is_sibling, sources

Outcome = dict[str, Any]
"""Either {"rows": […], "warnings": […], "origin": {…}}, with a row a flow, or {"error": "…"}.

The origin is the code that made it: its `release`, its `commit` and its `plugins`' digests.
"""


def digest(*data: object) -> str:
    return sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]


def spelling(value: object) -> str:
    """The same for a value from Python as from a command line: 10 and "10", True and "true"."""
    text = str(value)
    return text.lower() if text.lower() in ("true", "false") else text


def label(labels: Row) -> str:
    """What messages call a run."""
    return " ".join(f"{key}={value}" for key, value in labels.items())


@dataclass(frozen=True)
class Point:
    scenario: dict[str, Any]
    emulated: bool
    key: str
    """A hash of what was given, the files and plug-ins that it uses, and the engine."""
    spelt: str
    """The same with defaults spelt out, so a default that is later written in changes nothing."""
    files: dict[str, bytes]
    """The plug-ins beside the scenario, with what they import there, by their paths from it."""
    digests: dict[str, str | None]
    """Of each "module:Class" that is a notebook's, or in a file beside the scenario."""
    warnings: tuple[str, ...] = ()
    """What the sweep adds to the run's own."""

    @classmethod
    def of(cls, scenario: Scenario, emulated: bool, warnings: Iterable[str] = ()) -> "Point":
        data, folder = scenario.as_given(), Path(scenario.folder).resolve()
        files: dict[str, bytes] = {}
        digests = {}
        spelt_out = scenario.spelt_out()
        for name in (names := plugin_names(spelt_out)):
            module = name.partition(":")[0]
            if name.startswith(live.PREFIX):
                digests[name] = plugins.digest(name, "")
            elif scenario.folder and is_sibling(module, folder):
                found = sources(module, folder).items()
                files |= {str(file.relative_to(folder)): source for file, source in found}
                if file_of(module, folder):
                    digests[name] = plugins.digest(name, scenario.folder)
        key = digest(scenario.identity() | {"seed": scenario.seed}, digests, emulated)
        # A plug-in may have defaults of its own, and a program its content, which the spelt-out
        # copy does not show.
        spelt = key if names or scenario.programs() else digest(spelt_out, emulated)
        return cls(data, emulated, key, spelt, files, digests, tuple(warnings))

    def stamp(self, base: Scenario) -> Row:
        """What it is known by. `uses` has digests of its plug-ins and of the files `base` lacks."""
        traces = self.scenario["traces"].items()
        uses = {name: digest(text) for name, text in traces if base.traces.get(name) != text}
        plugins = {live.short_name(name): each for name, each in self.digests.items()}
        return {"key": self.key, "spelt": self.spelt, "uses": uses | plugins}


@dataclass
class Cell:
    """A place in a sweep's grid. It has no point if it was refused, or is not asked for."""

    labels: Row
    """The varied keys' values as they were given, and the seed."""
    point: Point | None
    outcome: Outcome | None = None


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
            result["warnings"] += point.warnings
            made = result["versions"]
            # A worker's copy of a notebook's class need not hash as the class itself does.
            notebooks = {name: each for name, each in point.digests.items() if live.is_live(name)}
            origin = {"release": made["packeteconomy"], "commit": made["commit"]}
            return {
                "rows": list(flow_rows(result)),
                "warnings": result["warnings"],
                "origin": origin | {"plugins": made["plugins"] | notebooks},
            }
    except Exception as error:
        return {"error": str(error) or type(error).__name__}
