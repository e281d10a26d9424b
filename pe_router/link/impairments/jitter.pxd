cimport cython
from libc.stdint cimport int64_t
from pe_router.base.rng cimport Rng
from pe_router.economy.packet cimport Packet
from pe_router.link.impairments.cell cimport Impairment

cdef class Jitter(Impairment):
    cdef Rng _rng
    cdef int64_t _bound, _span, _start
    cdef double _phase, _turn
    cdef bint _reorder
    cpdef int64_t cross(self, Packet packet, int64_t now, int64_t due)
    @cython.locals(spans=int64_t, phase=double)
    cdef int64_t _at(self, int64_t now)
