cimport cython
from libc.stdint cimport int64_t, uint8_t
from pe_router.economy.packet cimport Packet
from pe_router.wire.offloads cimport Layout

cdef enum:
    # A frame's status, after the three in codec.pxd:
    FRAGMENT = 3
    TRUNCATED = 4

@cython.final
cdef class Frame(Packet):
    # Its first `own` bytes are at `data`. Any more are at `shared`, which `block` keeps alive.
    cdef uint8_t* data
    cdef const uint8_t* shared
    cdef object block
    cdef int64_t own, _room, _body
    # Its TCP or UDP checksum is still to be made. Only then does it have a layout.
    cdef bint unfinished
    cdef Layout layout
    cdef readonly int status, version, protocol, source_port, port, dscp
    cdef readonly bint is_bare
    cdef int interface
    cdef int64_t stamp, due
    cdef void fill(self, const uint8_t* data, int64_t size)
    cdef void _extend(self, const uint8_t* data, int64_t size)
    cdef void add_payload(self, const Layout* layout, const uint8_t* data, int64_t size, block)
    cdef const uint8_t* payload(self) noexcept
    cdef void finish_checksum(self) noexcept
    cdef int hops_left(self) noexcept
    cpdef void parse(self)
    cdef int _parse_4(self) noexcept
    cdef int _parse_6(self) noexcept
    cdef void _ports(self, int64_t offset) noexcept
    cdef bint _only_acknowledges(self) noexcept
    cdef void _conclude(self, int status) noexcept
    cpdef void rewrite(self) noexcept
