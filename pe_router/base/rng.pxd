cimport cython
from libc.stdint cimport int64_t, uint64_t

cdef uint64_t STEP, MIX_1, MIX_2

cdef uint64_t _mix(uint64_t z) noexcept

@cython.final
cdef class Rng:
    cdef uint64_t _state
    cdef uint64_t bits(self) noexcept
    @cython.locals(index=int64_t, state=uint64_t)
    cdef void fill(self, int64_t* words, int64_t count) noexcept
    @cython.locals(high=uint64_t)
    cpdef int64_t below(self, int64_t bound) noexcept
    cpdef double uniform(self) noexcept
