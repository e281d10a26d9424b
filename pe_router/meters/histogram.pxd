cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena

cdef extern from *:
    int leading_zeros "__builtin_clzll"(unsigned long long value) noexcept

cdef int COUNT, MEAN, SQUARES, LOWEST, HIGHEST
cdef int64_t LIMIT

@cython.final
cdef class Histogram:
    cdef Arena _arena
    cdef double* _moments
    cdef double* _buckets
    cpdef void add(self, int64_t value) noexcept
    @cython.locals(shift=int64_t)
    cdef int64_t _bucket(self, int64_t value) noexcept
