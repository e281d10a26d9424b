from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.discipline cimport Discipline

cdef class Priority(Discipline):
    cdef public list _waiting
    cpdef object rank(self, Packet packet)
    cpdef void enqueue(self, Packet packet, int64_t now)
    cpdef Packet dequeue(self, int64_t now)
    cpdef Packet evict(self, Packet arriving, int64_t now)
    cdef void _insert(self, Packet packet, object rank)
