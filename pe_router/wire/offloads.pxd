# The work that a kernel leaves to a network card: checksums, and the lengths of segments.
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy
from pe_router.wire.bytes cimport get, put

cdef enum:
    TCP = 6
    UDP = 17
    # In a TCP header, the offsets of two fields, and the flags:
    SEQUENCE = 4
    FLAGS = 13
    FIN = 0x01
    PUSH = 0x08
    ACK = 0x10
    ECN_ECHO = 0x40
    WINDOW_REDUCED = 0x80
    # In a virtio header:
    NEEDS_CHECKSUM = 1
    GSO_TCP_4 = 1
    GSO_TCP_6 = 4
    GSO_UDP = 5
    GSO_ECN = 0x80

# What a packet socket puts before each packet, to say what is left to do (<linux/virtio_net.h>).
cdef packed struct VirtioHeader:
    uint8_t flags
    uint8_t gso_type
    uint16_t hdr_len
    uint16_t gso_size
    uint16_t csum_start
    uint16_t csum_offset

# Where the parts of a TCP or UDP packet begin.
cdef struct Layout:
    int version
    int protocol
    int transport
    int payload


cdef inline bint find_layout(const uint8_t* data, int64_t size, Layout* layout) noexcept:
    """False unless it is plain TCP or UDP, whose headers lie within `size` bytes."""
    if size >= 20 and data[0] >> 4 == 4 and data[0] & 15 >= 5 and not get(data + 6, 2) & 0x3FFF:
        layout[0] = Layout(4, data[9], (data[0] & 15) * 4, 0)
    elif size >= 48 and data[0] >> 4 == 6 and data[6] == 0:  # with a hop-by-hop header
        layout[0] = Layout(6, data[40], 48 + 8 * data[41], 0)
    elif size >= 48 and data[0] >> 4 == 6:
        layout[0] = Layout(6, data[6], 40, 0)
    else:
        return False
    if layout.protocol == UDP:
        layout.payload = layout.transport + 8
    elif layout.protocol == TCP and layout.transport + 20 <= size:
        layout.payload = layout.transport + (data[layout.transport + 12] >> 4) * 4
        if layout.payload < layout.transport + 20:
            return False
    return 0 < layout.payload <= size


cdef inline int gso_type(const Layout* layout) noexcept:
    if layout.protocol == UDP:
        return GSO_UDP
    return GSO_TCP_4 if layout.version == 4 else GSO_TCP_6


cdef inline int checksum_offset(const Layout* layout) noexcept:
    return 6 if layout.protocol == UDP else 16


cdef inline void leave_checksum(VirtioHeader* virtio, const Layout* layout, int link_header) noexcept:
    virtio.flags = NEEDS_CHECKSUM
    virtio.csum_start = link_header + layout.transport
    virtio.csum_offset = checksum_offset(layout)


cdef inline uint64_t add_up(const uint8_t* data, int64_t size) noexcept:
    """The Internet checksum's sum, in the machine's own byte order (RFC 1071)."""
    cdef uint64_t total = 0
    cdef uint32_t word
    cdef int64_t at, whole = size & ~3
    for at in range(0, whole, 4):
        memcpy(&word, data + at, 4)
        total += word
    word = 0
    if whole < size:
        memcpy(&word, data + whole, size - whole)
    return total + word


cdef inline uint16_t fold(uint64_t total) noexcept:
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return total


cdef inline uint16_t pseudo_sum(const uint8_t* data, const Layout* layout, int64_t size) noexcept:
    """The sum of the pseudo-header, which is what an unfinished checksum holds."""
    cdef uint8_t rest[4]
    put(rest, 4, layout.protocol << 16 | (size - layout.transport))
    if layout.version == 4:
        return fold(add_up(data + 12, 8) + add_up(rest, 4))
    return fold(add_up(data + 8, 32) + add_up(rest, 4))


cdef inline void set_size(uint8_t* headers, const Layout* layout, int64_t size) noexcept:
    """Make these the headers of a packet of `size` bytes, whose checksum is unfinished."""
    cdef uint16_t checksum
    if layout.version == 4:
        put(headers + 2, 2, size)
        put(headers + 10, 2, 0)
        checksum = ~fold(add_up(headers, layout.transport))
        memcpy(headers + 10, &checksum, 2)
    else:
        put(headers + 4, 2, size - 40)
    if layout.protocol == UDP:
        put(headers + layout.transport + 4, 2, size - layout.transport)
    checksum = pseudo_sum(headers, layout, size)
    memcpy(headers + layout.transport + checksum_offset(layout), &checksum, 2)
