cimport cython
from libc.stdint cimport uint8_t
from posix.uio cimport iovec
from pe_router.dataplane.intake cimport BATCH
from pe_router.dataplane.system cimport mmsghdr
from pe_router.wire.frame cimport Frame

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

@cython.final
cdef class Egress:
    cdef list _sockets
    cdef bytes _next_hop
    cdef int _fd_4, _fd_6, count
    cdef int _fds[BATCH]
    cdef bint failed[BATCH]
    cdef mmsghdr _messages[BATCH]
    cdef iovec _vectors[BATCH]
    cdef Address _addresses[BATCH]
    cdef void add(self, Frame frame)
    cdef void flush(self) noexcept
    cdef bint _send_in_fragments(self, int slot) noexcept
