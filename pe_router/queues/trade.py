# cython: cdivision=True
"""Efraimidis and Koutsiamanis, "On Money as a Means of Coordination between Network Packets".

A drop-tail FIFO whose places are traded. There are b trading periods for every `packet_size`
bytes served, held as a packet's service ends. The paper holds them just after a round's arrivals,
which is the same order of events; but a real window flow's next packet comes a little late, and
would miss them.

With `keep_flow_order`, a flow fills the places that it holds oldest packet first. The money goes
with the place, and the delay with the packet.
"""

from typing import Any

from pe_router import plugins
from pe_router.economy.bank import Bank
from pe_router.economy.observer import TradeObserver
from pe_router.economy.packet import Packet
from pe_router.economy.pair_market import PairMarket
from pe_router.economy.pairing import PAIRINGS
from pe_router.economy.posted import PostedPrice
from pe_router.economy.rules import PairingRule, PriceRule
from pe_router.queues.common import CommonSettings
from pe_router.queues.discipline import Discipline
from pe_router.queues.parameters import Number, Price, Rule, Switch, Whole

PERIODS = Whole(
    "trading_periods", 1, "The paper's b: trading periods a round", 0, 10_000, unit="a round"
)
SELLER_SHARE = Number("seller_share", 0.5, "The seller's part of a trade's surplus", most=1)
KEEP_FLOW_ORDER = Switch("keep_flow_order", True, "A flow fills its places oldest packet first")
PAIRING = Rule("pairing", "uniform", "Who meets whom in a trading period", tuple(PAIRINGS))
PRICE_RULE = Rule("price_rule", "split", "What sets a trade's price", ("split", "posted"))
POSTED_PRICE = Price("posted_price", None, "The price of time; if left out, the router finds one")
OUR_PRICES = PRICE_RULE.must(
    lambda rule: ":" not in rule, "your price rule sets the price (unless it reads that key itself)"
)
SPLIT = PRICE_RULE.must(lambda rule: rule == "split", "a posted price does not split the surplus")
POSTED = PRICE_RULE.must(lambda rule: rule == "posted", 'router.price_rule is not "posted"')


def users_rules(settings: CommonSettings) -> dict[str, Any]:
    """The classes that the settings name as "module:Class", by key. This runs their modules."""
    found: dict[str, Any] = {}
    for key, base, role in (
        (PRICE_RULE, PriceRule, "price rule"),
        (PAIRING, PairingRule, "pairing rule"),
    ):
        name = key.of(settings)
        if name not in key.choices:
            found[key.name] = plugins.load(name, settings.plugin_path, base, role)
            plugins.check_constructor(found[key.name], "settings")
    return found


class Trade(Discipline):
    parameters = (
        PERIODS,
        SELLER_SHARE.needing(OUR_PRICES, SPLIT),
        *(KEEP_FLOW_ORDER, PAIRING, PRICE_RULE),
        POSTED_PRICE.needing(OUR_PRICES, POSTED),
    )
    reads = dict.fromkeys(("offers", "asks", "bids", "window_prices", "payments", "earnings"), ())

    def __init__(self, settings: CommonSettings) -> None:
        Discipline.__init__(self, settings)
        self._periods = PERIODS.of(settings)
        self._round_bytes = settings.packet_size
        self._keeps_order = KEEP_FLOW_ORDER.of(settings)
        self._credit = 0
        # Each flow's packets form a ring through `follower`: the newest points to the oldest.
        self._newest: dict[int, Packet] = {}

    def attach(self, bank: Bank, observer: TradeObserver) -> None:
        settings = self.settings
        rules = {key: rule(settings) for key, rule in users_rules(settings).items()}
        posts = PRICE_RULE.of(settings) == "posted"
        self.market = PairMarket(
            settings.capacity,
            bank,
            observer,
            seed=settings.seed,
            pairing=rules.get(PAIRING.name, PAIRING.of(settings)),
            seller_share=SELLER_SHARE.of(settings),
            posted=PostedPrice(POSTED_PRICE.of(settings)) if posts else None,
            price_rule=rules.get(PRICE_RULE.name),
            within_flows=not self._keeps_order,
        )

    def enqueue(self, packet: Packet, now: int) -> None:
        self.market.join(packet)
        if self._keeps_order:
            flow = packet.flow
            newest = self._newest.get(flow)
            if newest is None:
                packet.follower = packet
            else:
                packet.follower = newest.follower
                newest.follower = packet
            self._newest[flow] = packet

    def served(self, packet: Packet, now: int) -> None:
        self._credit += self._periods * packet.size
        if self._credit >= self._round_bytes:
            self.market.trade(self._credit // self._round_bytes, now, self.ns_per_byte)
            self._credit %= self._round_bytes

    def dequeue(self, now: int) -> Packet | None:
        if self.market.count == 0:
            return None
        trader = self.market.leave()
        packet = self._oldest(trader.flow) if self._keeps_order else trader.packet
        packet.budget = trader.budget
        packet.price = trader.price
        packet.fiat = trader.fiat
        return packet

    def _oldest(self, flow: int) -> Packet:
        newest = self._newest[flow]
        oldest = newest.follower
        assert oldest is not None
        if oldest is newest:
            del self._newest[flow]
        else:
            newest.follower = oldest.follower
        oldest.follower = None
        return oldest
