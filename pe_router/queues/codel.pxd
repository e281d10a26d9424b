cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.discipline cimport Discipline

@cython.final
cdef class Backlog:
    cdef readonly int64_t maxpacket, bytes

cdef class CodelQueue:
    cdef Discipline _owner
    cdef Backlog _backlog
    cdef readonly object packets
    cdef readonly int64_t bytes
    cdef int64_t _target, _interval, _first_above_time, _count, _lastcount
    cdef double _drop_next
    cdef bint _ecn, _dropping
    cpdef void push(self, Packet packet)
    @cython.locals(packet=Packet)
    cpdef Packet pop(self)
    @cython.locals(packet=Packet, ok_to_drop=bint)
    cpdef Packet dequeue(self, int64_t now)
    @cython.locals(packet=Packet, sojourn_time=int64_t)
    cdef tuple _dodequeue(self, int64_t now)
    @cython.locals(delta=int64_t, recent=bint)
    cdef Packet _start_dropping(self, Packet packet, int64_t now)
    @cython.locals(following=Packet, ok_to_drop=bint)
    cdef Packet _go_on_dropping(self, Packet packet, int64_t now)
    cpdef double _control_law(self, double time)

cdef class Codel(Discipline):
    cdef public CodelQueue _queue
    cpdef void enqueue(self, Packet packet, int64_t now)
    cpdef Packet dequeue(self, int64_t now)
