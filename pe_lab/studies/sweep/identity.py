"""What makes two points the same run, in this release and in every other.

A point is stored under a hash of its settings. A key that is at its default is left out of the
hash, so a release that adds one still finds the points. The first release hashed its defaults too,
so those are put back from the tables here, which must never change.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.defaults import of_disciplines as defaults

Settings = dict[str, Any]

_TOP: Settings = {
    "format": 1,
    "duration": "10s",
    "warmup": "0ms",
    "seed": 1,
    "hosts": 2,
    "hop": [],
    "host": [],
    "class": [],
    "flow": [],
    "traces": {},
    "folder": "",
}
_LINK = {"packet_size": 1500, "delay": "0ms", "jitter": "0ms", "loss": 0.0}
_ROUTER_ITSELF = {
    "discipline": "trade",
    "capacity": 100,
    "options": {},
    "intake": "auto",
    "parser": "codec",
}
_ROUTER = (
    *_ROUTER_ITSELF,
    *("trading_periods", "seller_share", "keep_flow_order", "pairing", "target", "interval", "ecn"),
)
_MONEY = {"entry_fee": 0.0, "confiscate_profit": False, "allowance": "0/s"}
_OPTIONAL: dict[str, Settings] = {
    "reverse": {"capacity": 100, "discipline": "fifo"},
    "fiat": {"supply": 1000.0, "deposit_limit": 2000.0, "packet_limit": 1000.0},
}
_HOST = {"delay": "0ms"}
_VALUED = {"strategy": "trade", "ask_factor": 1.0, "bid_factor": 1.0}
_ROUTED = {"ip_version": 4, "start": "0ms"}
_OWN = {**_ROUTED, **_VALUED, "count": 1, "dscp": 0, "budget": 0.0}
_FLOWS: dict[str, Settings] = {
    "window": {**_OWN, "window": 1, "failure_probability": 0.0},
    "rate": {**_OWN, "arrivals": "even"},
    "aimd": {**_OWN, "alpha": 1.0, "beta": 0.5, "ecn": False},
    "tcp": {**_OWN, "congestion": "cubic", "ecn": False},
    "command": _ROUTED,
}


def _changed(table: BaseModel) -> Settings:
    return table.model_dump(by_alias=True, exclude_none=True, exclude_defaults=True, mode="json")


def _router(scenario: Scenario) -> Settings:
    """A parameter's default depends on the discipline. Where the links' differ, it is None."""
    spelt = defaults(scenario.spelt_out(), of_plugin=lambda name: ())
    return dict.fromkeys(_ROUTER) | {
        key: value
        for key, value in (_ROUTER_ITSELF | spelt | _changed(scenario.router)).items()
        if key in _ROUTER or value != spelt.get(key)
    }


def essence(scenario: Scenario) -> Settings:
    """The settings that identify a run."""
    data = _TOP | _changed(scenario)
    data["link"] = scenario.spelt_out()["link"]
    data["router"] = _router(scenario)
    data["money"] = _MONEY | _changed(scenario.money)
    for name in data.keys() & _OPTIONAL:
        data[name] = _OPTIONAL[name] | data[name]
    data["host"] = [_HOST | host for host in data["host"]]
    data["class"] = [_VALUED | entry for entry in data["class"]]
    data["flow"] = [_FLOWS.get(t.kind, {}) | _changed(t) | {"kind": t.kind} for t in scenario.flow]
    _know_plugins_by_content(data, scenario.folder)
    return data


def _know_plugins_by_content(data: Settings, folder: str) -> None:
    """Only these two disciplines. Any other plug-in is known by its name and its folder."""
    for place in ("router", "reverse"):
        module, colon, name = data.get(place, {}).get("discipline", "").partition(":")
        if colon and (file := Path(folder, f"{module}.py")).is_file():
            digest = hashlib.sha256(file.read_text(encoding="utf-8").encode()).hexdigest()
            data[place]["discipline"] = f"{module}_{digest[:8]}:{name}"
            data["folder"] = ""


def key(settings: Settings, emulated: bool) -> str:
    content = json.dumps([settings, emulated], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:24]
