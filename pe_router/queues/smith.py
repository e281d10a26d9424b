"""Smith, "Various Optimizers for Single-Stage Production" (1956).

Serve the packet with the largest cost of delay for its size. Without deadlines, no order gives
the packets that are waiting a greater total value.
"""

from pe_router.economy.packet import Packet
from pe_router.queues.priority import Priority


class Smith(Priority):
    def rank(self, packet: Packet) -> float:
        return packet.delay_cost / packet.size
