"""The ledgers of packets and of money, over the whole run with its warm-up.

Each stage of a packet's way keeps its own books: the sender, every router, and the receiver. The
ledgers add up what each says that it holds. Nothing is taken as the difference of two books,
unless the packet counts show that the kernel lost packets between them.
"""

from typing import NamedTuple, cast

from pe_hosts.flows.spec import TeamSpec
from pe_lab.results.figures.model import FiatLedger, MoneyLedger, PacketLedger
from pe_lab.results.figures.readings import Readings
from pe_lab.scenario.plan import Plan
from pe_router.economy.terms import UNIT
from pe_router.meters.readings import DeliveryReading, GroupReading


class Goods(NamedTuple):
    packets: int = 0
    money: int = 0
    fiat: int = 0


def _total(goods: list[Goods]) -> Goods:
    return Goods(*map(sum, zip(*goods, strict=True)))


def _entering(group: GroupReading) -> Goods:
    return Goods(group["packets_in"], group["money_in"], group["fiat_in"])


def _leaving(delivery: DeliveryReading) -> Goods:
    return Goods(delivery["all_packets"], delivery["all_money"], delivery["all_fiat"])


def _passed_on(group: GroupReading) -> Goods:
    """A packet with no option leaves its money behind, in its class's account."""
    goods = _leaving(group["out"])
    return goods._replace(money=goods.money - group["left_behind"])


