cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.priority cimport Priority

cdef class Smith(Priority):
    cdef dict _ranks
    cdef list _spare
    @cython.locals(rank=double)
    cpdef object rank(self, Packet packet)
    cpdef void enqueue(self, Packet packet, int64_t now)
    @cython.locals(packet=Packet)
    cpdef Packet dequeue(self, int64_t now)
    @cython.locals(packet=Packet)
    cpdef Packet evict(self, Packet arriving, int64_t now)
    cdef void _forget_if_empty(self, object flow)
