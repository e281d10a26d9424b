"""Reads the option out of pcap and pcapng files, with Scapy."""

import importlib
import logging
import struct
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scapy.config import conf
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6, IPv46
from scapy.packet import Packet

from pe_lab.tools.capture_file import CapturedFrame, CaptureFile, Damaged
from pe_router.economy.terms import UNIT
from pe_router.errors import BadInput
from pe_router.wire.layers import HopByHopEconomy, IPOptionEconomy

Record = dict[str, Any]
# Enough for any link-layer header, the IP header with its options, and the ports.
_HEADERS = 2200
_LINKTYPE_NFLOG, _NFULA_PAYLOAD = 239, 9


class Capture:
    """Iterate for a record of each IP packet. `fault` then says why reading stopped early.

    The path "-" is standard input.
    """

    def __init__(self, path: Path) -> None:
        self._source = 0 if str(path) == "-" else path
        self._name = "standard input" if self._source == 0 else str(path)
        self.count = self.with_option = 0
        self.fault = ""
        self.undecoded: Counter[int] = Counter()
        """How many frames had each link type that Scapy does not know."""

    def __iter__(self) -> Iterator[Record]:
        logging.getLogger("scapy.runtime").setLevel(logging.ERROR)
        try:
            with open(self._source, "rb", closefd=self._source != 0) as stream:
                file = CaptureFile(stream)
                for frame in file:
                    self.count += 1
                    if record := self._record(frame):
                        yield record
        except OSError as error:
            raise BadInput(f"cannot read {self._name}: {error.strerror}") from error
        except Damaged:
            if not file.recognised:
                raise BadInput(
                    f"{self._name} is not a pcap or pcapng capture, plain or gzipped. "
                    "For another format, try: tshark -r FILE -w - | pe dump -"
                ) from None
            self.fault = f"{self._name} is cut short or damaged after packet {self.count}"
        if self.count and self.undecoded.total() == self.count:
            kind = min(self.undecoded)
            raise BadInput(f"{self._name} has link type {kind}, which Scapy does not know")

    def _ip_layer(self, frame: CapturedFrame) -> Packet | None:
        if frame.link_type is None:
            return None
        if frame.link_type not in (*conf.l2types.num2layer, _LINKTYPE_NFLOG):
            importlib.import_module("scapy.layers.all")  # slow, so only for the rarer links
            if frame.link_type not in conf.l2types.num2layer:
                self.undecoded[frame.link_type] += 1
                return None
        data = frame.data[:_HEADERS]
        packet: Packet
        try:
            if frame.link_type == _LINKTYPE_NFLOG:
                packet = IPv46(_nflog_payload(data))
            else:
                packet = conf.l2types.num2layer[frame.link_type](data)
        except Exception:  # Scapy raises whatever a short header happens to cause
            return None
        return next((layer for layer in packet.iterpayloads() if type(layer) in (IP, IPv6)), None)

    def _record(self, frame: CapturedFrame) -> Record | None:
        ip = self._ip_layer(frame)
        if ip is None:
            return None
        size = ip.len if isinstance(ip, IP) else ip.plen + 40
        # An aggregate of over 64 kB does not fit the length field, and leaves it 0.
        if size == 0 or (isinstance(ip, IPv6) and ip.plen == 0 and frame.length > 0xFFFF):
            raw = ip.original
            size = frame.length - frame.data.index(raw)
            if isinstance(ip, IPv6):  # so that Scapy does not take the payload for padding
                ip = IPv6(raw[:4] + b"\xff\xff" + raw[6:])
        record = {"number": self.count, "time": frame.time, "source": ip.src, "destination": ip.dst}
        record["size"] = size
        for layer in ip.payload.iterpayloads():
            if type(layer) in (IP, IPv6):  # a tunnel's ports belong to its inner addresses
                break
            if layer.name in ("TCP", "UDP"):
                record |= {"source_port": layer.sport, "port": layer.dport}
                break
        record |= _option(ip)
        self.with_option += record["status"] == "option"
        return record


def _nflog_payload(data: bytes) -> bytes:
    """The packet among the netlink attributes, which are in their writer's byte order."""
    order = "<" if data[7] == 0 else ">"  # no attribute's type is over 255
    offset = 4
    while True:
        size, kind = struct.unpack_from(order + "HH", data, offset)
        if kind == _NFULA_PAYLOAD:
            return data[offset + 4 :]
        offset += max((size + 3) // 4 * 4, 4)


def _has_whole_options(ip: Packet) -> bool:
    raw = ip.original
    if isinstance(ip, IP):
        return bool(len(raw) >= 4 * ip.ihl)
    return bool(ip.nh != 0 or (len(raw) > 41 and len(raw) >= 48 + 8 * raw[41]))


def _option(ip: Packet) -> Record:
    four = isinstance(ip, IP)
    options = ip.options if four else getattr(ip.payload, "options", []) if ip.nh == 0 else []
    ours = [option for option in options if bytes(option)[:1] == (b"\x9e" if four else b"\x3e")]
    if not ours:
        return {"status": "no_option" if _has_whole_options(ip) else "malformed"}
    known = len(ours) == 1 and isinstance(ours[0], IPOptionEconomy | HopByHopEconomy)
    inventory = ours[0].inventory() if known else None
    if inventory is None:
        return {"status": "malformed"}
    curve = "linear" if inventory.linear else "deadline" if inventory.hard_deadline else "convex"
    return {
        "status": "option",
        "pricing": "window" if inventory.window_based else "rate",
        "curve": curve,
        "exponent": inventory.exponent if curve == "convex" else None,
        "max_value": inventory.max_value / UNIT,
        "delay_cost_per_ms": inventory.delay_cost / 1e3,
        "deadline_ms": inventory.deadline / 1e6,
        "ask_percent": inventory.ask_percent,
        "bid_percent": inventory.bid_percent,
        "budget": inventory.budget / UNIT,
        "price": inventory.price / UNIT,
        "fiat": inventory.fiat / UNIT if inventory.pays_fiat else None,
        "delay_ms": inventory.delay / 1e6,
    }


def describe(record: Record) -> str:
    ends = [
        f"{record[address]}.{record[port]}" if port in record else record[address]
        for address, port in (("source", "source_port"), ("destination", "port"))
    ]
    time = "-" if record["time"] is None else f"{record['time']:.6f}"
    start = f"{record['number']} {time} {ends[0]} > {ends[1]} length {record['size']}"
    if record["status"] != "option":
        faults = {"no_option": "no option", "malformed": "option malformed or not wholly captured"}
        return f"{start}: {faults[record['status']]}"
    fiat = "" if record["fiat"] is None else f" fiat={record['fiat']:.3f}"
    curve = " hard-deadline" if record["curve"] == "deadline" else ""
    if record["exponent"]:
        curve = f" convex^{record['exponent']:g}"
    return (
        f"{start}: {record['pricing']}{curve} V={record['max_value']:.10g} "
        f"c={record['delay_cost_per_ms']:g}/ms deadline={record['deadline_ms']:g}ms "
        f"budget={record['budget']:.3f} price={record['price']:.3f}{fiat} "
        f"delay={record['delay_ms']:.3f}ms"
    )
