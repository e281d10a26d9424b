cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.discipline cimport Discipline

cdef Py_ssize_t _LONGEST_PART

cdef class Priority(Discipline):
    cdef list _parts
    cpdef object rank(self, Packet packet)
    cpdef void enqueue(self, Packet packet, int64_t now)
    cpdef Packet dequeue(self, int64_t now)
    @cython.locals(part=list, packet=Packet, excess=int64_t)
    cpdef Packet evict(self, Packet arriving, int64_t now)
    @cython.locals(part=list)
    cdef Packet _take(self, Py_ssize_t end)
    @cython.locals(parts=list, part=list, index=Py_ssize_t)
    cdef void _insert(self, Packet packet, object rank)
