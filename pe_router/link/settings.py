"""What a link is built from. Times are in nanoseconds and rates in bits a second."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from pe_router.base.arena import Arena
from pe_router.economy.terms import MoneyRules, Terms
from pe_router.meters.link_meter import LinkMeter
from pe_router.meters.period import Period
from pe_router.queues.settings import QueueSettings

MIN_RATE, MAX_RATE = 1e3, 10e9


@dataclass(frozen=True)
class LinkSettings:
    rate: float = 12e6
    """Infinite for a link that only delays."""
    schedule: Sequence[tuple[int, float]] = ()
    """Later rates, each with the time at which it starts."""
    trace: Sequence[int] = ()
    """Mahimahi delivery times in milliseconds. If there are any, they replace the rates."""
    delay: int = 0
    jitter: int = 0
    loss: float = 0.0
    queue: QueueSettings = field(default_factory=QueueSettings)
    rules: MoneyRules = field(default_factory=MoneyRules)
    groups: Sequence[Terms | None] = (None,)
    """For each group of flows that is reported, its true value function if that is known."""
    classes: int = 0
    measured_by_hosts: frozenset[int] = frozenset()
    """The groups whose delays the link need not record."""

    def is_limited(self) -> bool:
        return bool(self.trace) or self.rate < math.inf

    def meter(self, arena: Arena, period: Period) -> LinkMeter:
        return LinkMeter(
            arena, period, self.rules, self.groups, self.classes, self.measured_by_hosts
        )
