"""Sends the router's copies, a batch to a system call.

Given the next hop's MAC address, it writes to the interface that the kernel chose for the
original, and can join segments into aggregates. Otherwise it uses raw IP sockets, which work
anywhere but route each packet again. Either way a copy does not pass FORWARD, so it is not queued
twice, and its TTL is already lowered. Neither kind of socket fragments, so that is done here.
"""

import fcntl
import socket
import struct

cimport cython
from libc.errno cimport EINTR, EMSGSIZE, errno
from libc.string cimport memcpy, memset
from pe_router.dataplane.joiner cimport count_joinable, write_headers
from pe_router.dataplane.system cimport AF_INET, AF_INET6, AF_PACKET, MSG_DONTWAIT, sendmmsg
from pe_router.wire.offloads cimport leave_checksum

from pe_router.dataplane.fragments import fragment, route_mtu
from pe_router.dataplane.tuning import deepen, use_virtio_headers

_SIOCGIFHWADDR = 0x8927

cdef enum:
    # In a smaller batch there is time for each packet's checksum, which tcpdump then finds right.
    BUSY_BATCH = 16


def _mac_address(sock, interface):
    try:
        request = struct.pack("40s", socket.if_indextoname(interface).encode())
        return fcntl.ioctl(sock, _SIOCGIFHWADDR, request)[18:24]
    except OSError:  # the interface has gone, so the packet will be refused and counted
        return bytes(6)


@cython.final
cdef class Egress:
    def __init__(self, str next_hop not None):
        self._next_hop, self._ethernet = bytes.fromhex(next_hop.replace(":", "")), {}
        if self._next_hop:
            self._sockets = [socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)]
            use_virtio_headers(self._sockets[0])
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

    cdef void send(self, list frames, bint aggregates):
        """Send up to MOST_FRAMES in order, and note in `failed` which the kernel refused."""
        cdef int first = 0, joined, end
        cdef bint offloads = aggregates and len(self._next_hop) and len(frames) > 1
        memset(self.failed, 0, len(frames) * sizeof(bint))
        while first < len(frames):
            end = first
            while end < len(frames) and self._count < MOST_MESSAGES:
                joined = count_joinable(frames, end) if offloads else 1
                self._add(frames, end, joined, offloads and len(frames) >= BUSY_BATCH)
                end += joined
            first = self._flush(frames)
            if first < end:  # an aggregate was refused, as UDP's are before Linux 6.2
                offloads = False

    cdef void _add(self, list frames, int first, int joined, bint offloads):
        """Make one message of so many frames. Their bytes are not copied."""
        cdef int slot = self._count, index, start = self._vectors_used
        cdef Frame frame = frames[first]
        cdef Preamble* preamble = &self._preambles[slot]
        self._address(slot, frame)
        if joined > 1:
            write_headers(frames, first, joined, ETHERNET, &preamble.virtio, preamble.headers)
            self._append(preamble, sizeof(VirtioHeader) + preamble.virtio.hdr_len)
            for index in range(first, first + joined):
                frame = frames[index]
                self._append(frame.payload(), frame.size - frame.layout.payload)
        else:
            if self._next_hop:
                memset(&preamble.virtio, 0, sizeof(VirtioHeader))
                self._append(preamble, sizeof(VirtioHeader) + ETHERNET)
            if offloads and frame.unfinished:
                leave_checksum(&preamble.virtio, &frame.layout, ETHERNET)
            else:
                frame.finish_checksum()
            self._append(frame.data, frame.own)
            if frame.size > frame.own:
                self._append(frame.shared, frame.size - frame.own)
        self._messages[slot].msg_hdr.msg_iov = &self._vectors[start]
        self._messages[slot].msg_hdr.msg_iovlen = self._vectors_used - start
        self._first[slot], self._joined[slot] = first, joined
        self._count += 1

    cdef void _address(self, int slot, Frame frame):
        cdef Address* address = &self._addresses[slot]
        cdef bytes macs
        memset(address, 0, sizeof(Address))
        if self._next_hop:
            address.link.sll_family = AF_PACKET
            address.link.sll_protocol = htons(0x0800 if frame.version == 4 else 0x86DD)
            address.link.sll_ifindex = frame.interface
            macs = self._ethernet.get(frame.interface)
            if macs is None:
                macs = self._next_hop + _mac_address(self._sockets[0], frame.interface)
                self._ethernet[frame.interface] = macs
            memcpy(self._preambles[slot].ethernet, <const char*>macs, 12)
            memcpy(self._preambles[slot].ethernet + 12, &address.link.sll_protocol, 2)
        elif frame.version == 4:
            address.v4.sin_family = AF_INET
            memcpy(&address.v4.sin_addr, frame.data + 16, 4)
        else:
            address.v6.sin6_family = AF_INET6
            memcpy(&address.v6.sin6_addr, frame.data + 24, 16)
        self._fds[slot] = self._fd_4 if frame.version == 4 else self._fd_6
        self._messages[slot].msg_hdr.msg_name = address
        self._messages[slot].msg_hdr.msg_namelen = sizeof(Address)

    cdef void _append(self, const void* data, size_t size) noexcept:
        self._vectors[self._vectors_used] = iovec(<void*>data, size)
        self._vectors_used += 1

    cdef int _flush(self, list frames) except -1:
        """Returns how many frames are done with. It stops at an aggregate that is refused."""
        cdef int done = 0, end, sent, first, count = self._count
        self._count = self._vectors_used = 0
        while done < count:
            end = done + 1
            while end < count and self._fds[end] == self._fds[done]:
                end += 1
            sent = sendmmsg(self._fds[done], &self._messages[done], end - done, MSG_DONTWAIT)
            if sent > 0:
                done += sent
            elif errno != EINTR:
                first = self._first[done]
                if self._joined[done] > 1:
                    return first
                self.failed[first] = (
                    errno != EMSGSIZE or not self._send_in_fragments(done, frames[first].raw())
                )
                done += 1
        return self._first[count - 1] + self._joined[count - 1]

    cdef bint _send_in_fragments(self, int slot, bytes packet):
        """False if the packet may not be fragmented, or a fragment was refused."""
        cdef mmsghdr message = self._messages[slot]
        cdef iovec vector
        cdef bytes piece, preamble = b""
        if packet[0] >> 4 != 4:
            return False
        if self._next_hop:
            ethernet = (<char*>self._preambles[slot].ethernet)[:ETHERNET]
            preamble = bytes(sizeof(VirtioHeader)) + ethernet
        elif packet[4:6] == b"\0\0":
            # A raw socket would give each fragment an identification of its own in place of 0.
            packet = packet[:4] + b"\x80\0" + packet[6:]
        try:
            pieces = [preamble + piece for piece in fragment(packet, route_mtu(packet[16:20]))]
        except OSError:
            return False
        message.msg_hdr.msg_iov, message.msg_hdr.msg_iovlen = &vector, 1
        for piece in pieces:
            vector.iov_base, vector.iov_len = <char*>piece, len(piece)
            if sendmmsg(self._fds[slot], &message, 1, MSG_DONTWAIT) != 1:
                return False
        return len(pieces) > 0
