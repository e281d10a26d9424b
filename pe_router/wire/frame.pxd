cimport cython
from libc.stdint cimport int64_t, uint8_t
from pe_router.economy.packet cimport Packet

cdef enum:
    # A frame's status, after the three in codec.pxd:
    FRAGMENT = 3
    TRUNCATED = 4

@cython.final
cdef class Frame(Packet):
    cdef uint8_t* data
    cdef int64_t _room, _body
    cdef readonly int status, version, protocol, source_port, port, dscp
    cdef int interface
    cdef int64_t stamp, due
    cdef void fill(self, const uint8_t* data, int64_t size)
    cdef void extend(self, const uint8_t* data, int64_t size)
    cdef int hops_left(self) noexcept
    cpdef void parse(self)
    cdef int _parse_4(self) noexcept
    cdef int _parse_6(self) noexcept
    cdef void _ports(self, int64_t offset) noexcept
    cdef void _conclude(self, int status) noexcept
    cpdef void rewrite(self) noexcept
