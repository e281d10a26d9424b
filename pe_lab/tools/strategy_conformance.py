"""The checks that `pe conform` makes of a sender's strategy."""

from itertools import product
from typing import Any

from pe_hosts.flows.messages import Ack
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.strategy_wallet import Strategies
from pe_lab.engines.simulator.run import simulate
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.plan import Plan, make_plan
from pe_router.base.arena import Arena
from pe_router.economy.inventory import Inventory
from pe_router.errors import Failure
from pe_router.meters.period import Period

_KINDS: tuple[dict[str, Any], ...] = (
    {"kind": "rate", "rate": "2mbit"},
    {"kind": "window", "window": 4},
    {"kind": "aimd", "ecn": True},
)
_CURVES: tuple[dict[str, Any], ...] = (
    {"delay_cost": "10/ms"},
    {"delay_cost": "10/ms", "curve": "convex"},
    {"deadline": "20ms", "curve": "deadline"},
)


def _plan(strategy: str, keys: dict[str, Any]) -> Plan:
    """Two flows with the strategy, which meet a standing queue on a lossy link."""
    tried = {"name": "tried", "count": 2, "max_value": 1000, "strategy": strategy} | keys
    other = {"name": "other", "kind": "window", "window": 30, "pricing": "rate"}
    flows = [tried, other | {"max_value": 500, "delay_cost": "1/ms"}]
    return make_plan(from_dict({"duration": "1s", "link": {"loss": 0.01}, "flow": flows}))


def offers_before_any_acknowledgement(strategy: str) -> None:
    spec = _plan(strategy, _KINDS[0] | _CURVES[0]).flows[0]
    wallet = Strategies().wallet(spec, SendMeter(Arena(), Period()))
    for _ in range(1000):
        wallet.fund(Inventory())


def takes_any_receipt(strategy: str) -> None:
    """Long runs of one kind, which drive a factor that has no bound out of its range."""
    spec = _plan(strategy, _KINDS[0] | _CURVES[0]).flows[0]
    strategies, meter = Strategies(), SendMeter(Arena(), Period())
    for delay, money, packets in product((0, 10**6, 10**10), (-900_000, 0, 900_000), (1, 3)):
        wallet, ack = strategies.wallet(spec, meter), Ack()
        ack.delay = delay
        for _ in range(200):
            for _ in range(packets):
                wallet.fund(Inventory())
            ack.count += packets
            ack.money += money
            ack.sequence = ack.count - 1
            wallet.collect(ack)


def runs_with_each_kind_of_flow_and_value(strategy: str) -> None:
    for kind, curve in product(_KINDS, _CURVES):
        simulate(_plan(strategy, kind | curve))


def repeats_itself_for_one_seed(strategy: str) -> None:
    plan = _plan(strategy, _KINDS[0] | _CURVES[0])
    if simulate(plan)["flows"] != simulate(plan)["flows"]:
        raise Failure("two like runs differed: draw from self.random, and keep all state in self")


CHECKS = (
    offers_before_any_acknowledgement,
    takes_any_receipt,
    runs_with_each_kind_of_flow_and_value,
    repeats_itself_for_one_seed,
)
