cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.timed cimport TimedAqm

cdef class DualPi2(TimedAqm):
    cdef readonly double base_prob
    cdef double _alpha, _beta, _coupling, _c_protection, _credit
    cdef int64_t _target, _step_thresh, _prevq
    cdef bint _ecn
    cdef object _lq, _cq
    cdef void _reset_credit(self) noexcept
    cpdef void enqueue(self, Packet packet, int64_t now)
    @cython.locals(packet=Packet, contested=bint, from_lq=bint, share=double)
    cpdef Packet dequeue(self, int64_t now)
    cpdef void served(self, Packet packet, int64_t now)
    @cython.locals(above_step=bint)
    cdef bint _passes_lq(self, Packet packet, int64_t now)
    cdef bint _passes_cq(self, Packet packet) noexcept
    cdef bint _overloaded(self) noexcept
    cdef bint _chance(self, double probability) noexcept
    @cython.locals(curq=int64_t, step=double)
    cdef void _update(self, int64_t time)
    @cython.locals(head=Packet)
    cdef int64_t _head_wait(self, object queue, int64_t time)
    @cython.locals(fall=double)
    cdef void _update_while_empty(self, int64_t first, int64_t updates)
