cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.timed cimport TimedAqm

cdef double MARK_ECNTH, MOST_PROB, NEGLIGIBLE
cdef int64_t LONG_QDELAY

cdef class Pie(TimedAqm):
    cdef readonly double drop_prob
    cdef double _alpha, _beta, _accu_prob
    cdef int64_t _target, _max_burst, _burst_allowance, _qdelay, _qdelay_old
    cdef bint _ecn
    cdef object _waiting
    cpdef void enqueue(self, Packet packet, int64_t now)
    @cython.locals(calm=bint)
    cdef bint _drop_early(self) noexcept
    cpdef Packet evict(self, Packet arriving, int64_t now)
    @cython.locals(packet=Packet)
    cpdef Packet dequeue(self, int64_t now)
    @cython.locals(error=int64_t, growth=int64_t, step=double)
    cdef void _update(self, int64_t time)
    cdef double _damping(self) noexcept
    cdef void _update_while_empty(self, int64_t first, int64_t updates)
