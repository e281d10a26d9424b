"""Reads the option out of pcap and pcapng files, with Scapy."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scapy.config import conf
from scapy.error import Scapy_Exception
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.packet import Packet
from scapy.utils import RawPcapNgReader, RawPcapReader

from pe_router.economy.terms import UNIT
from pe_router.errors import BadInput
from pe_router.wire.layers import HopByHopEconomy, IPOptionEconomy

Record = dict[str, Any]
# Enough for any link-layer header, the IP header with its options, and the ports.
_HEADERS = 2200


class Capture:
    """Iterate for a record of each IP packet. `fault` then says why reading stopped early."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.count = self.with_option = 0
        self.fault = ""

    def __iter__(self) -> Iterator[Record]:
        logging.getLogger("scapy.runtime").setLevel(logging.ERROR)
        try:
            reader: Any = RawPcapReader(str(self._path))
        except OSError as error:
            raise BadInput(f"cannot read {self._path}: {error.strerror}") from error
        except (Scapy_Exception, EOFError) as error:
            raise BadInput(f"{self._path} is not a pcap or pcapng capture ({error})") from error
        with reader:
            whole = reader.f.tell()
            try:
                for data, meta in reader:
                    if not isinstance(reader, RawPcapNgReader) and len(data) < meta.caplen:
                        break
                    whole = reader.f.tell()
                    self.count += 1
                    if record := self._record(reader, data, meta):
                        yield record
                if _ends_cleanly(reader, whole):
                    return
            except (Scapy_Exception, EOFError, OSError, ValueError):
                pass
        self.fault = f"{self._path} is cut short or damaged after packet {self.count}"

    def _record(self, reader: Any, data: bytes, meta: Any) -> Record | None:
        if isinstance(reader, RawPcapNgReader):
            kind, time = (
                meta.linktype,
                ((meta.tshigh or 0) << 32 | (meta.tslow or 0)) / meta.tsresol,
            )
        else:
            kind, time = reader.linktype, meta.sec + meta.usec / (1e9 if reader.nano else 1e6)
        if kind not in conf.l2types.num2layer:
            raise BadInput(f"{self._path} has link type {kind}, which Scapy does not know")
        try:
            packet = conf.l2types.num2layer[kind](data[:_HEADERS])
        except Exception:  # Scapy raises whatever a short header happens to cause
            return None
        ip = next((layer for layer in packet.iterpayloads() if type(layer) in (IP, IPv6)), None)
        if ip is None:
            return None
        record = {"number": self.count, "time": time, "source": ip.src, "destination": ip.dst}
        record["size"] = ip.len if isinstance(ip, IP) else ip.plen + 40
        for layer in ip.iterpayloads():
            if layer.name in ("TCP", "UDP"):
                record |= {"source_port": layer.sport, "port": layer.dport}
                break
        record |= _option(ip)
        self.with_option += record["status"] == "option"
        return record


def _ends_cleanly(reader: Any, after_last_packet: int) -> bool:
    """Scapy stops quietly at a broken record, so look at what follows the last good one."""
    reader.f.seek(after_last_packet)
    if not isinstance(reader, RawPcapNgReader):
        return not reader.f.read(1)
    order: Any = "big" if reader.endian == ">" else "little"
    while head := reader.f.read(8):  # pcapng may end with other blocks, such as statistics
        length = int.from_bytes(head[4:], order)
        if len(head) < 8 or length < 12 or reader.f.read(length - 8)[-4:] != head[4:]:
            return False
        if int.from_bytes(head[:4], order) in (2, 3, 6):  # a packet that was not read
            return False
    return True


def _option(ip: Packet) -> Record:
    four = isinstance(ip, IP)
    options = ip.options if four else getattr(ip.payload, "options", []) if ip.nh == 0 else []
    ours = [option for option in options if bytes(option)[:1] == (b"\x9e" if four else b"\x3e")]
    if not ours:
        return {"status": "no_option"}
    known = len(ours) == 1 and isinstance(ours[0], IPOptionEconomy | HopByHopEconomy)
    inventory = ours[0].inventory() if known else None
    if inventory is None:
        return {"status": "malformed"}
    return {
        "status": "option",
        "pricing": "window" if inventory.window_based else "rate",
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
    start = f"{record['number']} {record['time']:.6f} {ends[0]} > {ends[1]} length {record['size']}"
    if record["status"] != "option":
        faults = {"no_option": "no option", "malformed": "option malformed or not wholly captured"}
        return f"{start}: {faults[record['status']]}"
    fiat = "" if record["fiat"] is None else f" fiat={record['fiat']:.3f}"
    return (
        f"{start}: {record['pricing']} V={record['max_value']:.10g} "
        f"c={record['delay_cost_per_ms']:g}/ms deadline={record['deadline_ms']:g}ms "
        f"budget={record['budget']:.3f} price={record['price']:.3f}{fiat} "
        f"delay={record['delay_ms']:.3f}ms"
    )
