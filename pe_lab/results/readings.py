"""What an engine measured, as read from its meters."""

from dataclasses import dataclass, field
from typing import Literal

from pe_hosts.flows.readings import SendReading, SinkReading, TcpReading
from pe_lab.results.model import CommandReport, DaemonUsage
from pe_router.meters.readings import DeliveryReading, GroupReading, LinkReading


@dataclass
class Readings:
    engine: Literal["simulator", "emulator"]
    elapsed: int
    """How far the run got, in nanoseconds."""
    routers: list[list[LinkReading]]
    """For each router, its forward link and then its reverse link, if it has one."""
    # These are by the flow's index in the scenario.
    senders: dict[int, SendReading] = field(default_factory=dict)
    sinks: dict[int, SinkReading] = field(default_factory=dict)
    tcp: dict[int, TcpReading] = field(default_factory=dict)
    commands: dict[int, CommandReport] = field(default_factory=dict)
    daemons: list[DaemonUsage] = field(default_factory=list)
    receiver_overflows: int = 0
    interrupted: str = ""
    """Why the run did not reach its end, if it did not."""
    settled: bool = True
    """Whether every daemon stopped in good order, and so counted what it still held."""
    notes: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    """The logs, captures and outputs beside the result."""

    def crossings(self, group: int, hops: range) -> list[GroupReading]:
        """What each link on a flow's way saw of it."""
        return [self.routers[hop][0]["groups"][group] for hop in hops]

    def delivery(self, flow: int, hops: range) -> DeliveryReading:
        """At its receiver if that is ours, and otherwise as it left its last router."""
        return self.sinks.get(flow) or self.crossings(flow, hops)[-1]["out"]
