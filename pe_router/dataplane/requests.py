"""What a control socket can be asked: for the router's state, and to change its settings.

{}                          the state
{"set": {"rate": 5e6}}      also "trading_periods" and "discipline"; then the state
{"link": "a>b", …}          of that link, and not of the router's first
"""

import heapq
import json
from dataclasses import replace
from itertools import islice
from typing import Any

from pe_router.dataplane.classifier import BARE
from pe_router.dataplane.pump import Forwarder
from pe_router.dataplane.router import Router
from pe_router.economy.packet import Packet, Profile
from pe_router.economy.terms import UNIT
from pe_router.errors import BadInput
from pe_router.link.link import Link
from pe_router.link.settings import MAX_RATE, MIN_RATE
from pe_router.queues.market import MarketQueue
from pe_router.queues.registry import BUILT_IN
from pe_router.queues.trade import PERIODS, Trade

_SHOWN = 200
_LOOKED_AT = 2000
_ACTIVE = 10_000_000_000


def answer(router: Router, data: bytes) -> dict[str, Any]:
    try:
        request = json.loads(data)
        if not isinstance(request, dict) or request.keys() - {"set", "link"}:
            raise BadInput('a request is {} or {"set": {…}}')
        names = [each.name for each in router.config.forwarders]
        if (name := request.get("link", names[0])) not in names:
            raise BadInput(f"this router's links are {', '.join(names)}")
        index = names.index(name)
        if "set" in request and not router.config.forwarders[index].link.is_limited():
            raise BadInput(f'"{name}" has no queue to change: give it a rate in the scenario')
        _change(router.forwarders[index].link, request.get("set", {}))
    except (ValueError, RecursionError) as error:
        return {"error": str(error)[:300]}
    return _state(router, index)


def _change(link: Link, changes: object) -> None:
    if not isinstance(changes, dict) or changes.keys() - {"rate", "trading_periods", "discipline"}:
        raise BadInput("only rate, trading_periods and discipline can be set")
    rate, periods = changes.get("rate", MIN_RATE), changes.get("trading_periods", 0)
    if type(rate) not in (int, float) or not MIN_RATE <= rate <= MAX_RATE:
        raise BadInput(f"the rate must be from {MIN_RATE:.0f} to {MAX_RATE:.0f} bits a second")
    if type(periods) is not int or not 0 <= periods <= PERIODS.most:
        raise BadInput(f"trading_periods must be a whole number from 0 to {PERIODS.most}")
    # Never a plug-in: that would let the socket's owner run code as root.
    if changes.get("discipline", "fifo") not in list(BUILT_IN):
        raise BadInput(f"a running router can change to {', '.join(BUILT_IN)}")
    if "rate" in changes:
        link.change_rate(changes.pop("rate"))
    if changes:
        link.change_discipline(replace(link.discipline.settings, **changes))


def _waiting(forwarder: Forwarder) -> list[int]:
    """The flows of the first waiting packets: in the market's order, or else as they came."""
    if isinstance(forwarder.link.discipline, Trade):
        return [trader.flow for trader, _ in forwarder.link.discipline.market.places(_SHOWN)]
    if isinstance(forwarder.link.discipline, MarketQueue):
        places = forwarder.link.discipline.auction.places
        return [place.trader.flow for place in places.front(_SHOWN)]
    queued: list[Packet] = [packet for packet in forwarder.intake.pool.made if packet.queued]
    return [packet.flow for packet in heapq.nsmallest(_SHOWN, queued, lambda p: p.number)]


def recent_flows(
    profiles: dict[int, Profile], packets: list[Packet], now: int
) -> list[tuple[int, Profile]]:
    """The active flows' profiles, the most recently seen first. A TCP flow may have two.

    To look at every flow would hold the router up. So these are from the newest, and from those
    whose packets it has lately held, which finds an old flow among many short ones.
    """
    flows = {*islice(reversed(profiles), _LOOKED_AT), *(p.flow for p in packets[:_LOOKED_AT])}
    keys = {flow % BARE + bare for flow in flows for bare in (0, BARE)}
    known = [(key % BARE, profiles[key]) for key in keys if key in profiles]
    active = [(flow, profile) for flow, profile in known if now - profile.seen < _ACTIVE]
    return heapq.nlargest(_SHOWN, active, lambda entry: entry[1].seen)


def _flows(profiles: dict[int, Profile], packets: list[Packet], now: int) -> list[dict[str, Any]]:
    found = []
    for flow, latest in dict(recent_flows(profiles, packets, now)).items():
        both = [profiles[key] for key in (flow, flow + BARE) if key in profiles]
        found.append(
            {
                "id": flow,
                "label": latest.label,
                "packets": sum(profile.packets for profile in both),
                "bytes": sum(profile.bytes for profile in both),
                "delay_s": sum(profile.delay for profile in both) / 1e9,
                "money": sum(profile.money for profile in both) / UNIT,
            }
        )
    return found


def _state(router: Router, index: int) -> dict[str, Any]:
    router.count_kernel_losses()
    forwarder, now = router.forwarders[index], router.now()
    link = forwarder.link
    settings = link.discipline.settings
    profiles, packets = router.classifiers[index].profiles, forwarder.intake.pool.made
    return {
        "link": router.config.forwarders[index].name,
        "links": [each.name for each in router.config.forwarders],
        "time_s": now / 1e9,
        "rate_bps": 8e9 / link.capacity.ns_per_byte if link.capacity.ns_per_byte else None,
        "discipline": settings.discipline,
        "trading_periods": PERIODS.of(settings),
        "capacity": settings.full_packets(),
        "backlog": link.backlog,
        "stalled_s": link.meter.time_stalled() / 1e9,
        "trades": link.meter.trades.total(),
        "packets": link.meter.totals(),
        "intake": router.meters[index].counts.read(),
        "queue": _waiting(forwarder),
        "flows": _flows(profiles, packets, now),
    }
