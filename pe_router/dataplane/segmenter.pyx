"""Cuts a TCP or UDP aggregate into the segments that the kernel would have made of it.

Each has headers of its own, so that it queues, trades, is marked and is dropped by itself. Its
checksum stays unfinished until it leaves, for it may leave in an aggregate again.
"""

from libc.string cimport memcmp, memcpy
from pe_router.wire.bytes cimport get, put
from pe_router.wire.frame cimport Frame
from pe_router.wire.offloads cimport (
    FIN, FLAGS, GSO_ECN, NEEDS_CHECKSUM, PUSH, SEQUENCE, TCP, WINDOW_REDUCED, checksum_offset,
    find_layout, gso_type, pseudo_sum, set_size,
)

cdef enum:
    ETHERNET = 14


cdef bint is_unfinished(const uint8_t* data, int64_t size, Layout* layout) noexcept:
    """Whether it is whole, and lacks only its own checksum. In a tunnel it lacks an inner one."""
    cdef unsigned short expected
    if not find_layout(data, size, layout):
        return False
    if size != <int64_t>(get(data + 2, 2) if layout.version == 4 else get(data + 4, 2) + 40):
        return False
    expected = pseudo_sum(data, layout, size)
    return memcmp(data + layout.transport + checksum_offset(layout), &expected, 2) == 0


cdef Cut cut_of(const VirtioHeader* virtio, const Layout* layout, int link_header) noexcept:
    """A tunnel's virtio header describes the inner packet, and so gives no size here."""
    if (
        virtio.flags & NEEDS_CHECKSUM
        and virtio.csum_start == link_header + layout.transport
        and virtio.gso_type & ~GSO_ECN == gso_type(layout)
    ):
        return Cut(virtio.gso_size, not virtio.gso_type & GSO_ECN)
    return Cut(0, False)


cdef void keep_segments(Intake intake, const uint8_t* data, int64_t size, const Layout* layout,
                        Cut cut, object block, int interface, int64_t stamp):
    """With `block`, which owns `data`, the payload stays where it is. With None it is copied."""
    cdef int64_t at = layout.payload, length, index = 0
    cdef uint8_t* transport
    cdef Frame frame
    while at < size or index == 0:
        length = min(cut.segment_size, size - at)
        frame = intake.keep(data, layout.payload, interface, stamp)
        frame.add_payload(layout, data + at, length, block)
        at += length
        if layout.version == 4:
            put(frame.data + 4, 2, get(data + 4, 2) + index)
        if layout.protocol == TCP:
            transport = frame.data + layout.transport
            put(transport + SEQUENCE, 4, get(transport + SEQUENCE, 4) + index * cut.segment_size)
            if at < size:
                transport[FLAGS] &= ~(FIN | PUSH)
            if index > 0 and not cut.repeats_cwr:
                transport[FLAGS] &= ~WINDOW_REDUCED
        set_size(frame.data, layout, frame.size)
        index += 1


cdef Intake _scratch = Intake(-1)


def as_on_the_wire(bytes message not None):
    cdef VirtioHeader virtio
    cdef Layout layout
    cdef Frame frame
    cdef int64_t start = sizeof(VirtioHeader) + ETHERNET, size = len(message) - start
    cdef const uint8_t* data = message
    cdef Cut cut = Cut(0, False)
    if size > 0 and is_unfinished(data + start, size, &layout):
        memcpy(&virtio, data, sizeof(VirtioHeader))
        if virtio.gso_type:
            cut = cut_of(&virtio, &layout, ETHERNET)
        elif virtio.flags & NEEDS_CHECKSUM:
            cut.segment_size = size
    if not cut.segment_size:
        return [message[sizeof(VirtioHeader):]]
    keep_segments(_scratch, data + start, size, &layout, cut, message, 0, 0)
    ethernet = message[sizeof(VirtioHeader):start]
    segments = [ethernet + frame.raw() for frame in _scratch.frames]
    for frame in _scratch.frames:
        _scratch.give_back(frame)
    _scratch.frames.clear()
    return segments
