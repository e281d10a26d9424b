"""The optional logs of one link, streamed to CSV: a row for each packet, and for each trade."""

import csv
from collections.abc import Callable
from typing import Self, TextIO

from pe_lab.results.store.spreadsheet import as_text
from pe_router.economy.packet import Packet
from pe_router.economy.terms import UNIT
from pe_router.economy.trader import Trader

_PACKETS = (
    "packet flow size arrived_s left_s fate delay_ms budget price fiat link "
    "sent_s queueing_ms marked connection"
)
_TRADES = "time_s seller buyer seller_flow buyer_flow front back price currency fee reason link"


def log_names(hop: int) -> list[str]:
    suffix = f"-{hop + 1}" if hop else ""
    return [f"packets{suffix}.csv", f"trades{suffix}.csv"]


Streams = Callable[[str], int]
"""Gives the descriptor of the file with this name, and keeps it open."""


def open_log(streams: Streams, name: str) -> TextIO:
    return open(streams(name), "w", encoding="utf-8", newline="", closefd=False)


def _currency(payer: Trader) -> str:
    return "fiat" if payer.pays_fiat else "money"


class LinkLog:
    def __init__(self, streams: Streams, hop: int, link: str, names: list[str]) -> None:
        self._link = link
        self._names = [*map(as_text, names), ""]
        self._files = [open_log(streams, name) for name in log_names(hop)]
        self._packets, self._trades = (csv.writer(f, lineterminator="\n") for f in self._files)
        self._packets.writerow(_PACKETS.split())
        self._trades.writerow(_TRADES.split())

    def packet(self, packet: Packet, fate: str, now: int) -> None:
        crossed = fate in ("forwarded", "send_failed")  # so its delay includes this link
        served = crossed or fate == "link_loss" or (fate == "in_flight" and not packet.queued)
        self._packets.writerow(
            (
                packet.number,
                self._names[packet.profile.group],
                packet.size,
                packet.arrival / 1e9,
                now / 1e9,
                fate,
                packet.delay / 1e6 if fate == "forwarded" else None,
                packet.budget / UNIT,
                packet.price / UNIT,
                packet.fiat / UNIT,
                self._link,
                max((now if crossed else packet.arrival) - packet.delay, 0) / 1e9,
                packet.waited / 1e6 if served else None,
                int(packet.congested),
                packet.flow,
            )
        )

    def trade(self, seller: Trader, buyer: Trader, front: int, back: int, now: int) -> None:
        flows = self._names[seller.group], self._names[buyer.group]
        money = seller.price / UNIT, _currency(buyer), -(buyer.price + seller.price) / UNIT
        parties = seller.number, buyer.number, *flows
        self._trades.writerow((now / 1e9, *parties, front, back, *money, "swap", self._link))

    def charge(self, payer: Trader, position: int, reason: str, now: int) -> None:
        """A payment to the router alone: there is no seller, and the buyer stays where it is."""
        parties = None, payer.number, None, self._names[payer.group]
        money = 0.0, _currency(payer), -payer.price / UNIT
        self._trades.writerow((now / 1e9, *parties, position, position, *money, reason, self._link))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for file in self._files:
            file.close()
