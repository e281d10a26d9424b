"""The interface of every impairment."""

from typing import Any

from pe_router.base.heap import NEVER
from pe_router.economy.packet import Packet
from pe_router.link.settings import LinkSettings
from pe_router.queues.parameters import Parameter

LOST = NEVER
_NO_PARAMETERS: tuple[Parameter[Any], ...] = ()


class Impairment:
    """Delays or loses each packet that goes on the wire. Times are nanoseconds."""

    parameters = _NO_PARAMETERS
    """The keys of a link that it reads."""

    def __init__(self, settings: LinkSettings) -> None:
        """For random numbers, take a stream of its own: `Rng(settings.queue.seed, "name")`."""

    @staticmethod
    def is_on(settings: LinkSettings) -> bool:
        """Whether this link has it. If not, it is never built."""
        raise NotImplementedError("an impairment must define is_on(settings)")

    @staticmethod
    def most_added(settings: LinkSettings) -> int:
        """The most that it adds to a packet's delay. Timeouts and buffers allow for that."""
        return 0

    def cross(self, packet: Packet, now: int, due: int) -> int:
        """Return `due` with this impairment's delay added, or LOST.

        `due` is when the packet would be across if the link had no fixed delay. Calls come in
        order of `now`.
        """
        raise NotImplementedError("an impairment must define cross(packet, now, due)")
