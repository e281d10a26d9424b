"""The flows of `pe send`: by a window, at a rate, in bursts, or as fast as they can."""

from dataclasses import dataclass

from pe_hosts.flows.flow import Flow
from pe_hosts.flows.messages import Datagram
from pe_hosts.flows.rate import RateFlow
from pe_hosts.flows.window import WindowFlow
from pe_hosts.iperf.settings import Settings
from pe_router.base.heap import NEVER
from pe_router.economy.inventory import Inventory

_ACK_EVERY = 1_000_000


@dataclass
class Quota:
    """The measured packets that a session's flows may still send between them."""

    left: int
    used_up_at: int = NEVER


class Unpaced(Flow):
    _asked = -_ACK_EVERY

    def ready(self, now: int) -> bool:
        return bool(now < self.spec.stop)

    def send(self, inventory: Inventory, datagram: Datagram, now: int) -> None:
        super().send(inventory, datagram, now)
        datagram.wants_ack = now - self._asked >= _ACK_EVERY
        if datagram.wants_ack:
            self._asked = now

    def due(self, now: int) -> int:
        return now if now < self.spec.stop else NEVER


def _in_bursts(length: int) -> type[Flow]:
    class Bursts(RateFlow):
        """The rate flow times the first packet of each burst, and the others follow at once."""

        _to_follow = 0

        def ready(self, now: int) -> bool:
            return self._to_follow > 0 or super().ready(now)

        def send(self, inventory: Inventory, datagram: Datagram, now: int) -> None:
            if self._to_follow:
                Flow.send(self, inventory, datagram, now)
                self._to_follow -= 1
            else:
                super().send(inventory, datagram, now)
                self._to_follow = length - 1
            datagram.wants_ack = not self._to_follow

        def due(self, now: int) -> int:
            return now if self._to_follow else super().due(now)

    return Bursts


def _counting(logic: type[Flow], quota: Quota) -> type[Flow]:
    class Counting(logic):  # type: ignore[valid-type, misc]
        """Tells its omitted packets from the measured ones, and stops when the quota is used up."""

        omitted = 0

        def ready(self, now: int) -> bool:
            return quota.left > 0 and super().ready(now)

        def send(self, inventory: Inventory, datagram: Datagram, now: int) -> None:
            super().send(inventory, datagram, now)
            self.omitted += not datagram.counted
            quota.left -= datagram.counted
            if not quota.left:
                quota.used_up_at = now

        def due(self, now: int) -> int:
            return super().due(now) if quota.left else NEVER

    return Counting


def logic_for(settings: Settings) -> tuple[type[Flow], Quota]:
    """The plain cases run wholly compiled."""
    logic: type[Flow] = WindowFlow if settings.window else RateFlow if settings.rate else Unpaced
    if settings.burst > 1 and logic is RateFlow:
        logic = _in_bursts(settings.burst)
    quota = Quota(-(-settings.bytes // settings.length) or NEVER)
    return _counting(logic, quota) if settings.bytes or settings.omit else logic, quota
