"""The tables of a scenario. docs/scenarios.md explains each key."""

import os
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from pe_lab.scenario.faults import KeyFault, Place
from pe_lab.scenario.read import files, imported_graph
from pe_lab.scenario.schema import defaults
from pe_lab.scenario.schema import fields as f
from pe_lab.scenario.schema.fields import Table
from pe_lab.scenario.schema.flow_tables import (
    KINDS,
    ClassTable,
    CommandTable,
    FlowTable,
    flow_table,
)
from pe_lab.scenario.schema.link_tables import (
    BurstyLoss,
    EdgeTable,
    HopTable,
    HostTable,
    LinkTable,
    ReverseTable,
    RouterTable,
    WireKeys,
)
from pe_router.link import impairments
from pe_router.queues import registry

FORMAT = 1
MAX_GROUPS = 256
MAX_HOPS = 16
MAX_ROUTERS = 200
MAX_EDGES = 1000


class Money(Table):
    min_budget: Annotated[f.Balance, Field(le=0)] | None = None
    max_budget: f.Amount | None = None
    entry_fee: f.Amount = 0.0
    confiscate_profit: bool = False
    credit_limit: f.Amount | None = None
    allowance: f.Cost = "0/s"


class Fiat(Table):
    business: f.Name
    economy: f.Name
    supply: f.Amount = 1000.0
    deposit_limit: f.Amount = 2000.0
    packet_limit: f.Amount = 1000.0
    exchange_rate: Annotated[float, Field(gt=0)] | None = None


