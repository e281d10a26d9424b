"""What the kernel hands a router, built by hand: NFQUEUE's messages, and a packet ring's slots."""

import struct

from scapy.utils import checksum

UNFINISHED, AGGREGATE = 1, 2
ETHERNET = bytes(range(14))
VIRTIO = struct.Struct("=BBHHHH")


def message(payload, offloads=0):
    def attribute(kind, value):
        return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)

    body = bytes(4) + attribute(1, bytes(7)) + attribute(4, bytes(16)) + attribute(6, bytes(4))
    body += attribute(14, offloads.to_bytes(4, "big")) + attribute(10, payload)
    return struct.pack("IHHII", 16 + len(body), 0x300, 0, 0, 0) + body


def transport_of(packet):
    """The protocol, and where its header starts."""
    if packet[0] >> 4 == 4:
        return packet[9], 4 * (packet[0] & 15)
    return (packet[40], 48 + 8 * packet[41]) if packet[6] == 0 else (packet[6], 40)


def unfinished(packet):
    """With the pseudo-header's sum in place of the checksum, as a sending kernel leaves it."""
    protocol, start = transport_of(packet)
    addresses = packet[12:20] if packet[0] >> 4 == 4 else packet[8:40]
    total = 0xFFFF - checksum(addresses + struct.pack("!HH", protocol, len(packet) - start))
    field = start + (16 if protocol == 6 else 6)
    return packet[:field] + total.to_bytes(2) + packet[field + 2 :]


def virtio(packet, segment_size, classic_ecn=False):
    protocol, start = transport_of(packet)
    kind = 5 if protocol == 17 else 1 if packet[0] >> 4 == 4 else 4
    field = 16 if protocol == 6 else 6
    return VIRTIO.pack(1, kind | 0x80 * classic_ecn, 0, segment_size, 14 + start, field)


def slot(virtio_header, packet):
    length = 14 + len(packet)
    header = struct.pack("IIIHH", 1, length, min(length, 180), 76, 90).ljust(66, b"\0")
    return header + virtio_header + ETHERNET + packet
