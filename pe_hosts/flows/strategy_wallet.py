"""The wallet of a flow whose terms a user's class sets, packet by packet.

The class sees copies and returns an offer, so it cannot touch the money. Other flows have the
compiled wallet, and never come here.
"""

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Any

from pe_hosts.flows.messages import Ack
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import FlowSpec
from pe_hosts.flows.wallet import Wallet
from pe_hosts.strategy import Offer, Receipt, Strategy
from pe_router import plugins
from pe_router.economy.inventory import Inventory
from pe_router.economy.terms import UNIT
from pe_router.errors import BadInput, Failure
from pe_router.plugins.blame import describe


def load_strategy(name: str, folder: str) -> type[Strategy]:
    found = plugins.load(name, folder, Strategy, "strategy")
    plugins.check_constructor(found, "usual", "random")
    if found.offer is Strategy.offer:
        raise BadInput(f'the strategy "{name}" lacks the method offer')
    return found


class Strategies:
    """Makes wallets for one run, and loads each class once."""

    def __init__(self) -> None:
        self._classes: dict[str, type[Strategy]] = {}
        self._made: dict[str, int] = {}

    def wallet(self, spec: FlowSpec, meter: SendMeter) -> Wallet:
        if not spec.strategy:
            return Wallet(meter)
        if spec.strategy not in self._classes:
            self._classes[spec.strategy] = load_strategy(spec.strategy, spec.folder)
        number = self._made[spec.name] = self._made.get(spec.name, -1) + 1
        random = Random(f"{spec.seed}/strategy/{spec.name}/{number}")
        return StrategyWallet(meter, spec, self._classes[spec.strategy], random)


class StrategyWallet(Wallet):
    def __init__(
        self, meter: SendMeter, spec: FlowSpec, strategy: type[Strategy], random: Random
    ) -> None:
        super().__init__(meter)
        self._spec = spec
        self._truth = Inventory(spec.truth or spec.terms)
        self._offer, self._terms = Offer.from_terms(spec.terms), spec.terms
        self._last_epoch, self._delivered = -1, 0
        self._strategy: Strategy = self._call(strategy, self._offer, random)

    def fund(self, inventory: Inventory) -> None:
        offer = self._call(self._strategy.offer)
        if not isinstance(offer, Offer):
            raise self._fault(f"must return an Offer from offer(), not {offer!r:.60}")
        if offer is not self._offer:
            try:
                terms = offer.to_terms(self._spec.terms.window_based)
            except BadInput as error:
                raise self._fault(f"made an offer that cannot be sent: {error}") from error
            self._offer, self._terms = offer, replace(terms, budget=self._spec.terms.budget)
        inventory.declare(self._terms)
        super().fund(inventory)

    def collect(self, ack: Ack) -> None:
        before = self.money
        super().collect(ack)
        if ack.epoch != self._last_epoch:
            self._last_epoch, self._delivered = ack.epoch, 0
        packets = ack.count - self._delivered
        if packets <= 0:  # a later acknowledgement overtook it
            return
        self._delivered = ack.count
        receipt = Receipt(
            packets=packets,
            paid=(packets * self._terms.budget - (self.money - before)) / UNIT,
            sequence=ack.sequence,
            delay=ack.delay / 1e9,
            value=self._truth.value(ack.delay) / UNIT,
            marked=ack.congested,
        )
        self._call(self._strategy.acknowledged, receipt)

    def _call(self, method: Callable[..., Any], *arguments: object) -> Any:
        try:
            return method(*arguments)
        except (Exception, SystemExit) as error:
            raise self._fault(f"raised {describe(error)}") from error

    def _fault(self, what: str) -> Failure:
        return Failure(f'the strategy "{self._spec.strategy}" of flow "{self._spec.name}" {what}')
