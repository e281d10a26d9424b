"""The markets' keys that act only while another key lets them."""

from collections.abc import Mapping
from typing import Any


def switched_off(key: str, discipline: str, given: Mapping[str, Any]) -> str:
    """Why the discipline, which has this key, makes no use of it; or ""."""
    if discipline == "trade":
        rule = given.get("price_rule", "split")
        if key == "posted_price" and rule == "split":
            return 'router.price_rule is not "posted"'
        if key == "seller_share" and rule == "posted":
            return "a posted price does not split the surplus"
    if discipline == "market":
        for switch in _MARKET_SWITCHES.get(key, ()):
            if given.get(switch) is False:
                return f"router.{switch} is false"
    return ""


_MARKET_SWITCHES = {
    "target": ("control_queue",),
    "interval": ("control_queue",),
    "ecn": ("control_queue",),
    "price_by_cost": ("trade_on_arrival",),
    "compensation": ("trade_on_arrival", "charge"),
}
