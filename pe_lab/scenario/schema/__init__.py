"""The tables of a scenario. docs/scenarios.md explains each key."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from pe_lab.scenario.faults import KeyFault, Place, suggest
from pe_lab.scenario.schema import fields as f
from pe_lab.scenario.schema.fields import Table
from pe_lab.scenario.schema.flow_tables import KINDS, Flow, TrafficClass
from pe_lab.scenario.schema.link_tables import Edge, Hop, Host, Link, Reverse, Router, Wire
from pe_lab.scenario.schema.stored_defaults import with_defaults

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
    """An experiment. It holds its traces, so it can be run again with no other file."""

    format: int = FORMAT
    duration: f.Time = "10s"
    warmup: f.Time = "0ms"
    seed: Annotated[int, Field(ge=0, lt=2**53)] = 1
    hosts: Annotated[int, Field(ge=1, le=f.MAX_HOSTS)] = 2
    link: Link = Field(default_factory=Link)
    hop: Annotated[list[Hop], Field(max_length=MAX_HOPS - 1)] = Field(default_factory=list)
    reverse: Reverse | None = None
    edge: Annotated[list[Edge], Field(max_length=MAX_EDGES)] = Field(default_factory=list)
    graph: str | None = None
    """A GraphML file. The loader adds its edges."""
    router: Router = Field(default_factory=Router)
    money: Money = Field(default_factory=Money)
    fiat: Fiat | None = None
    host: Annotated[list[Host], Field(max_length=2 * f.MAX_HOSTS)] = Field(default_factory=list)
    classes: Annotated[list[TrafficClass], Field(max_length=MAX_GROUPS)] = Field(
        default_factory=list, alias="class"
    )
    flow: Annotated[
        list[Annotated[Flow, Field(discriminator="kind")]], Field(max_length=MAX_GROUPS)
    ] = Field(default_factory=list)
    traces: dict[str, str] = Field(default_factory=dict, repr=False)
    """Filled in by the loader: the name and the packed content of each file that it read."""
    folder: str = ""
    """Filled in by the loader, if needed: where to look first for a plug-in."""

    @model_validator(mode="before")
    @classmethod
    def _kinds(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if data.get("format", FORMAT) != FORMAT:
            raise KeyFault(("format",), f"this release reads format {FORMAT}: upgrade it")
        if not isinstance(data.get("flow"), list):
            return data
        flows = []
        for index, flow in enumerate(data["flow"]):
            if isinstance(flow, dict):
                kind = f.lower(flow.get("kind", "rate" if "rate" in flow else "window"))
                if kind not in list(KINDS):
                    hint = suggest(str(kind), list(KINDS))
                    raise KeyFault(("flow", index, "kind"), f'there is no kind "{kind}"; {hint}')
                flow = flow | {"kind": kind}
            flows.append(flow)
        return data | {"flow": flows}

    def to_dict(self) -> dict[str, Any]:
        """Every setting, defaults included, as plain data."""
        return with_defaults(self.as_given())

    def identity(self) -> dict[str, Any]:
        """What was given, with each file's name replaced by a digest of its content."""
        return self.as_given()

    def as_given(self) -> dict[str, Any]:
        """The same, less the parameters whose defaults depend on the discipline."""
        unused = None if self.edge else {"edge"}  # so that the first release can still read it
        return self.model_dump(by_alias=True, exclude_none=True, exclude=unused, mode="json")

    def link_tables(self) -> dict[Place, Wire]:
        """Every table that describes a link, by its place."""
        tables: dict[Place, Wire | None] = {("link",): self.link, ("reverse",): self.reverse}
        tables |= {("hop", index): hop for index, hop in enumerate(self.hop)}
        for index, edge in enumerate(self.edge):
            tables |= {("edge", index): edge, ("edge", index, "back"): edge.back}
        return {place: table for place, table in tables.items() if table is not None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()
