cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena
from pe_router.base.heap cimport TimeHeap

@cython.final
cdef class Wire:
    cdef TimeHeap _overtaking
    cdef Arena _arena
    cdef int64_t* _times
    cdef list _packets
    cdef int64_t _head, _count, _latest, _room
    cdef readonly int64_t first
    @cython.locals(slot=int64_t)
    cpdef void push(self, int64_t time, object packet)
    cpdef object pop(self)
    @cython.locals(slot=int64_t)
    cdef void _grow(self)
