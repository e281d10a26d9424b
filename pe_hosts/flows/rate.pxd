cimport cython
from libc.math cimport log
from libc.stdint cimport int64_t
from pe_hosts.flows.flow cimport Flow
from pe_hosts.flows.lag cimport Lag
from pe_hosts.flows.messages cimport Datagram
from pe_hosts.flows.timing_noise cimport Drift
from pe_router.economy.inventory cimport Inventory

cdef int64_t ACK_EVERY, MAX_BEHIND, _NEVER

cdef class RateFlow(Flow):
    cdef double _gap, _fraction
    cdef int64_t _next, _asked
    cdef Lag _lag
    cdef Drift _drift
    cdef bint _poisson
    cpdef bint ready(self, int64_t now)
    @cython.locals(due=int64_t)
    cpdef void send(self, Inventory inventory, Datagram datagram, int64_t now)
    cpdef int64_t due(self, int64_t now)
    cdef double _draw_gap(self)
    @cython.locals(whole=int64_t)
    cdef void _wait(self, double time)
