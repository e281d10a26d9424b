"""Drives the core with no I/O."""

from pe_lab.engines.simulator.run import simulate
from pe_lab.scenario.load import from_dict, load
from pe_lab.scenario.plan import make_plan
from pe_router.base.arena import Arena
from pe_router.base.heap import NEVER
from pe_router.economy.packet import Packet, Pool
from pe_router.economy.terms import MoneyRules, Terms
from pe_router.link.impairments import PARAMETERS
from pe_router.link.link import Link
from pe_router.link.settings import LinkSettings
from pe_router.meters.period import Period
from pe_router.queues import QueueSettings

MS = 1_000_000
BUSINESS = Terms(1_000_000, 4000, 400 * MS, window_based=True)
ECONOMY = Terms(500_000, 1000, 400 * MS, window_based=True)


def make_link(rules=None, link=None, **queue):
    link = dict(link or {})
    link["parameters"] = {key.name: link.pop(key.name) for key in PARAMETERS if key.name in link}
    settings = LinkSettings(queue=QueueSettings(**queue), rules=rules or MoneyRules(), **link)
    return Link(settings, settings.meter(Arena(), Period(-1)), Pool(Packet))


def drain(link, until=NEVER - 1):
    """The packets that leave by that time, each with the time at which it left."""
    left = []
    while link.next_event() <= until:
        now = link.next_event()
        link.advance(now)
        while link.next_departure() <= now:
            left.append((link.depart(), now))
            link.sent(*left[-1])
    return left


def sim(scenario, settings=None):
    """Simulate a shipped scenario, a file, or a dictionary."""
    made = from_dict(scenario, settings) if isinstance(scenario, dict) else load(scenario, settings)
    return simulate(make_plan(made))


def delays(result):
    return [flow["delay_rounds"]["mean"] for flow in result["flows"]]


def assert_balanced(result, network_drops=False):
    """Every packet and all money is in somebody's books.

    `network` drops are what the books leave unexplained, so they balance any ledger. Only a test
    that loses packets outside the routers and the hosts may allow them.
    """
    packets = result["packets"]
    assert result["money_imbalance"] == 0
    assert packets["sent"] > 0
    assert packets["sent"] == (
        packets["delivered"] + sum(packets["dropped"].values()) + packets["in_flight"]
    )
    assert network_drops or packets["dropped"]["network"] == 0, packets
    for flow in result["flows"]:
        assert min(flow["delivered"], flow["dropped"], flow["in_flight"]) >= 0
        assert flow["sent"] == flow["delivered"] + flow["dropped"] + flow["in_flight"]
    # A UDP flow's `dropped` is a difference too, so the ledger must have a cause for each.
    udp = [flow for flow in result["flows"] if flow["kind"] in ("window", "rate", "aimd")]
    assert sum(flow["dropped"] for flow in udp) <= sum(packets["dropped"].values())
