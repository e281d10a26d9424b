cimport cython
from libc.math cimport log2
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena
from pe_router.meters.period cimport Period

cdef int _STEPS, _BUCKETS

@cython.final
cdef class HoldUps:
    cdef Arena _arena
    cdef Period _period
    cdef double* _buckets
    cdef int64_t _last
    cdef public int64_t shortest
    @cython.locals(start=int64_t, bucket=int)
    cpdef void done(self, int64_t due, int64_t now) noexcept
