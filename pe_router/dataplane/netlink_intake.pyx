"""The batched intake: one recvmmsg and one drop verdict for up to 64 packets.

The messages are those of <linux/netfilter/nfnetlink_queue.h>. The queue's GSO flag is set only
when every flow's packet size is known. Otherwise the kernel must segment the aggregates, which is
slower: a message does not give their segment size, and a guess would change the packets under test.
"""

import os
import socket
import struct

from libc.errno cimport EAGAIN, EINTR, ENOBUFS, errno
from libc.stdint cimport uint16_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy
from pe_router.dataplane.segmenter cimport keep_finished
from pe_router.dataplane.system cimport MSG_DONTWAIT, recvmmsg, send
from pe_router.wire.bytes cimport get

from pe_router.dataplane.intake import KERNEL_QUEUE
from pe_router.dataplane.tuning import deepen

cdef enum:
    NETLINK_NETFILTER = 12
    SOL_NETLINK = 270
    NETLINK_NO_ENOBUFS = 5
    REQUEST = 1
    ACK = 4
    ERROR = 2
    # Message types, in the queue subsystem:
    PACKET = 0x300
    CONFIG = 0x302
    VERDICT_BATCH = 0x303
    # Attributes of a packet:
    PACKET_HEADER = 1
    VERDICT_HEADER = 2
    TIMESTAMP = 4
    OUT_INTERFACE = 6
    PAYLOAD = 10
    OFFLOADS = 14
    UNFINISHED = 1
    AGGREGATE = 2
    TAKES_AGGREGATES = 4  # a flag of the queue
    HEADERS = 20  # nlmsghdr and nfgenmsg
    # Room for the largest packet. The odd size keeps the slots off the same cache lines.
    SLOT = 65536 + 4096 + 1728


def _message(kind, flags, number, *attributes):
    body = struct.pack("!BBH", socket.AF_UNSPEC, 0, number)
    for name, value in attributes:
        body += struct.pack("HH", 4 + len(value), name) + value + bytes(-len(value) % 4)
    return struct.pack("IHHII", 16 + len(body), kind, flags, 0, 0) + body


def _bind(number, flags):
    sock = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_NETFILTER)
    try:
        sock.bind((0, 0))
        sock.setsockopt(SOL_NETLINK, NETLINK_NO_ENOBUFS, 1)  # losses are read from /proc
        deepen(sock, socket.SO_RCVBUF, 16 << 20)
        sock.send(_message(
            CONFIG, REQUEST | ACK, number,
            (1, struct.pack("!BxH", 1, socket.AF_UNSPEC)),  # bind
            (2, struct.pack("!IB", 0xFFFF, 2)),  # copy whole packets
            (3, struct.pack("!I", KERNEL_QUEUE)),
            (4, struct.pack("!I", TAKES_AGGREGATES)),  # which flags to set,
            (5, struct.pack("!I", flags)),  # and to what
        ))
        while True:
            _, kind, _, _, _, error = struct.unpack_from("IHHIIi", sock.recv(SLOT))
            if kind == ERROR and error:
                raise OSError(-error, os.strerror(-error))
            if kind == ERROR:
                return sock
    except BaseException:
        sock.close()
        raise


cdef class NetlinkIntake(Intake):
    def __init__(self, number, sizes=None):
        self._sizes = dict(sizes or {})
        cdef bytes verdict = _message(VERDICT_BATCH, REQUEST, number or 0, (VERDICT_HEADER, bytes(8)))
        memcpy(self._verdict, <const char*>verdict, 32)
        self._socket = None if number is None else _bind(number, TAKES_AGGREGATES * bool(sizes))
        Intake.__init__(self, -1 if number is None else self._socket.fileno())
        self._buffers = <uint8_t*>malloc(BATCH * SLOT)
        if self._buffers == NULL:
            raise MemoryError
        for slot in range(BATCH):
            self._vectors[slot].iov_base = self._buffers + slot * SLOT
            self._vectors[slot].iov_len = SLOT
            self._messages[slot].msg_hdr.msg_iov = &self._vectors[slot]
            self._messages[slot].msg_hdr.msg_iovlen = 1

    def __dealloc__(self):
        free(self._buffers)

    def close(self):
        if self._socket is not None:
            self._socket.close()

    cpdef bint read(self):
        # An aggregate is many packets, so read few at a time until there is a batch of packets.
        cdef int slot, wanted = 8 if self._sizes else BATCH, count = wanted
        while count == wanted and len(self.frames) < BATCH:
            count = recvmmsg(self.fd, self._messages, wanted, MSG_DONTWAIT, NULL)
            if count < 0 and errno not in (EAGAIN, EINTR, ENOBUFS):
                raise OSError(errno, os.strerror(errno))
            for slot in range(count):
                self._scan(self._buffers + slot * SLOT, self._messages[slot].msg_len)
        if self._owes_verdict:  # it covers every earlier packet too, so a failure is made good
            self._owes_verdict = send(self.fd, self._verdict, 32, MSG_DONTWAIT) < 0
        return count == wanted

    def feed(self, bytes data not None):
        self._scan(data, len(data))

    cdef void _scan(self, const uint8_t* data, int64_t size):
        cdef uint32_t length
        cdef uint16_t kind
        cdef int64_t at = 0
        while size - at >= HEADERS:
            memcpy(&length, data + at, 4)
            memcpy(&kind, data + at + 4, 2)
            if length < HEADERS or length > size - at:
                return
            if kind == PACKET:
                self._packet(data + at + HEADERS, length - HEADERS)
            at += (length + 3) & ~3

    cdef void _packet(self, const uint8_t* data, int64_t size):
        cdef uint16_t length, kind
        cdef const uint8_t* payload = data
        cdef int64_t at = 0, payload_size = 0, stamp = 0
        cdef int interface = 0, offloads = 0
        while size - at >= 4:
            memcpy(&length, data + at, 2)
            memcpy(&kind, data + at + 2, 2)
            if length < 4 or length > size - at:
                break
            kind &= 0x3FFF
            if kind == PACKET_HEADER and length >= 8:
                memcpy(self._verdict + 28, data + at + 4, 4)
                self._owes_verdict = True
            elif kind == TIMESTAMP and length >= 20:
                stamp = get(data + at + 8, 4) * 1000000000 + get(data + at + 16, 4) * 1000
            elif kind == OUT_INTERFACE and length >= 8:
                interface = get(data + at + 4, 4)
            elif kind == OFFLOADS and length >= 8:
                offloads = get(data + at + 4, 4)
            elif kind == PAYLOAD:
                payload, payload_size = data + at + 4, length - 4
            at += (length + 3) & ~3
        if offloads & (UNFINISHED | AGGREGATE):
            keep_finished(self, self._sizes, payload, payload_size, offloads & AGGREGATE, interface, stamp)
        else:
            self.keep(payload, payload_size, interface, stamp)  # if empty, it counts as truncated
