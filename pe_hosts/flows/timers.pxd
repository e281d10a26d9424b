cimport cython
from libc.stdint cimport int64_t
from pe_hosts.flows.flow cimport Flow
from pe_router.base.heap cimport TimeHeap

cdef int64_t _NEVER

@cython.final
cdef class Timers:
    cdef TimeHeap _alarms
    cdef int64_t _cancelled
    cpdef void wake(self, Flow flow, int64_t time)
    @cython.locals(alarms=TimeHeap, time=int64_t)
    cpdef void cancel(self, Flow flow)
    cpdef int64_t first(self)
    @cython.locals(flow=Flow)
    cpdef Flow take(self, int64_t now)
