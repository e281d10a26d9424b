cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.codel cimport Backlog, CodelQueue
from pe_router.queues.discipline cimport Discipline

cdef class _FlowQueue(CodelQueue):
    cdef int64_t deficit
    cdef bint active

cdef class FqCodel(Discipline):
    cdef public int64_t _quantum
    cdef object _seed, _new_flows, _old_flows
    cdef Backlog _backlog
    cdef dict _queues
    @cython.locals(queue=_FlowQueue)
    cdef _FlowQueue _queue_of(self, Packet packet)
    @cython.locals(queue=_FlowQueue)
    cpdef void enqueue(self, Packet packet, int64_t now)
    @cython.locals(queue=_FlowQueue, packet=Packet)
    cpdef Packet dequeue(self, int64_t now)
    cpdef void served(self, Packet packet, int64_t now)
    @cython.locals(fattest=_FlowQueue, queue=_FlowQueue, most=int64_t, to_drop=int64_t)
    cpdef Packet evict(self, Packet arriving, int64_t now)
