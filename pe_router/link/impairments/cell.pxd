from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet

cdef class Impairment:
    cpdef int64_t cross(self, Packet packet, int64_t now, int64_t due)
