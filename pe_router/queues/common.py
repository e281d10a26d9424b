"""The settings that all disciplines have in common."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any


@dataclass(frozen=True)
class CommonSettings:
    """Our disciplines need only these, and read their own keys with `Parameter.of`."""

    discipline: str = "trade"
    capacity: int = 100
    """The most packets that the queue holds, with the one in service."""
    packet_size: int = 1500
    """The bytes served in one round."""
    seed: int = 1
    _: KW_ONLY
    byte_limit: int = 0
    """The most bytes, if the buffer was given in bytes, time or BDPs; or else 0."""
    least_delay_cost: float = 0.0
    """The least cost of a second's delay that a flow or class is weighted by; 0 if unknown."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """[router.options], as written, for disciplines of your own."""
    plugin_path: str = ""
    """A folder to look in first for the module of a `module:Class` discipline."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The disciplines' keys that the scenario gives, by name. Defaults are not among them."""

    def buffer_bytes(self, size: int = 0) -> int:
        """What the queue holds when it is full of packets of this size, or of `packet_size`."""
        return self.byte_limit or self.capacity * (size or self.packet_size)

    def full_packets(self) -> int:
        return self.buffer_bytes() // self.packet_size
