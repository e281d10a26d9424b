"""A flow's money between packets, and the fiat teams of the paper's Scenario 2."""

from pe_hosts.flows.messages import Ack
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import TeamSpec
from pe_router.economy.inventory import Inventory

FIAT_MASK = 2**40 - 1  # the running total of fiat money wraps, on the wire, at 40 bits


class Wallet:
    def __init__(self, meter: SendMeter) -> None:
        self._meter = meter
        self.money = 0
        self.fiat = 0
        self._epoch = -1
        self._count = 0
        self._money_total = 0
        self._fiat_total = 0

    def fund(self, inventory: Inventory) -> None:
        """Pay for the budget that a new packet starts with."""
        self.money -= inventory.budget

    def collect(self, ack: Ack) -> None:
        """Take in the final inventories of all packets delivered since the last acknowledgement."""
        if ack.epoch != self._epoch:
            self._epoch = ack.epoch
            self._count = self._money_total = self._fiat_total = 0
        if ack.count <= self._count:
            return
        money = ack.money - self._money_total
        fiat = (ack.fiat - self._fiat_total) & FIAT_MASK
        self._count, self._money_total, self._fiat_total = ack.count, ack.money, ack.fiat
        self.money += money
        self.fiat += fiat
        self._meter.returned(money, fiat)

    def fail(self, now: int, until: int) -> None:
        """The flow enters a failure state."""


class Team:
    """The deposit that a business flow and an economy flow share."""

    def __init__(self, spec: TeamSpec) -> None:
        self.deposit = spec.supply
        self.deposit_limit = spec.deposit_limit
        self.packet_limit = spec.packet_limit
        self.surrendered = 0  # owed to the router; the team's next packet takes it there
        self.resets = 0
        self.members: list[TeamWallet] = []

    def holdings(self) -> int:
        return self.deposit + self.surrendered + sum([member.fiat for member in self.members])


class TeamWallet(Wallet):
    """Puts what returns into the deposit. What does not fit rides on with the next packet."""

    def __init__(self, meter: SendMeter, team: Team, spends: bool) -> None:
        Wallet.__init__(self, meter)
        self._team = team
        self._spends = spends
        self._failed_until = 0
        team.members.append(self)

    def fund(self, inventory: Inventory) -> None:
        Wallet.fund(self, inventory)
        team = self._team
        inventory.surrenders = team.surrendered > 0
        if inventory.surrenders:
            inventory.fiat = team.surrendered
            team.surrendered = 0
            return
        inventory.fiat = min(self.fiat, team.packet_limit)
        self.fiat -= inventory.fiat
        if self._spends:
            drawn = min(team.deposit, team.packet_limit - inventory.fiat)
            team.deposit -= drawn
            inventory.fiat += drawn

    def collect(self, ack: Ack) -> None:
        Wallet.collect(self, ack)
        stored = min(self.fiat, self._team.deposit_limit - self._team.deposit)
        self.fiat -= stored
        self._team.deposit += stored

    def fail(self, now: int, until: int) -> None:
        self._failed_until = until
        for member in self._team.members:
            if member._failed_until <= now:
                return
        self._team.surrendered = self._team.holdings()
        self._team.deposit = 0
        self._team.resets += 1
        for member in self._team.members:
            member.fiat = 0
