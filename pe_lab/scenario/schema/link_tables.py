"""The tables that describe a scenario's links, routers and hosts."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault
from pe_lab.scenario.schema import fields as f
from pe_lab.scenario.schema.fields import Table
from pe_lab.scenario.schema.parameter_keys import ImpairmentKeys, QueueKeys

Intake = Annotated[Literal["auto", "netlink", "netfilterqueue"], f.Lower]
Parser = Annotated[Literal["codec", "scapy"], f.Lower]


class Change(Table):
    at: f.Time
    rate: f.RateOrOutage


class DelayChange(Table):
    at: f.Time
    delay: f.Time


class BurstyLoss(Table):
    """Gilbert's model: the mean loss, and the mean length of a run of losses, in packets."""

    rate: f.Probability
    burst: Annotated[float, Field(ge=1, le=10**6), f.Unit("packets")] | None = None

    @model_validator(mode="after")
    def _runs_are_long_enough(self) -> Self:
        least = self.rate / (1 - self.rate)
        if self.burst is not None and self.burst < least - 1e-9:
            message = f"runs of losses must average at least {least:g}"
            raise KeyFault(("burst",), f"to lose {100 * self.rate:g}%, {message}")
        return self


_PROBABILITY: TypeAdapter[float] = TypeAdapter(f.Probability, config={"strict": True})


def _loss(value: object) -> object:
    is_table = isinstance(value, dict | BurstyLoss)
    return f.checked(BurstyLoss.model_validate if is_table else _PROBABILITY.validate_python, value)


Loss = Annotated[f.Probability | BurstyLoss, BeforeValidator(_loss)]


class WireKeys(ImpairmentKeys):
    """A link's rate, delay and loss."""

    rate: f.Rate | None = None
    trace: str | None = None
    schedule: list[Change] | None = None
    delay: f.Time | None = None
    delay_schedule: list[DelayChange] | None = None
    delay_trace: str | None = None
    loss: Loss | None = None

    @model_validator(mode="after")
    def _one_capacity(self) -> Self:
        if self.trace is not None and (self.rate or self.schedule):
            raise KeyFault(("trace",), "a trace replaces the rate: remove one or the other")
        return self

    @model_validator(mode="after")
    def _one_delay(self) -> Self:
        has_delay = self.delay is not None and units.parse_time(self.delay).amount > 0
        if self.delay_trace is not None and (has_delay or self.delay_schedule):
            message = "a delay_trace replaces the delay: remove one or the other"
            raise KeyFault(("delay_trace",), message)
        return self


class LinkTable(WireKeys):
    rate: f.Rate | None = "12mbit"
    packet_size: f.Size = 1500
    delay: f.Time = "0ms"
    jitter: f.Time = "0ms"
    loss: Loss = 0.0

    @model_validator(mode="before")
    @classmethod
    def _no_rate_beside_a_trace(cls, data: Any) -> Any:
        return {"rate": None} | data if isinstance(data, dict) and "trace" in data else data


class RouterTable(QueueKeys):
    discipline: f.DisciplineName = "trade"
    capacity: f.Buffer = 100
    options: dict[str, f.Storable] = Field(default_factory=dict)
    intake: Intake = "auto"
    parser: Parser = "codec"
    aggregates: bool = True


class HopTable(WireKeys, QueueKeys):
    """One link with its queue. What is left out is as in [link] and [router]."""

    packet_size: f.Size | None = None
    discipline: f.DisciplineName | None = None
    capacity: f.Buffer | None = None
    options: dict[str, f.Storable] | None = None
    intake: Intake | None = None
    parser: Parser | None = None


class ReverseTable(HopTable):
    """With no rate or trace it only delays. Its delay is the hop's unless given."""

    capacity: f.Buffer = 100
    discipline: f.DisciplineOrSame = "fifo"


class WayTable(HopTable):
    """One direction of an edge."""

    avoid: bool | None = None
    """Routes take it only where there is no other way."""


class EdgeTable(WayTable):
    """A link each way between two routers. They are alike, unless `back` says otherwise."""

    between: Annotated[list[f.RouterName], Field(min_length=2, max_length=2)]
    back: WayTable | None = None


class HostTable(Table):
    name: f.HostName
    delay: f.Time = "0ms"
    router: f.RouterOfHost | None = None
