cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.link.impairments.cell cimport Impairment

@cython.final
cdef class DelaySteps:
    cdef list _starts, _delays
    cdef int64_t _lap, _delay, _next_change
    cpdef int64_t at(self, int64_t now)
    cdef void _enter(self, int64_t now)

cdef class ChangingDelay(Impairment):
    cdef DelaySteps _steps
    cdef int64_t _mean, _last_due
    cdef bint _reorder
    cpdef int64_t cross(self, Packet packet, int64_t now, int64_t due)
