"""What an engine measured, as read from its meters."""

from dataclasses import dataclass, field
from typing import Any

Reading = dict[str, Any]
Result = dict[str, Any]
"""The content of result.json. docs/results.md explains each key."""


@dataclass
class Readings:
    engine: str
    elapsed: int
    """How far the run got, in nanoseconds."""
    routers: list[list[Reading]]
    """For each router, its forward link and then its reverse link, if it has one."""
    # These are by the flow's index in the scenario.
    senders: dict[int, Reading] = field(default_factory=dict)
    sinks: dict[int, Reading] = field(default_factory=dict)
    tcp: dict[int, Reading] = field(default_factory=dict)
    commands: dict[int, Reading] = field(default_factory=dict)
    daemons: list[Reading] = field(default_factory=list)
    receiver_overflows: int = 0
    interrupted: str = ""
    """Why the run did not reach its end, if it did not."""
    settled: bool = True
    """Whether every daemon stopped in good order, and so counted what it still held."""
    notes: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    """The logs, captures and outputs beside the result."""

    def crossings(self, group: int, hops: range) -> list[Reading]:
        return [self.routers[hop][0]["groups"][group] for hop in hops]
