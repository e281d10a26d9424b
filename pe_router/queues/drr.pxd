cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.discipline cimport Discipline
from pe_router.queues.longest cimport LongestFlow

@cython.final
cdef class _Flow:
    cdef public double weight, deficit
    cdef readonly object packets

cdef class Drr(Discipline):
    cdef readonly dict _flows
    cdef readonly object _active_list
    cdef list _spare
    cdef bint _in_turn
    cdef double _least_weight
    cdef int64_t _least_quantum
    cdef LongestFlow _longest
    @cython.locals(flow=_Flow)
    cpdef void enqueue(self, Packet packet, int64_t now)
    @cython.locals(flow=_Flow, first=Packet)
    cpdef Packet dequeue(self, int64_t now)
    cpdef double _quantum(self, _Flow flow)
    @cython.locals(packet=Packet)
    cdef Packet _send_from(self, _Flow flow)
    cpdef void served(self, Packet packet, int64_t now)
    @cython.locals(own=_Flow, flow=_Flow)
    cpdef Packet evict(self, Packet arriving, int64_t now)
