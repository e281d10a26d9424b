"""A result's ledgers, which cover the whole run with its warm-up."""

from typing_extensions import TypedDict


class PacketLedger(TypedDict):
    sent: int
    delivered: int
    dropped: dict[str, int]
    """By cause."""
    in_flight: int
    imbalance: int


class MoneyLedger(TypedDict):
    """Who holds the money that was issued."""

    flows: float
    classes: float
    fees: float
    confiscated: float
    dropped: float
    in_flight: float
    lost_by_kernel: float
    issued: float


class FiatLedger(TypedDict):
    teams: float
    router: float
    in_flight: float
    lost_by_kernel: float
    issued: float
    imbalance: float | None
    paid: float
    exchange_rate: float
    team_resets: int
