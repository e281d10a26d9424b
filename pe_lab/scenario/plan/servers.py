"""What a flow's timing noise knows of a link: how long it takes to serve a packet."""

from pe_hosts.flows.spec import Server
from pe_lab.scenario.plan.timeouts import MS
from pe_router.link.capacity import capacity_of
from pe_router.link.settings import LinkSettings


def server_of(link: LinkSettings, size: int, duration: int) -> Server:
    """`size` is that of the largest packets that cross it."""
    usual = size * capacity_of(link).ns_per_byte
    if link.trace:  # however fast, it serves on whole milliseconds, and a hold must span one
        return Server(size, max(usual, MS / 2))
    if link.schedule and not link.rate_lap:  # its first rate may be far from the others
        served = capacity_of(link).bytes_between(0, duration)
        usual = size * duration / served if served else usual
    return Server(size, usual, link.rate, link.schedule, link.rate_lap)
