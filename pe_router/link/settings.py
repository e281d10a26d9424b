"""What a link is built from. Times are in nanoseconds and rates in bits a second."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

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
    loss: float = 0.0
    queue: QueueSettings = field(default_factory=QueueSettings)
    rules: MoneyRules = field(default_factory=MoneyRules)
    groups: Sequence[Terms | None] = (None,)
    """For each group of flows that is reported, its true value function if that is known."""
    classes: int = 0
    measured_by_hosts: frozenset[int] = frozenset()
    """The groups whose delays the link need not record."""
    rate_lap: int = 0
    """If above 0, `rate` and `schedule` are a throughput log, which repeats after this time."""
    delay_steps: Sequence[tuple[int, int]] = ()
    """A delay that changes: times from 0, each with the delay from then. `delay` is their mean."""
    delay_lap: int = 0
    """If above 0, the steps repeat after this time."""
    loss_burst: float = 0.0
    """The mean length of a run of losses, or 0 if each loss is independent."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The impairments' keys that the scenario gives, by name."""

    def is_limited(self) -> bool:
        return bool(self.trace) or self.rate < math.inf

    def meter(self, arena: Arena, period: Period) -> LinkMeter:
        return LinkMeter(
            arena, period, self.rules, self.groups, self.classes, self.measured_by_hosts
        )
