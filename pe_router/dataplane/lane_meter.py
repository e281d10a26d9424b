"""The figures of one direction through a real router: its link's, and its own."""

from typing import Any

from pe_router.base.arena import Arena
from pe_router.link.settings import LinkSettings
from pe_router.meters.counters import Counters
from pe_router.meters.histogram import Histogram
from pe_router.meters.period import Period
from pe_router.wire.frame import STATUSES


class LaneMeter:
    def __init__(self, arena: Arena, period: Period, settings: LinkSettings) -> None:
        self.link = settings.meter(arena, period)
        self.counts = Counters(arena, (*STATUSES, "read_late", "kernel_lost", "kernel_held"))
        self.lateness = Histogram(arena)

    def read(self) -> dict[str, Any]:
        return self.link.read() | {"intake": self.counts.read(), "lateness": self.lateness.read()}
