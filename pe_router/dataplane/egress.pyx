"""Sends the router's copies, a batch to a system call.

Given the next hop's MAC address, it writes to the interface that the kernel chose for the
original. Otherwise it uses raw IP sockets, which work anywhere but route each packet again.
Either way a copy does not pass FORWARD, so it is not queued twice, and its TTL is already lowered.
Neither kind of socket fragments, so that is done here.
"""

import socket

cimport cython
from libc.errno cimport EINTR, EMSGSIZE, errno
from libc.string cimport memcpy, memset
from pe_router.dataplane.system cimport AF_INET, AF_INET6, AF_PACKET, MSG_DONTWAIT, sendmmsg

from pe_router.dataplane.fragments import fragment, route_mtu
from pe_router.dataplane.tuning import deepen


@cython.final
cdef class Egress:
    def __init__(self, str next_hop not None):
        self._next_hop = bytes.fromhex(next_hop.replace(":", ""))
        if len(self._next_hop) == 6:
            self._sockets = [socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)]
        else:
            self._sockets = [socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW)]
            try:
                self._sockets += [socket.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_RAW)]
            except OSError:
                pass  # with no IPv6 in the kernel, no such packet will come
        for sock in self._sockets:
            deepen(sock, socket.SO_SNDBUF, 4 << 20)
        self._fd_4, self._fd_6 = self._sockets[0].fileno(), self._sockets[-1].fileno()

    def close(self):
        for sock in self._sockets:
            sock.close()

    cdef void add(self, Frame frame):
        """Put the frame in the batch, which must have room. Its bytes are not copied."""
        cdef int slot = self.count
        cdef Address* address = &self._addresses[slot]
        memset(address, 0, sizeof(Address))
        if len(self._next_hop) == 6:
            address.link.sll_family = AF_PACKET
            address.link.sll_protocol = htons(0x0800 if frame.version == 4 else 0x86DD)
            address.link.sll_ifindex = frame.interface
            address.link.sll_halen = 6
            memcpy(address.link.sll_addr, <const char*>self._next_hop, 6)
        elif frame.version == 4:
            address.v4.sin_family = AF_INET
            memcpy(&address.v4.sin_addr, frame.data + 16, 4)
        else:
            address.v6.sin6_family = AF_INET6
            memcpy(&address.v6.sin6_addr, frame.data + 24, 16)
        self._fds[slot] = self._fd_4 if frame.version == 4 else self._fd_6
        self._vectors[slot].iov_base = frame.data
        self._vectors[slot].iov_len = frame.size
        self._messages[slot].msg_hdr.msg_iov = &self._vectors[slot]
        self._messages[slot].msg_hdr.msg_iovlen = 1
        self._messages[slot].msg_hdr.msg_name = address
        self._messages[slot].msg_hdr.msg_namelen = sizeof(Address)
        self.failed[slot] = False
        self.count += 1

    cdef void flush(self) noexcept:
        """Send the batch in order, and note in `failed` what the kernel refused."""
        cdef int done = 0, end, sent
        while done < self.count:
            end = done + 1
            while end < self.count and self._fds[end] == self._fds[done]:
                end += 1
            sent = sendmmsg(self._fds[done], &self._messages[done], end - done, MSG_DONTWAIT)
            if sent > 0:
                done += sent
            elif errno != EINTR:
                self.failed[done] = errno != EMSGSIZE or not self._send_in_fragments(done)
                done += 1
        self.count = 0

    cdef bint _send_in_fragments(self, int slot) noexcept:
        """False if the packet may not be fragmented, or a fragment was refused."""
        cdef mmsghdr message = self._messages[slot]
        cdef iovec vector = self._vectors[slot]
        cdef bytes piece, packet = (<char*>vector.iov_base)[:vector.iov_len]
        if packet[0] >> 4 != 4:
            return False
        if len(self._next_hop) != 6 and packet[4:6] == b"\0\0":
            # A raw socket would give each fragment an identification of its own in place of 0.
            packet = packet[:4] + b"\x80\0" + packet[6:]
        try:
            pieces = fragment(packet, route_mtu(packet[16:20]))
        except OSError:
            return False
        message.msg_hdr.msg_iov = &vector
        for piece in pieces:
            vector.iov_base, vector.iov_len = <char*>piece, len(piece)
            if sendmmsg(self._fds[slot], &message, 1, MSG_DONTWAIT) != 1:
                return False
        return len(pieces) > 0
