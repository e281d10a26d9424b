"""Lets any Python program join the economy. docs/values.md has a client and a server."""

import errno
import socket
from dataclasses import dataclass
from typing import Any

from pe_hosts.offer import Offer
from pe_router.economy.inventory import Inventory
from pe_router.economy.terms import UNIT
from pe_router.errors import BadInput, Failure
from pe_router.wire import codec

__all__ = ["Arrival", "Offer", "receive", "set_value"]

# The level and the name of a socket option, by IP version.
_SEND = {4: (socket.IPPROTO_IP, socket.IP_OPTIONS), 6: (socket.IPPROTO_IPV6, socket.IPV6_HOPOPTS)}
_ASK = {
    4: (socket.IPPROTO_IP, socket.IP_RECVOPTS),
    6: (socket.IPPROTO_IPV6, socket.IPV6_RECVHOPOPTS),
}
_CONTROL_BYTES = 4096  # the longest hop-by-hop header, and whatever else the socket asks for


@dataclass(frozen=True)
class Arrival:
    """A datagram. Without a valid option, `paid`, `delay` and `value` are None."""

    data: bytes
    address: Any
    """As `recvfrom` gives it."""
    paid: float | None = None
    """What it paid on its whole way, fees included. It is negative if the datagram earned."""
    delay: float | None = None
    """In seconds: its queueing, service and propagation, as the routers summed them."""
    value: float | None = None
    """Its value at that delay, by the terms that it declared."""


def set_value(sock: socket.socket, offer: Offer) -> None:
    """Give these terms to all that a UDP or TCP socket sends from here on. Needs CAP_NET_RAW."""
    versions = _versions(sock)
    if not isinstance(offer, Offer):
        raise BadInput(f"set_value takes an Offer, not {offer!r:.60}")
    if sock.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
        raise BadInput("a listening socket sends no data: give a value to each that it accepts")
    inventory = Inventory(offer.to_terms(window_by_default=sock.type == socket.SOCK_STREAM))
    for version in versions:
        try:
            sock.setsockopt(*_SEND[version], codec.socket_option(inventory, version))
        except OSError as error:
            if error.errno in (errno.EPERM, errno.EINVAL):  # IPv4 says EINVAL for the same cause
                raise Failure("giving a socket a value needs root or CAP_NET_RAW") from error
            raise


def receive(sock: socket.socket, size: int = 65535) -> Arrival:
    """Like `recvfrom`, with what the datagram paid and how long it took. Needs no privilege."""
    if sock.type != socket.SOCK_DGRAM:
        raise BadInput("only a UDP socket can tell what a packet paid: TCP hides its packets")
    for version in _versions(sock):
        sock.setsockopt(*_ASK[version], 1)  # which acts on datagrams that already wait, too
    data, control, _, address = sock.recvmsg(size, _CONTROL_BYTES)
    for level, kind, content in control:
        inventory = None
        if (level, kind) == _ASK[4]:
            inventory = codec.search(content, 4)
        elif (level, kind) == _SEND[6]:
            inventory = codec.search(content[2:], 6)
        if inventory is not None:
            value = inventory.value(inventory.delay) / UNIT
            return Arrival(data, address, -inventory.budget / UNIT, inventory.delay / 1e9, value)
    return Arrival(data, address)


def _versions(sock: socket.socket) -> tuple[int, ...]:
    """An IPv6 socket carries IPv4 too, to and from addresses like ::ffff:198.19.1.2."""
    is_ip = sock.family in (socket.AF_INET, socket.AF_INET6)
    if not is_ip or sock.type not in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
        raise BadInput("the option needs a UDP or TCP socket, of IPv4 or IPv6")
    return (4,) if sock.family == socket.AF_INET else (4, 6)
