"""What a real router measures of one link: the link's own figures, its intake and lateness."""

from pe_router.base.arena import Arena
from pe_router.base.layout import names_of
from pe_router.link.settings import LinkSettings
from pe_router.meters.counters import Counters
from pe_router.meters.histogram import Histogram
from pe_router.meters.hold_ups import HoldUps
from pe_router.meters.period import Period
from pe_router.meters.readings import IntakeCounts, LinkReading


class ForwarderMeter:
    def __init__(self, arena: Arena, period: Period, settings: LinkSettings) -> None:
        self.link = settings.meter(arena, period)
        self.counts = Counters(arena, names_of(IntakeCounts))
        self.lateness = Histogram(arena)
        self.hold_ups = HoldUps(arena, period)

    def read(self) -> LinkReading:
        return {
            **self.link.read(),
            "router": {
                "intake": self.counts.read(),
                "lateness": self.lateness.read(),
                "hold_ups": self.hold_ups.read(),
            },
        }