class Books:
    def __init__(self, plan: Plan, readings: Readings) -> None:
        self._plan, self._readings = plan, readings
        self._links = readings.links
        self._groups: list[GroupReading] = []
        self._started: list[Goods] = []
        self._ended: list[Goods] = []
        self._missing: list[Goods] = []
        self._acknowledgements: list[GroupReading] = []  # only their money is counted
        self._foreign = 0  # packets that no sender of ours counted
        for flow, spec in enumerate(plan.flows):
            self._follow(flow, readings.crossings(plan, flow))
            self._acknowledgements += readings.acknowledgements(plan, flow)
            if spec.traits.program:
                self._follow(None, readings.crossings(plan, flow, back=True))
        for link, reading in zip(plan.links, readings.links, strict=True):
            if link.role != "local":
                self._follow(None, reading["groups"][-1:])

    def _follow(self, flow: int | None, crossings: list[GroupReading]) -> None:
        """`flow` is None for packets that have no hosts of ours to count them."""
        if flow is not None and flow in self._readings.senders:
            sent = self._readings.senders[flow]
            start = Goods(sent["all_sent"], sent["issued"], sent["fiat_out"])
            end = _leaving(self._readings.sinks[flow])
        else:
            start, end = _entering(crossings[0]), _passed_on(crossings[-1])
            self._foreign += start.packets
        handed, received = [start, *map(_passed_on, crossings)], [*map(_entering, crossings), end]
        for given, taken in zip(handed, received, strict=True):
            if given.packets != taken.packets:
                self._missing.append(Goods(*(a - b for a, b in zip(given, taken, strict=True))))
        self._started.append(start)
        self._ended.append(end)
        self._groups += crossings

    def _stranded(self) -> Goods:
        held = [Goods(g["stranded"], g["stranded_money"], g["stranded_fiat"]) for g in self._groups]
        return _total(held)

    def _held(self) -> dict[str, int]:
        banks = [link["bank"] for link in self._links]
        of_replies = sum(group["left_behind"] for group in self._acknowledgements)
        stranded = sum(group["stranded_money"] for group in self._acknowledgements)
        return {
            "flows": _total(self._ended).money + of_replies,
            "classes": sum(bank["classes"] for bank in banks) - of_replies,
            "fees": sum(bank["fees"] for bank in banks),
            "confiscated": sum(bank["confiscated"] for bank in banks),
            "dropped": sum(bank["forfeited"] for bank in banks),
            "in_flight": self._stranded().money + stranded,
            "lost_by_kernel": _total(self._missing).money,
        }

    def money(self) -> MoneyLedger:
        amounts = self._held() | {"issued": _total(self._started).money}
        return cast(MoneyLedger, {name: amount / UNIT for name, amount in amounts.items()})

    def money_imbalance(self) -> float | None:
        """The money held less that issued, or None if a daemon was killed before it counted."""
        imbalance = sum(self._held().values()) - _total(self._started).money
        return imbalance / UNIT if self._readings.settled else None

    def fiat(self, teams: TeamSpec) -> FiatLedger:
        senders = self._readings.senders.values()
        supply = teams.supply * self._plan.flows[teams.business].count
        with_teams = sum(sender["fiat_held"] for sender in senders)
        treasury = sum(link["bank"]["treasury"] for link in self._links)
        unacknowledged = _total(self._ended).fiat - sum(sender["fiat_back"] for sender in senders)
        in_flight, lost = self._stranded().fiat + unacknowledged, _total(self._missing).fiat
        imbalance = with_teams + treasury + in_flight + lost - supply
        return {
            "teams": with_teams / UNIT,
            "router": treasury / UNIT,
            "in_flight": in_flight / UNIT,
            "lost_by_kernel": lost / UNIT,
            "issued": supply / UNIT,
            "imbalance": imbalance / UNIT if self._readings.settled else None,
            "paid": sum(link["trades"]["fiat_paid"] for link in self._links) / UNIT,
            "exchange_rate": self._plan.links[0].settings.rules.exchange_rate,
            "team_resets": sum(sender["team_resets"] for sender in senders),
        }

    def packets(self) -> PacketLedger:
        readings = self._readings
        # Acknowledgements are in no ledger, and the kernel does not say which packets it lost.
        intakes, mixed = [], []
        for link, reading in zip(self._plan.links, self._links, strict=True):
            if reading["router"] and self._plan.carries_data(link):
                intakes.append(reading["router"]["intake"])
                if not all(map(self._plan.is_counted, link.groups)):
                    mixed.append(reading["router"]["intake"])
        kernel_lost = sum(intake["kernel_lost"] for intake in intakes)
        kernel_held = sum(intake["kernel_held"] for intake in intakes)
        drops = [group["drops"] for group in self._groups]
        dropped = {
            "queue_full": sum(counts["queue_full"] for counts in drops),
            "discipline": sum(counts["discipline"] for counts in drops),
            "link_loss": sum(counts["link_loss"] for counts in drops),
            "router_send_failed": sum(counts["send_failed"] for counts in drops),
        }
        unseen = {
            "kernel_queue": kernel_lost,
            "truncated": sum(intake["truncated"] for intake in intakes),
            "sender_failed": sum(sender["send_failed"] for sender in readings.senders.values()),
            "receiver_full": readings.receiver_overflows,
        }
        unexplained = _total(self._missing).packets - sum(unseen.values()) - kernel_held
        if unexplained > 0 and kernel_lost:  # the kernel counts a lost aggregate as one
            unseen["kernel_queue"] += unexplained
            unexplained = 0
        if unexplained < 0:
            lost = min(-unexplained, sum(intake["kernel_lost"] for intake in mixed))
            held = min(-unexplained - lost, sum(intake["kernel_held"] for intake in mixed))
            unseen["kernel_queue"] -= lost
            kernel_held -= held
            unexplained += lost + held
        # Packets that our own senders did not count are first seen when the kernel loses them.
        sent = _total(self._started).packets + (max(-unexplained, 0) if self._foreign else 0)
        delivered = _total(self._ended).packets
        dropped |= unseen | {"network": max(unexplained, 0) if readings.settled else 0}
        in_flight = self._stranded().packets + kernel_held
        if not readings.settled:
            in_flight = sent - delivered - sum(dropped.values())
        return {
            "sent": sent,
            "delivered": delivered,
            "dropped": dropped,
            "in_flight": in_flight,
            "imbalance": sent - delivered - sum(dropped.values()) - in_flight,
        }
