"""Smith, "Various Optimizers for Single-Stage Production" (1956).

Serve the packet with the largest cost of delay for its size. Without deadlines, no order gives
the packets that are waiting a greater total value. A small packet does not pass a larger one of
its own flow.
"""

from math import inf

from pe_router.economy.packet import Packet
from pe_router.queues.priority import Priority


class Smith(Priority):
    def rank(self, packet: Packet) -> float:
        own = (rank for rank, _, waiting in self._waiting if waiting.flow == packet.flow)
        return min(packet.delay_cost / packet.size, next(own, inf))
