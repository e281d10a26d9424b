"""Does for an offloaded TCP or UDP packet what the kernel would have done before queueing it.

An aggregate is cut into its segments, so that each queues and trades by itself, and checksums are
filled in. NFQUEUE does not tell an aggregate's segment size. It must be known by the destination
port, as it is for a scenario's own flows.
"""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy
from pe_router.wire.bytes cimport get, put
from pe_router.wire.frame cimport Frame

cdef enum:
    TCP = 6
    UDP = 17
    FIN_AND_PUSH = 0x09
    WINDOW_REDUCED = 0x80


cdef inline uint64_t add_up(const uint8_t* data, int64_t size, uint64_t total) noexcept:
    """The Internet checksum's sum, in the machine's own byte order (RFC 1071)."""
    cdef uint64_t word
    cdef int64_t at = 0
    while at + 8 <= size:
        memcpy(&word, data + at, 8)
        total += (word >> 32) + <uint32_t>word
        at += 8
    word = 0
    memcpy(&word, data + at, size - at)
    return total + (word >> 32) + <uint32_t>word


cdef inline void store_checksum(uint8_t* field, uint64_t total, bint zero_is_reserved) noexcept:
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    cdef unsigned short checksum = 0xFFFF if zero_is_reserved and total == 0xFFFF else ~total
    memcpy(field, &checksum, 2)


cdef void keep_finished(Intake intake, dict sizes, const uint8_t* data, int64_t size,
                        bint aggregate, int interface, int64_t stamp):
    cdef bint four = size >= 20 and data[0] >> 4 == 4
    cdef int64_t start = 0, headers = 0, step, at, length, index = 0
    cdef int protocol = 0
    cdef uint8_t pseudo[4]
    cdef uint8_t* packet
    cdef uint8_t* checksum
    cdef Frame frame
    if four and data[0] & 15 >= 5 and <int64_t>get(data + 2, 2) == size:
        start, protocol = (data[0] & 15) * 4, data[9]
    elif not four and size >= 48 and <int64_t>get(data + 4, 2) + 40 == size:
        start, protocol = 40, data[6]
        if protocol == 0:  # the hop-by-hop header
            start, protocol = 48 + 8 * data[41], data[40]
    if protocol == UDP:
        headers = start + 8
    elif protocol == TCP and start + 20 <= size and data[start + 12] >> 4 >= 5:
        headers = start + (data[start + 12] >> 4) * 4
    step = 0
    if 0 < headers <= size:
        step = sizes.get(get(data + start + 2, 2), 0) - headers if aggregate else 65536
    if step <= 0:
        intake.keep(data, 0, interface, stamp)  # it cannot be sent whole, and counts as truncated
        return
    at = headers
    while at < size or index == 0:
        length = min(step, size - at)
        intake.keep(data, headers, interface, stamp)
        frame = intake.frames[len(intake.frames) - 1]
        frame.extend(data + at, length)
        packet, at = frame.data, at + length
        if four:
            put(packet + 2, 2, frame.size)
            put(packet + 4, 2, get(data + 4, 2) + index)
            put(packet + 10, 2, 0)
            store_checksum(packet + 10, add_up(packet, start, 0), False)
        else:
            put(packet + 4, 2, frame.size - 40)
        if protocol == UDP:
            put(packet + start + 4, 2, frame.size - start)
        else:
            put(packet + start + 4, 4, get(data + start + 4, 4) + index * step)
            packet[start + 13] &= ~(FIN_AND_PUSH * (at < size) | WINDOW_REDUCED * (index > 0))
        checksum = packet + start + (6 if protocol == UDP else 16)
        put(checksum, 2, 0)
        put(pseudo, 4, protocol << 16 | (frame.size - start))
        store_checksum(checksum, add_up(
            packet + start, frame.size - start,
            add_up(packet + (12 if four else 8), 8 if four else 32, add_up(pseudo, 4, 0)),
        ), protocol == UDP)
        index += 1
