"""The tables that describe a scenario's links, routers and hosts."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pe_lab.scenario import fields as f
from pe_lab.scenario.fields import Misplaced, Table
from pe_lab.scenario.queue_keys import QueueKeys

Intake = Annotated[Literal["auto", "netlink", "netfilterqueue"], f.Lower]
Parser = Annotated[Literal["codec", "scapy"], f.Lower]


class Change(Table):
    at: f.Time
    rate: f.RateOrOutage


class Wire(Table):
    """A link's rate, delay and loss."""

    rate: f.Rate | None = None
    trace: str | None = None
    schedule: list[Change] | None = None
    delay: f.Time | None = None
    jitter: f.Time | None = None
    loss: f.Probability | None = None

    @model_validator(mode="after")
    def _one_capacity(self) -> Self:
        if self.trace is not None and (self.rate or self.schedule):
            raise Misplaced(("trace",), "a trace replaces the rate: remove one or the other")
        return self


class Link(Wire):
    packet_size: f.Size = 1500
    delay: f.Time = "0ms"
    jitter: f.Time = "0ms"
    loss: f.Probability = 0.0

    @model_validator(mode="before")
    @classmethod
    def _default_rate(cls, data: Any) -> Any:
        return {"rate": "12mbit"} | data if isinstance(data, dict) and "trace" not in data else data


class Router(QueueKeys):
    discipline: f.DisciplineName = "trade"
    capacity: f.Buffer = 100
    options: dict[str, f.Storable] = Field(default_factory=dict)
    intake: Intake = "auto"
    parser: Parser = "codec"


class Hop(Wire, QueueKeys):
    """One link with its queue. What is left out is as in [link] and [router]."""

    packet_size: f.Size | None = None
    discipline: f.DisciplineName | None = None
    capacity: f.Buffer | None = None
    options: dict[str, f.Storable] | None = None
    intake: Intake | None = None
    parser: Parser | None = None


class Reverse(Hop):
    """With no rate or trace it only delays. Its delay is the hop's unless given."""

    capacity: f.Buffer = 100
    discipline: f.DisciplineName = "fifo"


class Edge(Hop):
    """A link each way between two routers. They are alike, unless `back` says otherwise."""

    between: Annotated[list[f.RouterName], Field(min_length=2, max_length=2)]
    back: Hop | None = None


class Host(Table):
    name: f.HostName
    delay: f.Time = "0ms"
    router: f.RouterOfHost | None = None
