"""Cuts an IPv4 packet to fit its way out, as Linux's ip_do_fragment does (RFC 791, 3.2).

A packet that may not be cut never reaches the router: the kernel answers it before FORWARD.
"""

import socket
import struct

_IP_MTU = 14
_DONT_FRAGMENT, _MORE_FRAGMENTS, _OFFSET = 0x4000, 0x2000, 0x1FFF
_END_OF_OPTIONS, _NO_OPERATION, _COPIED = 0, 1, 0x80


def route_mtu(destination: bytes) -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.connect((socket.inet_ntoa(destination), 9))  # this finds the route, and sends nothing
        return sock.getsockopt(socket.IPPROTO_IP, _IP_MTU)


def fragment(packet: bytes, mtu: int) -> list[bytes]:
    """The fragments in order, or none if the packet cannot be cut. It may be a fragment itself."""
    header_size = 4 * (packet[0] & 0x0F)
    header, payload = packet[:header_size], packet[header_size:]
    flags_and_offset = int.from_bytes(header[6:8])
    room = mtu - header_size
    if flags_and_offset & _DONT_FRAGMENT or room < 8:
        return []
    fragments, start = [], 0
    while start < len(payload):
        last = len(payload) - start <= room
        data = payload[start:] if last else payload[start : start + room // 8 * 8]
        place = (flags_and_offset + start // 8) | (0 if last else _MORE_FRAGMENTS)
        fragments.append(_finish(header, len(data), place) + data)
        if place & _OFFSET == 0:
            header = _with_copied_options_only(header)
        start += len(data)
    return fragments


def _with_copied_options_only(header: bytes) -> bytes:
    """The others are overwritten, so that the header keeps its length."""
    result, at = bytearray(header), 20
    while at + 1 < len(header) and header[at] != _END_OF_OPTIONS:
        size = 1 if header[at] == _NO_OPERATION else header[at + 1]
        if not 0 < size <= len(header) - at:
            break
        if not header[at] & _COPIED:
            result[at : at + size] = [_NO_OPERATION] * size
        at += size
    return bytes(result)


def _finish(header: bytes, payload_size: int, flags_and_offset: int) -> bytes:
    words = list(struct.unpack(f"!{len(header) // 2}H", header))
    words[1], words[3], words[5] = len(header) + payload_size, flags_and_offset & 0xFFFF, 0
    words[5] = -sum(words) % 0xFFFF  # the one's complement checksum
    return struct.pack(f"!{len(words)}H", *words)
