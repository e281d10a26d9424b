"""Finds the sockets on which a server waits."""

import sys
from ipaddress import IPv4Address, IPv6Address, ip_address
from pathlib import Path

_WAITING = {"tcp": "0A", "tcp6": "0A", "udp": "07", "udp6": "07"}
"""The state of a TCP socket that listens, and of a UDP socket that has no peer."""


def addresses() -> list[IPv4Address | IPv6Address]:
    """What each socket that could take a first packet is bound to, in this thread's namespace."""
    found = []
    for name, state in _WAITING.items():
        table = Path("/proc/thread-self/net", name)
        rows = map(str.split, table.read_text().splitlines()[1:] if table.exists() else ())
        found += [_parse(row[1].partition(":")[0]) for row in rows if row[3] == state]
    return found


def _parse(digits: str) -> IPv4Address | IPv6Address:
    """The kernel prints an address as 32-bit numbers, in the machine's byte order."""
    words = (int(digits[start : start + 8], 16) for start in range(0, len(digits), 8))
    return ip_address(b"".join(word.to_bytes(4, sys.byteorder) for word in words))
