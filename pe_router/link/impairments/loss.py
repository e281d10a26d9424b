"""Random loss: independent, or in bursts by Gilbert's model.

In that model a packet is lost with chance p if the one before was not, and 1 - r if it was. The
mean loss is p / (p + r), and a run of losses has a mean length of 1 / r.
"""

from pe_router.base.rng import Rng
from pe_router.economy.packet import Packet
from pe_router.link.impairments.cell import LOST, Impairment
from pe_router.link.settings import LinkSettings


class Loss(Impairment):
    def __init__(self, settings: LinkSettings) -> None:
        self._rng = Rng(settings.queue.seed, "wire")
        self._chance = self._after_delivery = self._after_loss = settings.loss
        if settings.loss_burst:
            r = 1 / settings.loss_burst
            self._after_delivery, self._after_loss = r * settings.loss / (1 - settings.loss), 1 - r

    @staticmethod
    def is_on(settings: LinkSettings) -> bool:
        return settings.loss > 0

    def cross(self, packet: Packet, now: int, due: int) -> int:
        if self._rng.uniform() < self._chance:
            self._chance = self._after_loss
            return LOST
        self._chance = self._after_delivery
        return due
