cimport cython
from libc.stdint cimport int64_t
from pe_hosts.flows.aimd cimport AimdFlow
from pe_hosts.flows.messages cimport Ack, Datagram
from pe_router.economy.inventory cimport Inventory

cdef double GAIN
cdef int64_t MIN_VIRTUAL_RTT, MAX_BURST, MARKS_MODULUS

cdef class ScalableFlow(AimdFlow):
    cdef readonly double marked_share
    cdef int64_t _next_send, _observe_to, _observe_until, _acked, _marked
    cpdef bint ready(self, int64_t now)
    cpdef int64_t due(self, int64_t now)
    @cython.locals(places=int64_t)
    cdef int64_t _room(self) noexcept
    @cython.locals(gap=double)
    cpdef void send(self, Inventory inventory, Datagram datagram, int64_t now)
    @cython.locals(marked=int64_t, marks_heard=int64_t)
    cdef void _on_ack(self, Ack ack, int64_t acked, int64_t rtt, int64_t now)
    cdef void _cut(self)
    cdef void _decrease(self, int64_t sequence)
    @cython.locals(least=double)
    cdef void _shrink(self, double factor)
    cdef void _on_timeout(self, int64_t now)
    @cython.locals(before=double, ratio=double)
    cdef void _increase(self, int64_t acked)
