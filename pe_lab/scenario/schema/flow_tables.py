"""A scenario's flows and classes.

A kind of flow is a table here, and is registered in `FlowTable`. It declares its traits. If our own
UDP daemons send it, it names the class in pe_hosts.flows that decides when.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import BeforeValidator, Field

from pe_hosts.flows import aimd, flow, scalable
from pe_hosts.flows import rate as rate_flow
from pe_hosts.flows import window as window_flow
from pe_hosts.flows.spec import FlowSpec, Traits
from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault, suggest
from pe_lab.scenario.schema import fields as f
from pe_lab.scenario.schema.transfer_keys import Transferring
from pe_lab.scenario.schema.values import Declaring, Named, Valued
from pe_lab.scenario.units import time_ns
from pe_router.base.heap import NEVER
from pe_router.errors import BadInput

MAX_FLOWS = 16_000


class ClassTable(Valued):
    dscp: f.Dscp | None = None
    protocol: Annotated[Literal["tcp", "udp", "icmp"], f.Lower] | None = None
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    source: f.Address | None = None
    destination: f.Address | None = None
    priced_by_rate = True


class Routed(Named):
    sender: f.HostName | None = Field(None, alias="from")
    receiver: f.HostName | None = Field(None, alias="to")
    ip_version: Literal[4, 6] = 4
    start: f.Time = "0ms"
    stop: f.Time | None = None
    traits: ClassVar[Traits] = Traits()
    logic: ClassVar[type[flow.Flow] | None] = None
    """None if the kernel or another program sends it, so that it cannot be simulated."""

    def complete(self, spec: FlowSpec) -> FlowSpec:
        """Add the keys of this kind."""
        return spec


class CommandTable(Routed):
    kind: Literal["command"]
    command: f.Command
    server: f.Command | None = None
    traits = Traits(program=True)

    def complete(self, spec: FlowSpec) -> FlowSpec:
        return replace(spec, command=self.command, server=self.server or ())


class SendingKeys(Routed, Declaring):
    """Sent by our own daemons, with the option."""

    count: Annotated[int, Field(ge=1, le=MAX_FLOWS), f.Unit("flows")] = 1
    size: f.Size | None = None
    dscp: f.Dscp = 0
    on: f.Time | None = None
    off: f.Time | None = None


class WindowTable(SendingKeys, Transferring):
    kind: Literal["window"] = "window"
    window: Annotated[int, Field(ge=1, le=f.MAX_CAPACITY), f.Unit("packets")] = 1
    timeout: f.Time | None = None
    failure_probability: f.Probability = 0.0
    failure_rounds: Annotated[int, Field(ge=1, le=f.MAX_CAPACITY), f.Unit("rounds")] | None = None
    logic = window_flow.WindowFlow

    def complete(self, spec: FlowSpec) -> FlowSpec:
        timeout = time_ns(self.timeout, spec.round, NEVER)  # the plan fills in the default
        if timeout < spec.round:
            raise KeyFault(("timeout",), "a timeout must be at least one round")
        return replace(
            spec,
            window=self.window,
            timeout=timeout,
            failure_probability=self.failure_probability,
            failure_rounds=self.failure_rounds or spec.failure_rounds,
        )


class RateTable(SendingKeys):
    kind: Literal["rate"] = "rate"
    rate: f.Rate
    arrivals: Annotated[Literal["even", "poisson"], f.Lower] = "even"
    traits = Traits(open_loop=True)
    logic = rate_flow.RateFlow
    priced_by_rate = True

    def complete(self, spec: FlowSpec) -> FlowSpec:
        return replace(spec, rate=units.parse_rate(self.rate), poisson=self.arrivals == "poisson")


def _ecn_response(value: object) -> object:
    """One message for a wrong value, where the union would give one for each of its types."""
    if isinstance(value, str) and value.lower() == "scalable":
        return "scalable"
    if not isinstance(value, bool):
        raise ValueError('should be true, false or "scalable"')
    return value


class AimdTable(SendingKeys, Transferring):
    kind: Literal["aimd"]
    alpha: Annotated[float, Field(gt=0, le=1000), f.Unit("packets")] = 1.0
    beta: Annotated[float, Field(gt=0, lt=1)] = 0.5
    ecn: Annotated[bool | Literal["scalable"], BeforeValidator(_ecn_response)] = False
    traits = Traits(adapts=True)
    logic = aimd.AimdFlow

    def complete(self, spec: FlowSpec) -> FlowSpec:
        if self.ecn == "scalable":
            spec = replace(spec, scalable=True, logic=scalable.ScalableFlow)
        return replace(spec, alpha=self.alpha, beta=self.beta, ecn=bool(self.ecn))


class TcpTable(SendingKeys, Transferring):
    kind: Literal["tcp"]
    congestion: Annotated[str, Field(pattern=r"^\w{1,15}$"), f.Lower] = "cubic"
    ecn: bool = False
    traits = Traits(adapts=True, kernel_tcp=True)

    def complete(self, spec: FlowSpec) -> FlowSpec:
        return replace(spec, congestion=self.congestion, ecn=self.ecn)


FlowTable = WindowTable | RateTable | AimdTable | TcpTable | CommandTable
KINDS: dict[str, type[Routed]] = {table.kind_name(): table for table in get_args(FlowTable)}


def usual_kind(keys: Mapping[str, Any]) -> str:
    return "rate" if "rate" in keys else "window"


def flow_table(keys: object) -> Routed:
    """The table of the kind that a flow's keys name, or else imply."""
    if isinstance(keys, Routed):
        return keys
    if not isinstance(keys, dict):
        raise BadInput(f"should be a table, written [[flow]], not {keys!r:.60}")
    kind = f.lower(keys.get("kind", usual_kind(keys)))
    if kind not in list(KINDS):
        raise KeyFault(("kind",), f'there is no kind "{kind}"; {suggest(str(kind), list(KINDS))}')
    spelt = keys | {"kind": kind} if "kind" in keys else keys
    return f.checked(KINDS[str(kind)].model_validate, spelt)
