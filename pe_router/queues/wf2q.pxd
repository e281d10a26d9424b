cimport cython
from libc.stdint cimport int64_t, uint64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.discipline cimport Discipline
from pe_router.queues.longest cimport LongestFlow

@cython.final
cdef class _Flow:
    cdef uint64_t key
    cdef double weight, finish
    cdef bint fluid
    cdef readonly object packets

cdef class Wf2q(Discipline):
    cdef dict _flows
    cdef double _time, _weight, _unit_weight, _unserved
    cdef list _fluid, _unstarted, _eligible
    cdef object _order
    cdef LongestFlow _longest
    cdef int64_t _since
    @cython.locals(finish=double, needed=double, flow=_Flow)
    cdef void _serve_fluid(self, double size)
    cdef void _forget(self, _Flow flow)
    cdef void _catch_up(self, int64_t now)
    cpdef void served(self, Packet packet, int64_t now)
    cdef double _relative(self, double weight)
    @cython.locals(flow=_Flow, start=double)
    cpdef void enqueue(self, Packet packet, int64_t now)
    @cython.locals(flow=_Flow, packet=Packet, started=double)
    cpdef Packet dequeue(self, int64_t now)
    @cython.locals(own=_Flow, flow=_Flow, packet=Packet, start=double)
    cpdef Packet evict(self, Packet arriving, int64_t now)
