"""Learns the true segment size of each aggregate, which NFQUEUE does not give.

A packet socket does give it, in a virtio header, and needs no more privilege than NFQUEUE. As each
packet comes into the router, the kernel copies its first bytes into that socket's ring. So by the
time that an aggregate is read from NFQUEUE, its size can be found by those bytes.
"""

import os
import socket
import struct

cimport cython
from libc.errno cimport errno
from libc.stdint cimport uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy
from posix.mman cimport MAP_FAILED, MAP_SHARED, PROT_READ, PROT_WRITE, mmap, munmap
from pe_router.dataplane.segmenter cimport cut_of
from pe_router.wire.bytes cimport mix
from pe_router.wire.offloads cimport Layout, VirtioHeader, find_layout

from pe_router.dataplane.tuning import use_virtio_headers

cdef extern from *:
    enum: __ATOMIC_ACQUIRE, __ATOMIC_RELEASE
    uint32_t __atomic_load_n(uint32_t* place, int order)
    void __atomic_store_n(uint32_t* place, uint32_t value, int order)

# The start of tpacket2_hdr, in <linux/if_packet.h>.
cdef struct SlotHeader:
    uint32_t tp_status
    uint32_t tp_len
    uint32_t tp_snaplen
    uint16_t tp_mac
    uint16_t tp_net

cdef enum:
    SOL_PACKET = 263
    PACKET_RX_RING = 5
    PACKET_VERSION = 10
    PACKET_IGNORE_OUTGOING = 23
    TPACKET_V2 = 1
    TP_STATUS_USER = 1
    EVERY_PROTOCOL = 3
    SLOT = 256
    SLOTS = 8192
    RING_BLOCK = 65536
    KNOWN_BY = 128  # an aggregate's first bytes
    REMEMBERED = 16384  # aggregates, at the least: twice what an NFQUEUE holds


cdef uint64_t key_of(const uint8_t* data, int64_t size) noexcept:
    """It starts at the addresses, for forwarding changes what comes before them."""
    cdef uint64_t key = size, word
    cdef int64_t at = 12 if data[0] >> 4 == 4 else 8, end = min(size, KNOWN_BY)
    while at < end:
        word = 0
        memcpy(&word, data + at, min(8, end - at))
        key = mix(key, word)
        at += 8
    return key


cdef inline bint is_filled(uint8_t* slot) noexcept:
    return __atomic_load_n(<uint32_t*>slot, __ATOMIC_ACQUIRE) & TP_STATUS_USER


@cython.final
cdef class SegmentSizes:
    def __init__(self, listen=True):
        self._recent, self._older = {}, {}
        if not listen:
            return
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(EVERY_PROTOCOL))
        try:
            self._listen()
        except OSError:
            self.close()
            raise

    def _listen(self):
        sock = self._socket
        sock.setsockopt(SOL_PACKET, PACKET_VERSION, TPACKET_V2)
        use_virtio_headers(sock)
        sock.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        shape = struct.pack("4I", RING_BLOCK, SLOTS * SLOT // RING_BLOCK, SLOT, SLOTS)
        sock.setsockopt(SOL_PACKET, PACKET_RX_RING, shape)
        cdef void* ring = mmap(NULL, SLOTS * SLOT, PROT_READ | PROT_WRITE, MAP_SHARED, sock.fileno(), 0)
        if ring == MAP_FAILED:
            raise OSError(errno, os.strerror(errno))
        self._ring = <uint8_t*>ring

    def close(self):
        if self._ring != NULL:
            munmap(self._ring, SLOTS * SLOT)
            self._ring = NULL
        if self._socket is not None:
            self._socket.close()

    def feed(self, bytes slot not None):
        cdef bytes whole = slot[:SLOT].ljust(SLOT, b"\0")
        self._note(whole)

    cdef void catch_up(self):
        cdef uint8_t* slot
        for _ in range(SLOTS if self._ring != NULL else 0):
            slot = self._ring + self._next * SLOT
            if not is_filled(slot):
                return
            self._note(slot)
            __atomic_store_n(<uint32_t*>slot, 0, __ATOMIC_RELEASE)
            self._next = (self._next + 1) % SLOTS

    cdef Cut find(self, const uint8_t* data, int64_t size):
        cdef int index
        cdef object key = key_of(data, size)
        self.catch_up()
        known = self._look_up(key)
        if known is None and self._ring != NULL:
            # It may lie beyond a slot that another core is still filling.
            for index in range(SLOTS):
                if is_filled(self._ring + index * SLOT):
                    self._note(self._ring + index * SLOT)
            known = self._look_up(key)
        return Cut(0, False) if known is None else Cut(known[0], known[1])

    cdef object _look_up(self, key):
        known = self._recent.get(key)
        return self._older.get(key) if known is None else known

    cdef void _note(self, const uint8_t* slot):
        cdef SlotHeader header
        cdef VirtioHeader virtio
        cdef Layout layout
        memcpy(&header, slot, sizeof(header))
        cdef int64_t end = min(<int64_t>header.tp_mac + header.tp_snaplen, SLOT)
        if not <int64_t>sizeof(virtio) <= header.tp_mac <= header.tp_net < end:
            return
        memcpy(&virtio, slot + header.tp_mac - sizeof(virtio), sizeof(virtio))
        if not virtio.gso_type:
            return
        cdef const uint8_t* data = slot + header.tp_net
        cdef int link_header = header.tp_net - header.tp_mac
        cdef int64_t size = <int64_t>header.tp_len - link_header, copied = end - header.tp_net
        if copied < min(size, KNOWN_BY) or not find_layout(data, copied, &layout):
            return
        cdef Cut cut = cut_of(&virtio, &layout, link_header)
        cdef object key = key_of(data, size)
        cdef tuple entry = (cut.segment_size, cut.repeats_cwr)
        earlier = self._look_up(key)
        if earlier is not None and earlier != entry:
            entry = (0, False)  # two that begin alike, but are cut differently, cannot be told apart
        if len(self._recent) >= REMEMBERED:
            self._recent, self._older = {}, self._recent
        self._recent[key] = entry
