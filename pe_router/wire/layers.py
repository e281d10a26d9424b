"""The option as Scapy layers. Importing this module teaches Scapy to dissect it.

    IP(dst=…, options=[IPOptionEconomy(max_value=1_000_000, delay_cost=4000)]) / UDP()
    IPv6(dst=…) / IPv6ExtHdrHopByHop(options=[HopByHopEconomy(max_value=1_000_000)]) / UDP()

Money is in thousandths, times are in nanoseconds, and `delay_cost` is in whole units a second.
With `version=2`, a `curve` of 0 is a hard deadline, and one over 10 is an exponent in tenths.
"""

import math
import struct
from typing import Any, ClassVar

from scapy.fields import (
    BitField,
    ByteField,
    ConditionalField,
    FlagsField,
    IEEEFloatField,
    IntField,
    SignedIntField,
)
from scapy.layers.inet import IPOption
from scapy.layers.inet6 import HBHOptUnknown
from scapy.packet import Packet

from pe_router.economy.inventory import Inventory
from pe_router.economy.terms import MAX_DELAY, MAX_MONEY, NEVER_SELL, Terms
from pe_router.errors import BadInput

__all__ = ["HopByHopEconomy", "IPOptionEconomy"]

BODY_BYTES = 34
_HARD_DEADLINE = 0
_LIMITS = {
    "version": (0, 15),
    "ask_percent": (0, NEVER_SELL),
    "bid_percent": (0, NEVER_SELL),
    "max_value": (0, MAX_MONEY),
    "delay_cost": (0, 3.4028234663852886e38),
    "deadline": (0, MAX_DELAY),
    "budget": (-MAX_MONEY - 1, MAX_MONEY),
    "price": (-MAX_MONEY - 1, MAX_MONEY),
    "fiat": (0, MAX_MONEY),
    "delay": (0, MAX_DELAY),
}


class _CostField(IEEEFloatField):
    """An IEEE single, whose last byte version 2 gives to `curve`."""

    def addfield(self, pkt: Packet, s: bytes, val: Any) -> bytes:
        if pkt.version == 2:
            return s + struct.pack(">f", Terms(delay_cost=val, hard_deadline=True).delay_cost)[:3]
        return super().addfield(pkt, s, val)

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, Any]:
        if pkt.version == 2:
            return s[3:], struct.unpack(">f", s[:3] + b"\0")[0]
        return super().getfield(pkt, s)


def _body() -> list[Any]:
    return [
        BitField("version", 1, 4),
        FlagsField("flags", 0, 4, ["window_based", "pays_fiat", "surrenders", "reserved"]),
        BitField("ask_percent", 100, 12),
        BitField("bid_percent", 100, 12),
        IntField("max_value", 0),
        _CostField("delay_cost", 0),
        ConditionalField(ByteField("curve", _HARD_DEADLINE), lambda layer: layer.version == 2),
        BitField("deadline", MAX_DELAY, 40),
        SignedIntField("budget", 0),
        SignedIntField("price", 0),
        IntField("fiat", 0),
        BitField("delay", 0, 40),
    ]


def _misfit(layer: Packet) -> str | None:
    for name, (low, high) in _LIMITS.items():
        value = layer.getfieldval(name)
        if math.isnan(value) or not low <= value <= high:
            return f"{name} of {value} does not fit the option, which holds {low} to {high}"
    curve = layer.getfieldval("curve")
    if layer.version == 2 and curve != _HARD_DEADLINE and not 10 < curve <= 255:
        return f"curve of {curve} does not fit the option, which holds 0, and 11 to 255"
    if layer.version != 2 and curve:
        return "a curve does not fit this version of the option: give version=2"
    return None


class _Economy(Packet):
    def self_build(self) -> bytes:
        # Scapy would wrap a bit field silently. A dissected option is sent on as it came.
        if self.raw_packet_cache is None and (misfit := _misfit(self)):
            raise BadInput(misfit)
        return super().self_build()

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes | None]:
        return b"", s

    def inventory(self) -> Inventory | None:
        """What a router makes of the fields: None if they are malformed or of another version."""
        if self.version not in (1, 2) or self.flags.reserved or _misfit(self):
            return None
        inventory = Inventory(
            Terms(
                max_value=self.max_value,
                delay_cost=self.delay_cost,
                deadline=self.deadline,
                window_based=bool(self.flags.window_based),
                pays_fiat=bool(self.flags.pays_fiat),
                ask_percent=self.ask_percent,
                bid_percent=self.bid_percent,
                exponent=self.curve / 10 if self.curve else 1.0,
                hard_deadline=self.curve == _HARD_DEADLINE,
            )
        )
        inventory.surrenders = bool(self.flags.surrenders)
        inventory.budget, inventory.price = self.budget, self.price
        inventory.fiat, inventory.delay = self.fiat, self.delay
        return inventory


class IPOptionEconomy(_Economy, IPOption):
    """IPv4 option 158: copied, class 0, number 30."""

    name = "IP Option PacketEconomy"
    fields_desc: ClassVar[list[Any]] = [
        BitField("copy_flag", 1, 1),
        BitField("optclass", 0, 2),
        BitField("option", 30, 5),
        ByteField("length", BODY_BYTES + 2),
        *_body(),
    ]

    @classmethod
    def register_variant(cls) -> None:
        """`_teach` registers it instead."""


class HopByHopEconomy(_Economy):
    """IPv6 hop-by-hop option 0x3E: skipped if unknown, and may change on the way."""

    name = "PacketEconomy"
    fields_desc: ClassVar[list[Any]] = [
        ByteField("otype", 0x3E),
        ByteField("optlen", BODY_BYTES),
        *_body(),
    ]

    def alignment_delta(self, curpos: int) -> int:
        return 0


def _teach(unknown: Any, start: bytes, ours: type[Packet]) -> None:
    """Dissect an option as ours only if its type and length are; the others stay as they were.

    Scapy's own registries go by the type alone, and for IPv4 by only five bits of it.
    """
    inherited = unknown.dispatch_hook

    def choose(_: type[Packet], data: bytes | None = None, *args: Any, **keywords: Any) -> Any:
        if data and data[:2] == start and len(data) >= BODY_BYTES + 2:
            return ours
        return inherited(data, *args, **keywords)

    unknown.dispatch_hook = classmethod(choose)


_teach(IPOption, bytes([158, BODY_BYTES + 2]), IPOptionEconomy)
_teach(HBHOptUnknown, bytes([0x3E, BODY_BYTES]), HopByHopEconomy)
