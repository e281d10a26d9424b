# cython: nonecheck=False
"""A router's side of the ledger. Whatever leaves a packet outside a trade is booked here."""

from typing import TypedDict, cast

from pe_router.base.arena import Arena
from pe_router.base.layout import index_in, names_of
from pe_router.economy.account import Account
from pe_router.economy.packet import Packet
from pe_router.economy.terms import MoneyRules


class Holdings(TypedDict):
    fees: int
    confiscated: int
    forfeited: int
    classes: int
    treasury: int
    """Fiat money."""


HOLDINGS = names_of(Holdings)
_index = index_in(Holdings)
FEES = _index("fees")
CONFISCATED = _index("confiscated")
FORFEITED = _index("forfeited")
CLASSES = _index("classes")
TREASURY = _index("treasury")
MAX_ACCOUNTS = 65536


class Bank:
    def __init__(self, rules: MoneyRules, arena: Arena) -> None:
        self.rules = rules
        self.accounts: dict[str, Account] = {}
        self._arena = arena
        self._held = self._arena.ints(len(HOLDINGS))
        self._entry_fee = rules.entry_fee
        self._min_budget = rules.min_budget
        self._confiscates = rules.confiscate_profit

    def account(self, source: str) -> Account | None:
        """The source's account, if the rules keep any. Sources past the limit share one."""
        if self.rules.credit_limit is None:
            return None
        if source not in self.accounts and len(self.accounts) >= MAX_ACCOUNTS:
            source = "others"
        if source not in self.accounts:
            self.accounts[source] = Account(self.rules.credit_limit, self.rules.allowance)
        return self.accounts[source]

    def screen(self, packet: Packet) -> None:
        """Take from an arrival the money that it may not spend here."""
        if packet.surrenders:
            self._held[TREASURY] += packet.fiat
            packet.fiat = 0
            packet.surrenders = False
        account = packet.profile.account
        if account is not None and packet.trades and not packet.pays_fiat:
            account.accrue(packet.arrival)
            if packet.profile.first_hop and packet.budget > 0:  # no account backs this claim
                self._held[CONFISCATED] += packet.budget
                packet.budget = 0

    def admit(self, packet: Packet, load: float) -> None:
        """Apply the rules of entry. A packet that cannot pay its fee waits without trading."""
        self.screen(packet)
        fee = int(self._entry_fee * load)
        if fee == 0 or not packet.trades or packet.pays_fiat:
            return
        account = packet.profile.account
        funds = packet.budget + packet.profile.overdraft - self._min_budget
        if funds < fee or (account is not None and account.credit < fee):
            packet.trades = False
            return
        packet.budget -= fee
        self._held[FEES] += fee
        if account is not None:
            account.pay(fee)

    def release(self, packet: Packet) -> None:
        """Apply the rules of exit. With no option, a packet's money goes no further than here."""
        is_final = packet.profile.last_hop or not packet.has_option
        if self._confiscates and packet.budget > 0 and is_final:
            self._held[CONFISCATED] += packet.budget
            if packet.profile.account is not None:
                packet.profile.account.pay(packet.budget)
            packet.budget = 0

    def settle(self, packet: Packet) -> None:
        """A packet has gone. If it had no option to carry its money, its class keeps that."""
        if not packet.has_option:
            self._held[CLASSES] += packet.budget

    def forfeit(self, packet: Packet) -> None:
        """Take over a dropped packet's savings or debt. Its fiat money will circulate again."""
        self._held[FORFEITED] += packet.budget
        self._held[TREASURY] += packet.fiat

    def collect(self, fee: int, in_fiat: bool) -> None:
        """Book what a market has taken from a packet for the router."""
        self._held[TREASURY if in_fiat else FEES] += fee

    def treasury(self) -> int:
        return self._held[TREASURY]

    def grant(self, fiat: int) -> None:
        self._held[TREASURY] -= fiat

    def read(self) -> Holdings:
        return cast(Holdings, {name: self._held[index] for index, name in enumerate(HOLDINGS)})
