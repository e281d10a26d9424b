cimport cython
from libc.stdint cimport int64_t
from pe_router.base.rng cimport Rng

@cython.final
cdef class Jitter:
    cdef Rng _rng
    cdef int64_t _bound, _span, _start
    cdef double _phase, _turn
    cdef bint _reorder
    @cython.locals(spans=int64_t, phase=double)
    cpdef int64_t at(self, int64_t now)
