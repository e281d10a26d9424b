"""The disciplines' keys that act only while another key, or some flow, lets them."""

from pe_lab.scenario.plan import Plan
from pe_lab.scenario.plan.links import PlannedLink


def switched_off(key: str, discipline: str, plan: Plan, link: PlannedLink) -> str:
    """Why the discipline, which has this key, makes no use of it on this link; or ""."""
    given = link.settings.queue.parameters
    if discipline == "trade":
        rule = given.get("price_rule", "split")
        if key == "posted_price" and rule == "split":
            return 'router.price_rule is not "posted"'
        if key == "seller_share" and rule == "posted":
            return "a posted price does not split the surplus"
        if key in ("posted_price", "seller_share") and ":" in rule:
            return "your price rule sets the price (unless it reads that key itself)"
    for switch in _SWITCHES.get(discipline, {}).get(key, ()):
        if given.get(switch) is False:
            return f"router.{switch} is false"
    if key in ("step_thresh", "c_protection") and not _may_carry_l4s(plan, link):
        return 'no flow on that link has ecn = "scalable", so the L4S queue stays empty'
    return ""


def _may_carry_l4s(plan: Plan, link: PlannedLink) -> bool:
    """The L4S queue also takes a classic packet that an earlier link has marked."""
    for group in link.groups:
        flow = plan.flows[group.flow]
        if flow.kind == "command":
            return True
        is_first = plan.links[plan.paths[group.flow].there[0]] is link
        scalable = flow.scalable or flow.congestion == "prague"
        if not group.is_reply and (scalable or (flow.ecn and not is_first)):
            return True
    return not plan.flows  # a standing testbed carries anything


_MARKET_SWITCHES = {
    "target": ("control_queue",),
    "interval": ("control_queue",),
    "ecn": ("control_queue",),
    "price_by_cost": ("trade_on_arrival",),
    "compensation": ("trade_on_arrival", "charge"),
}
_SWITCHES: dict[str, dict[str, tuple[str, ...]]] = {
    "market": _MARKET_SWITCHES,
    "red": {"interval": ("adaptive",)},
    "dualpi2": dict.fromkeys(("step_thresh", "c_protection", "coupling"), ("ecn",)),
}