class Scenario(Table):
    """An experiment, as the user gave it, with the content of the files that it names.

    A key that was not given reads as its default, and is not stored as given.
    """

    format: int = FORMAT
    duration: f.Time = "10s"
    warmup: f.Time = "0ms"
    seed: Annotated[int, Field(ge=0, lt=2**53)] = 1
    hosts: Annotated[int, Field(ge=1, le=f.MAX_HOSTS)] = 2
    link: LinkTable = Field(default_factory=LinkTable)
    hop: Annotated[list[HopTable], Field(max_length=MAX_HOPS - 1)] = Field(default_factory=list)
    reverse: ReverseTable | None = None
    own_edges: Annotated[list[EdgeTable], Field(max_length=MAX_EDGES)] = Field(
        default_factory=list, alias="edge"
    )
    graph: str | None = None
    """A GraphML file, whose edges come before the scenario's own."""
    edge_settings: list[dict[str, f.Storable]] = Field(default_factory=list)
    """Filled in by the loader: the settings for a graph's edges, which another graph gets too."""
    router: RouterTable = Field(default_factory=RouterTable)
    money: Money = Field(default_factory=Money)
    fiat: Fiat | None = None
    host: Annotated[list[HostTable], Field(max_length=2 * f.MAX_HOSTS)] = Field(
        default_factory=list
    )
    classes: Annotated[list[ClassTable], Field(max_length=MAX_GROUPS)] = Field(
        default_factory=list, alias="class"
    )
    flow: Annotated[
        list[Annotated[FlowTable, BeforeValidator(flow_table)]], Field(max_length=MAX_GROUPS)
    ] = Field(default_factory=list)
    traces: dict[str, str] = Field(default_factory=dict, repr=False)
    """Filled in by the loader: the name and the packed content of each file that it read."""
    folder: str = ""
    """Filled in by the loader, if needed: where to look first for a plug-in."""
    _home: Path = PrivateAttr(Path())
    """Its file's folder, where a plug-in that a later setting names is sought first."""
    _presumed: list[str] = PrivateAttr(default_factory=list)
    """Keys of [router] that may only be an earlier release's defaults. They go with its plug-in."""

    @model_validator(mode="before")
    @classmethod
    def _readable_format(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("format", FORMAT) != FORMAT:
            raise KeyFault(("format",), f"this release reads format {FORMAT}: upgrade it")
        return data

    @cached_property
    def imported(self) -> imported_graph.ImportedGraph:
        packed = "{}" if self.graph is None else files.content(self.traces, "graph", self.graph)
        return imported_graph.unpack(packed)

    @cached_property
    def edge(self) -> list[EdgeTable]:
        """The graph's and the scenario's own."""
        if self.graph is None and not self.edge_settings:
            return self.own_edges
        tables = self.own_edge_keys(self.edge_settings)
        if not any("edge" in map(str.lower, each) for each in self.edge_settings):
            imported_graph.fill_in(self.imported, tables)  # or else a list has replaced them all
        return f.checked(Scenario.model_validate, {"edge": tables}).own_edges

    def own_edge_keys(self, settings: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """For each edge, the keys that its table and these settings give."""
        return imported_graph.own_tables(
            self.imported, [edge.dump() for edge in self.own_edges], settings
        )

    def link_tables(self) -> dict[Place, WireKeys]:
        """Every table that describes a link, by its place."""
        tables: dict[Place, WireKeys | None] = {("link",): self.link, ("reverse",): self.reverse}
        tables |= {("hop", index): hop for index, hop in enumerate(self.hop)}
        for index, edge in enumerate(self.edge):
            tables |= {("edge", index): edge, ("edge", index, "back"): edge.back}
        return {place: table for place, table in tables.items() if table is not None}

    def programs(self) -> dict[Place, str]:
        """Those that its commands name by a relative path, as in ./script."""
        return {
            ("flow", index, key): words[0]
            for index, flow in enumerate(self.flow)
            if isinstance(flow, CommandTable)
            for key, words in (("command", flow.command), ("server", flow.server))
            if words and "/" in words[0] and not os.path.isabs(words[0])
        }

    def as_given(self) -> dict[str, Any]:
        """What the user gave, as plain data, with `traces` and `folder`."""
        data = {k: v for k, v in self.dump().items() if v not in ({}, []) or k == "reverse"}
        data.pop("format", None)
        return data | {"traces": dict(self.traces), "folder": self.folder}

    def identity(self) -> dict[str, Any]:
        """What was given, with a digest of each file's content in the place of its name."""
        data = self.as_given()
        folder = Path(data.pop("folder"))
        files.know_by_content(data)
        programs = [files.digest(folder / name) for name in self.programs().values()]
        if any(flow.has_noise() for flow in self.flow):  # the same keys once gave a run with none
            data["timing_noise"] = True
        return data | ({"programs": programs} if programs else {})

    def spelt_out(self, of_plugin: defaults.OfPlugin = defaults.any_of_ours) -> dict[str, Any]:
        """Every key that is in force, with the defaults and a graph's edges."""
        data = self.model_dump(
            by_alias=True, exclude_none=True, exclude={"own_edges", "edge_settings"}, mode="json"
        )
        if self.edge:  # the first release reads a copy that has no such key
            data["edge"] = [edge.dump() for edge in self.edge]
        return data | {"router": defaults.of_disciplines(data, of_plugin) | data["router"]}

    def to_dict(self, of_plugin: defaults.OfPlugin = defaults.any_of_ours) -> dict[str, Any]:
        """The spelt-out copy, with what was `given` and the disciplines' `defaults` in it."""
        given = {k: v for k, v in self.as_given().items() if k not in ("traces", "folder")}
        copy = self.spelt_out(of_plugin)
        filled = (copy["router"].keys() & registry.parameters()) - self.router.given().keys()
        return copy | {"given": given, "defaults": {k: copy["router"][k] for k in sorted(filled)}}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.spelt_out() == other.spelt_out()


def unit_of(key: str) -> str:
    """What a bare number counts in the key that --set spells so, or ""."""
    head, *parts = key.lower().split(".")
    if not parts or "options" in parts:
        return ""
    tables: list[type[Table]] = [*KINDS.values()]
    if head not in ("flow", "class"):
        declared = registry.parameters() | {each.name: each for each in impairments.PARAMETERS}
        if parameter := declared.get(parts[-1]):
            return parameter.unit
        tables = [EdgeTable, BurstyLoss, Money, Fiat]
    keys = (table.model_fields[parts[-1]] for table in tables if parts[-1] in table.model_fields)
    return next((unit for each in keys for unit in _units([each.annotation, *each.metadata])), "")


def _units(annotations: Iterable[Any]) -> Iterator[str]:
    for each in annotations:
        yield from [each.name] if isinstance(each, f.Unit) else _units(get_args(each))
