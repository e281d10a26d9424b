cimport cython
from libc.stdint cimport int64_t
from pe_hosts.flows.messages cimport Datagram
from pe_router.base.arena cimport Arena
from pe_router.economy.inventory cimport Inventory

cdef int PACKETS, BYTES, DELAY, MONEY, VALUE, REORDERED, EXPECTED, JITTER, TRANSIT, WIDTH

@cython.final
cdef class StreamMeter:
    cdef Arena _arena
    cdef double* _rows
    cdef readonly int64_t streams, first_measured, last_measured
    @cython.locals(row=int64_t, transit=double, change=double)
    cpdef void record(self, Inventory inventory, Datagram datagram, int64_t size, int64_t now)
    @cython.locals(stream=int64_t, row=int64_t, column=int, timed=int64_t, sums=double[8])
    cpdef dict read(self, bint measured, int64_t first, int64_t end)
