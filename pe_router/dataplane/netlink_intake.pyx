"""The batched intake: it reads NFQUEUE's messages itself, and gives one verdict for many packets.

It takes aggregates whole, and cuts them at their true segment size. A guess would change the
packets under test, so one of unknown size, or a tunnel's, is handed back for the kernel to cut.
The kernel then does all the cutting for a while, which is slower.
"""

import os

from libc.errno cimport EAGAIN, EINTR, ENOBUFS, errno
from libc.stdint cimport uint16_t
from libc.string cimport memcpy
from pe_router.dataplane.block cimport BLOCK_SIZE, blocks_are_plentiful
from pe_router.dataplane.intake cimport BATCH
from pe_router.dataplane.segmenter cimport Cut, is_unfinished, keep_segments
from pe_router.dataplane.system cimport MSG_DONTWAIT, monotonic, recvmmsg, send
from pe_router.wire.bytes cimport get, put
from pe_router.wire.offloads cimport Layout

from pe_router.dataplane import queue_messages

cdef enum:
    PACKET = 0x300  # a type of message
    HEADERS = 20  # nlmsghdr and nfgenmsg
    # Attributes of a packet:
    PACKET_HEADER = 1
    TIMESTAMP = 4
    OUT_INTERFACE = 6
    PAYLOAD = 10
    OFFLOADS = 14
    # Its offloads:
    UNFINISHED = 1
    AGGREGATE = 2
    # A smaller aggregate is copied, rather than hold a whole block.
    WORTH_SHARING = 16384
    # It doubles each time, so that lasting traffic of an unknown kind is seldom handed back.
    FIRST_PAUSE = 1_000_000_000


cdef class NetlinkIntake(Intake):
    def __init__(self, number, SegmentSizes sizes=None):
        self._number, self._sizes, self._pause = number or 0, sizes, FIRST_PAUSE
        cdef bytes verdict = queue_messages.drop_through(self._number, 0)
        memcpy(self._verdict, <const char*>verdict, 32)
        self._socket = None if number is None else queue_messages.bind(number, sizes is not None)
        Intake.__init__(self, -1 if number is None else self._socket.fileno())
        self._blocks = [None] * AT_ONCE
        for slot in range(AT_ONCE):
            self._renew(slot)
            self._vectors[slot].iov_len = BLOCK_SIZE
            self._messages[slot].msg_hdr.msg_iov = &self._vectors[slot]
            self._messages[slot].msg_hdr.msg_iovlen = 1

    def close(self):
        if self._socket is not None:
            self._socket.close()

    cpdef bint read(self):
        cdef int count = AT_ONCE
        if self._sizes is not None:
            self._sizes.catch_up()
        if self._paused_until and monotonic() > self._paused_until:
            self._socket.send(queue_messages.take_offloads(self._number, True))
            self._paused_until = 0
        while count == AT_ONCE and len(self.frames) < BATCH and not self.handing_back:
            count = self._receive()
        if self._owes_verdict:  # it covers every earlier packet too, so a failure is made good
            self._owes_verdict = send(self.fd, self._verdict, 32, MSG_DONTWAIT) < 0
        if self.handing_back and not self._owes_verdict:
            self._hand_back()
            return True
        return count == AT_ONCE

    cdef int _receive(self) except -2:
        cdef Block block
        cdef int slot, count = recvmmsg(self.fd, self._messages, AT_ONCE, MSG_DONTWAIT, NULL)
        if count < 0 and errno not in (EAGAIN, EINTR, ENOBUFS):
            raise OSError(errno, os.strerror(errno))
        for slot in range(count):
            block, self._shared = self._blocks[slot], False
            self._scan(block.data, self._messages[slot].msg_len, block)
            if self._shared:
                self._renew(slot)
        return count

    cdef void _renew(self, int slot):
        cdef Block block = Block.__new__(Block)
        self._blocks[slot] = block
        self._vectors[slot].iov_base = block.data

    cdef void _hand_back(self):
        """All that wait behind the packet are queued again with it, so that they stay behind."""
        self._socket.send(queue_messages.take_offloads(self._number, False))
        while self._receive() == AT_ONCE:  # with no verdicts, the kernel's queue bounds this
            pass
        self._socket.send(queue_messages.queue_again_through(self._number, self._newest))
        self.handing_back = False
        self._paused_until = monotonic() + self._pause
        self._pause *= 2

    def feed(self, bytes data not None):
        self._scan(data, len(data), None)

    cdef void _scan(self, const uint8_t* data, int64_t size, Block block):
        cdef uint32_t length
        cdef uint16_t kind
        cdef int64_t at = 0
        while size - at >= HEADERS:
            memcpy(&length, data + at, 4)
            memcpy(&kind, data + at + 4, 2)
            if length < HEADERS or length > size - at:
                return
            if kind == PACKET:
                self._packet(data + at + HEADERS, length - HEADERS, block)
            at += (length + 3) & ~3

    cdef void _packet(self, const uint8_t* data, int64_t size, Block block):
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
                self._newest = get(data + at + 4, 4)
            elif kind == TIMESTAMP and length >= 20:
                stamp = get(data + at + 8, 4) * 1000000000 + get(data + at + 16, 4) * 1000
            elif kind == OUT_INTERFACE and length >= 8:
                interface = get(data + at + 4, 4)
            elif kind == OFFLOADS and length >= 8:
                offloads = get(data + at + 4, 4)
            elif kind == PAYLOAD:
                payload, payload_size = data + at + 4, length - 4
            at += (length + 3) & ~3
        if self.handing_back:
            return
        if not offloads & (UNFINISHED | AGGREGATE):
            self.keep(payload, payload_size, interface, stamp)  # if empty, it counts as truncated
        elif not self._keep_offloaded(
            payload, payload_size, offloads & AGGREGATE, block, interface, stamp
        ):
            self.handing_back = True
            return
        put(self._verdict + 28, 4, self._newest)
        self._owes_verdict = True

    cdef bint _keep_offloaded(self, const uint8_t* data, int64_t size, bint is_aggregate,
                              Block block, int interface, int64_t stamp):
        cdef Layout layout
        cdef Cut cut = Cut(size, False)
        if self._sizes is None or not is_unfinished(data, size, &layout):
            return False
        if is_aggregate:
            cut = self._sizes.find(data, size)
            if not cut.segment_size:
                return False
        if size < WORTH_SHARING or not blocks_are_plentiful():
            block = None
        self._shared |= block is not None
        keep_segments(self, data, size, &layout, cut, block, interface, stamp)
        return True
