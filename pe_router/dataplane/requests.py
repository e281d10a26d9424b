"""What a control socket can be asked: for the router's state, and to change its settings.

{}                          the state
{"set": {"rate": 5e6}}      also "trading_periods" and "discipline"; then the state
"""

import heapq
import json
from dataclasses import replace
from itertools import islice
from typing import Any

from pe_router.dataplane.router import Router
from pe_router.economy.packet import Packet
from pe_router.economy.terms import UNIT
from pe_router.errors import BadInput
from pe_router.link.link import Link
from pe_router.link.settings import MAX_RATE, MIN_RATE
from pe_router.queues.registry import BUILT_IN
from pe_router.queues.trade import PERIODS, Trade

_SHOWN = 200
_NEWEST_FLOWS = 2000
_ACTIVE = 10_000_000_000


def answer(router: Router, data: bytes) -> dict[str, Any]:
    try:
        request = json.loads(data)
        if not isinstance(request, dict) or request.keys() - {"set"}:
            raise BadInput('a request is {} or {"set": {…}}')
        _change(router.lanes[0].link, request.get("set", {}))
    except (ValueError, RecursionError) as error:
        return {"error": str(error)[:300]}
    return _state(router)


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


def _waiting(router: Router) -> list[int]:
    """The flows of the first waiting packets: in the market's order, or else as they came."""
    lane = router.lanes[0]
    if isinstance(lane.link.discipline, Trade):
        return [trader.flow for trader, _ in lane.link.discipline.market.places(_SHOWN)]
    queued: list[Packet] = [packet for packet in lane.intake.pool.made if packet.queued]
    return [packet.flow for packet in heapq.nsmallest(_SHOWN, queued, lambda p: p.number)]


def _state(router: Router) -> dict[str, Any]:
    router.count_kernel_losses()
    link, now = router.lanes[0].link, router.now()
    settings = link.discipline.settings
    profiles = islice(reversed(router.classifiers[0].profiles.items()), _NEWEST_FLOWS)
    active = [(flow, profile) for flow, profile in profiles if now - profile.seen < _ACTIVE]
    return {
        "time_s": now / 1e9,
        "rate_bps": 8e9 / link.capacity.ns_per_byte,
        "discipline": settings.discipline,
        "trading_periods": settings.trading_periods,
        "capacity": settings.capacity,
        "backlog": link.backlog,
        "trades": link.meter.trades.total(),
        "packets": link.meter.totals(),
        "intake": router.meters[0].counts.read(),
        "queue": _waiting(router),
        "flows": [
            {
                "id": flow,
                "label": profile.label,
                "packets": profile.packets,
                "bytes": profile.bytes,
                "delay_s": profile.delay / 1e9,
                "money": profile.money / UNIT,
            }
            for flow, profile in heapq.nlargest(_SHOWN, active, lambda entry: entry[1].bytes)
        ],
    }
