"""Find a frame's flow and option with Scapy, in place of the fixed-offset codec."""

from scapy.layers.inet import IP
from scapy.layers.inet6 import (
    IPv6,
    IPv6ExtHdrDestOpt,
    IPv6ExtHdrFragment,
    IPv6ExtHdrHopByHop,
    IPv6ExtHdrRouting,
    IPv6ExtHdrSegmentRouting,
)
from scapy.packet import Packet

from pe_router.economy.inventory import Inventory
from pe_router.wire.frame import STATUSES, Frame
from pe_router.wire.layers import HopByHopEconomy, IPOptionEconomy

ABSENT, FOUND, MALFORMED, FRAGMENT, TRUNCATED = range(len(STATUSES))
_EXTENSIONS = (IPv6ExtHdrHopByHop, IPv6ExtHdrDestOpt, IPv6ExtHdrRouting, IPv6ExtHdrSegmentRouting)
_WITH_PORTS = (6, 17)

Finding = tuple[int, int, Inventory | None]


def parse(frame: Frame) -> None:
    data = frame.raw()
    version = data[0] >> 4 if data else 0
    if version == 4 and len(data) >= 20:
        (status, body, inventory), protocol, transport = _ipv4(data)
    elif version == 6 and len(data) >= 40:
        (status, body, inventory), protocol, transport = _ipv6(data)
    else:
        (status, body, inventory), protocol, transport = (TRUNCATED, 0, None), 0, b""
    ports = transport[:4] if protocol in _WITH_PORTS and len(transport) >= 4 else bytes(4)
    frame.parsed(
        status, protocol, int.from_bytes(ports[:2]), int.from_bytes(ports[2:]), body, inventory
    )


def _ipv4(data: bytes) -> tuple[Finding, int, bytes]:
    header = IP(data[: max(data[0] & 15, 5) * 4])
    if header.len != len(data) or not 20 <= header.ihl * 4 <= len(data):
        return (TRUNCATED, 0, None), 0, b""
    if header.frag or header.flags.MF:
        return (FRAGMENT, 0, None), header.proto, b""
    return _search(header.options, 20, 158), header.proto, data[header.ihl * 4 :]


def _ipv6(data: bytes) -> tuple[Finding, int, bytes]:
    packet = IPv6(data)
    if packet.plen + 40 != len(data):
        return (TRUNCATED, 0, None), 0, b""
    finding: Finding = (ABSENT, 0, None)
    layer, protocol, offset = packet.payload, packet.nh, 40
    if isinstance(layer, IPv6ExtHdrHopByHop):
        finding = _search(layer.options, 42, 0x3E)
    while isinstance(layer, _EXTENSIONS):
        offset += 8 * (layer.len + 1)
        if offset > len(data):
            return (MALFORMED, 0, None), protocol, b""
        layer, protocol = layer.payload, layer.nh
    if isinstance(layer, IPv6ExtHdrFragment):
        return (FRAGMENT, 0, None), layer.nh, b""
    return finding, protocol, data[offset:]


def _search(options: list[Packet], offset: int, number: int) -> Finding:
    finding: Finding = (ABSENT, 0, None)
    for option in options:
        data = bytes(option)
        if number == 158 and data[:1] == b"\0":  # end of the list
            break
        if data[:1] == bytes([number]):
            ours = isinstance(option, IPOptionEconomy | HopByHopEconomy)
            inventory = option.inventory() if ours and finding[0] == ABSENT else None
            if inventory is None:
                return MALFORMED, 0, None
            finding = FOUND, offset + 2, inventory
        offset += len(data)
    return finding
