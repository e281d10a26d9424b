cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena
from pe_router.meters.period cimport Period

cdef int WINDOW, WINDOW_TIME, RTT, RTT_SAMPLES, RETRANSMITS, WIDTH

@cython.final
cdef class SendSeries:
    cdef Arena _arena
    cdef Period _period
    cdef double* _sums
    cpdef void window(self, double packets, int64_t held_for, int64_t now) noexcept
    cpdef void round_trip(self, int64_t time, int64_t now) noexcept
    cpdef void retransmitted(self, int64_t packets, int64_t now) noexcept
    cdef void _add(self, int column, double amount, int64_t now) noexcept
    cdef list _column(self, int column)
