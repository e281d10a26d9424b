from libc.stdint cimport int64_t, uint8_t
from pe_router.economy.packet cimport Pool
from pe_router.wire.frame cimport Frame

cdef enum:
    BATCH = 64

cdef class Intake:
    cdef readonly int fd
    cdef readonly list frames
    cdef readonly Pool pool
    cpdef bint read(self)
    cdef Frame keep(self, const uint8_t* data, int64_t size, int interface, int64_t stamp)
    cdef void give_back(self, Frame frame) noexcept
