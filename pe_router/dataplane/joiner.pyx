"""Joins neighbouring segments into an aggregate, if cutting it gives exactly those segments."""

from libc.string cimport memcmp, memcpy
from pe_router.wire.bytes cimport get
from pe_router.wire.offloads cimport (
    ACK, ECN_ECHO, FIN, FLAGS, PUSH, SEQUENCE, TCP, gso_type, leave_checksum, set_size,
)

cdef enum:
    MOST_SEGMENTS = 64  # the kernel's limit for UDP
    LARGEST = 65500  # a later router's NFQUEUE copies a little less than IP allows
    DONT_FRAGMENT = 0x40


cdef bint may_lead(Frame frame) noexcept:
    """A checksum that came finished might be wrong, and joining would hide that."""
    if not frame.unfinished or frame.has_option:
        return False
    if frame.layout.payload > LONGEST_HEADERS or frame.size == frame.layout.payload:
        return False
    # The kernel has made sure that a packet fits its way out only if it may not be fragmented.
    return frame.layout.version == 6 or frame.data[6] & DONT_FRAGMENT


cdef inline bint alike(Frame one, Frame other, int start, int end) noexcept:
    return memcmp(one.data + start, other.data + start, end - start) == 0


cdef bint follows(Frame frame, Frame earlier) noexcept:
    """Whether their headers differ only as those of two segments of one aggregate do."""
    cdef int transport = earlier.layout.transport, payload = earlier.layout.payload
    if not frame.unfinished or frame.interface != earlier.interface:
        return False
    if frame.layout.payload != payload or not payload < frame.size <= earlier.size:
        return False
    if earlier.layout.version == 4:
        if (get(frame.data + 4, 2) - get(earlier.data + 4, 2)) & 0xFFFF != 1:
            return False
        if not (alike(frame, earlier, 0, 2) and alike(frame, earlier, 6, 10)):
            return False
    elif not (alike(frame, earlier, 0, 4) and alike(frame, earlier, 6, 12)):
        return False
    if not alike(frame, earlier, 12, transport + 4):  # the addresses, any options, and the ports
        return False
    if earlier.layout.protocol != TCP:
        return True
    cdef const uint8_t* tcp = frame.data + transport
    cdef const uint8_t* before = earlier.data + transport
    cdef int64_t advance = (get(tcp + SEQUENCE, 4) - get(before + SEQUENCE, 4)) & 0xFFFFFFFFULL
    return (
        advance == earlier.size - payload
        and before[FLAGS] & ~ECN_ECHO == ACK
        and tcp[FLAGS] & ~(FIN | PUSH) == before[FLAGS]
        and alike(frame, earlier, transport + 8, transport + 13)  # the acknowledgement
        and alike(frame, earlier, transport + 14, transport + 16)  # the window
        and alike(frame, earlier, transport + 18, payload)  # the options
    )


cdef int count_joinable(list frames, int start):
    """How many frames, from this one on, can leave as one. Only the last may be shorter."""
    cdef Frame first = frames[start], earlier = first, frame
    cdef int64_t size = first.size
    cdef int count = 1, most = min(len(frames) - start, MOST_SEGMENTS)
    if not may_lead(first):
        return 1
    while count < most and earlier.size == first.size:
        frame = frames[start + count]
        size += frame.size - first.layout.payload
        if size > LARGEST or not follows(frame, earlier):
            break
        earlier = frame
        count += 1
    return count


cdef void write_headers(list frames, int start, int count, int link_header, VirtioHeader* virtio,
                        uint8_t* headers):
    """The aggregate of these frames is these headers, and then each one's payload."""
    cdef Frame first = frames[start], last = frames[start + count - 1]
    cdef int transport = first.layout.transport, payload = first.layout.payload
    memcpy(headers, first.data, payload)
    if first.layout.protocol == TCP:
        headers[transport + FLAGS] = last.data[transport + FLAGS]
    set_size(headers, &first.layout, (count - 1) * (first.size - payload) + last.size)
    leave_checksum(virtio, &first.layout, link_header)
    virtio.gso_type = gso_type(&first.layout)
    virtio.hdr_len = link_header + payload
    virtio.gso_size = first.size - payload


def join(list frames not None):
    cdef VirtioHeader virtio
    cdef uint8_t headers[LONGEST_HEADERS]
    cdef int start = 0, count, length
    messages = []
    while start < len(frames):
        count = count_joinable(frames, start)
        if count == 1:
            messages.append(bytes(sizeof(virtio)) + frames[start].raw())
        else:
            write_headers(frames, start, count, 0, &virtio, headers)
            length = virtio.hdr_len
            parts = [(<char*>&virtio)[:sizeof(virtio)], (<char*>headers)[:length]]
            parts += [frame.raw()[length:] for frame in frames[start : start + count]]
            messages.append(b"".join(parts))
        start += count
    return messages
