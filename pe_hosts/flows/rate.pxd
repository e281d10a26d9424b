cimport cython
from libc.math cimport log
from libc.stdint cimport int64_t
from pe_hosts.flows.flow cimport Flow
from pe_hosts.flows.messages cimport Datagram
from pe_router.economy.inventory cimport Inventory

cdef int64_t ACK_EVERY, MAX_BEHIND, MAX_LAG, _NEVER

cdef double CATCH_UP

cdef class RateFlow(Flow):
    cdef double _gap, _fraction
    cdef int64_t _next, _asked, _slack, _lag
    cdef bint _poisson
    cpdef bint ready(self, int64_t now)
    @cython.locals(lateness=int64_t, gap=double)
    cpdef void send(self, Inventory inventory, Datagram datagram, int64_t now)
    cpdef int64_t due(self, int64_t now)
    @cython.locals(whole=int64_t)
    cdef void _wait(self, double time)
