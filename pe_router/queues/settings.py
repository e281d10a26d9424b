"""What a discipline is built from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, init=False)
class QueueSettings:
    """A scenario's [router] table, with times in nanoseconds.

    The disciplines' own parameters, such as `target`, are keywords and attributes too.
    """

    discipline: str
    capacity: int
    """The most packets that it holds, with the one in service."""
    byte_limit: int
    """The most bytes, if the buffer was given in bytes, time or BDPs; or else 0."""
    packet_size: int
    """The bytes served in one round."""
    seed: int
    least_delay_cost: float
    """The least, a second, that a flow or class takes its weight from; 0 if none is known."""
    options: Mapping[str, Any]
    """[router.options], as written, for disciplines of your own."""
    plugin_path: str
    """A folder to look in first for the module of a `module:Class` discipline."""
    parameters: Mapping[str, Any]
    """Those that were given."""

    def __init__(
        self,
        discipline: str = "trade",
        capacity: int = 100,
        packet_size: int = 1500,
        seed: int = 1,
        *,
        byte_limit: int = 0,
        least_delay_cost: float = 0.0,
        options: Mapping[str, Any] | None = None,
        plugin_path: str = "",
        parameters: Mapping[str, Any] | None = None,
        **more: Any,
    ) -> None:
        for name in more:
            if _declared(name, discipline) is None:
                raise TypeError(f"no discipline has a parameter {name!r}")
        vars(self).update(
            discipline=discipline,
            capacity=capacity,
            packet_size=packet_size,
            seed=seed,
            byte_limit=byte_limit,
            least_delay_cost=least_delay_cost,
            options=options or {},
            plugin_path=plugin_path,
            parameters={**(parameters or {}), **more},
        )

    def buffer_bytes(self, size: int = 0) -> int:
        """What the queue holds when it is full of packets of this size, or of `packet_size`."""
        return self.byte_limit or self.capacity * (size or self.packet_size)

    def full_packets(self) -> int:
        return self.buffer_bytes() // self.packet_size

    def __getattr__(self, name: str) -> Any:
        parameter = None if name.startswith("_") else _declared(name, self.discipline)
        if parameter is None:
            raise AttributeError(f"the settings have no {name!r}")
        return parameter.of(self)


def _declared(name: str, discipline: str) -> Any:
    from pe_router.queues import registry  # which imports the disciplines, and so this module

    return registry.parameter(name, discipline)
