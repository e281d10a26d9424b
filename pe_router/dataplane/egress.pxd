cimport cython
from libc.stdint cimport uint8_t
from posix.uio cimport iovec
from pe_router.dataplane.joiner cimport LONGEST_HEADERS
from pe_router.dataplane.system cimport mmsghdr
from pe_router.wire.frame cimport Frame
from pe_router.wire.offloads cimport VirtioHeader

cdef extern from "<netpacket/packet.h>":
    struct sockaddr_ll:
        unsigned short sll_family, sll_protocol
        int sll_ifindex
        unsigned char sll_halen
        unsigned char sll_addr[8]

cdef extern from "<netinet/in.h>":
    struct in_addr:
        pass
    struct in6_addr:
        pass
    struct sockaddr_in:
        unsigned short sin_family
        in_addr sin_addr
    struct sockaddr_in6:
        unsigned short sin6_family
        in6_addr sin6_addr
    unsigned short htons(unsigned short)

cdef union Address:
    sockaddr_ll link
    sockaddr_in v4
    sockaddr_in6 v6

cdef enum:
    MOST_FRAMES = 256  # in one call of `send`
    MOST_MESSAGES = 64  # in one system call
    ETHERNET = 14

# What goes before a message's frames. The last part is used only by an aggregate.
cdef packed struct Preamble:
    VirtioHeader virtio
    uint8_t ethernet[ETHERNET]
    uint8_t headers[LONGEST_HEADERS]

@cython.final
cdef class Egress:
    cdef list _sockets
    cdef bytes _next_hop
    cdef dict _ethernet
    cdef int _fd_4, _fd_6
    cdef bint failed[MOST_FRAMES]
    # The messages that are ready, and which frames each one holds:
    cdef int _count, _vectors_used
    cdef int _first[MOST_MESSAGES]
    cdef int _joined[MOST_MESSAGES]
    cdef int _fds[MOST_MESSAGES]
    cdef mmsghdr _messages[MOST_MESSAGES]
    cdef Preamble _preambles[MOST_MESSAGES]
    cdef Address _addresses[MOST_MESSAGES]
    cdef iovec _vectors[3 * MOST_FRAMES]
    cdef void send(self, list frames, bint aggregates)
    cdef void _add(self, list frames, int first, int joined, bint offloads)
    cdef void _address(self, int slot, Frame frame)
    cdef void _append(self, const void* data, size_t size) noexcept
    cdef int _flush(self, list frames) except -1
    cdef bint _send_in_fragments(self, int slot, bytes packet)
