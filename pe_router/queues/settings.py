"""What a discipline is built from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

MAX_PERIODS = 10_000


@dataclass(frozen=True)
class QueueSettings:
    """A scenario's [router] table, with times in nanoseconds."""

    discipline: str = "trade"
    capacity: int = 100
    """Packets, with the one in service."""
    packet_size: int = 1500
    """The bytes served in one round."""
    seed: int = 1
    trading_periods: int = 1
    seller_share: float = 0.5
    keep_flow_order: bool = True
    pairing: str = "uniform"
    target: int = 5_000_000
    interval: int = 100_000_000
    ecn: bool = True
    least_delay_cost: float = 0.0
    """The least, a second, that a flow or class takes its weight from; 0 if none is known."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """[router.options], as written, for disciplines of your own."""
    plugin_path: str = ""
    """A folder to look in first for the module of a `module:Class` discipline."""
