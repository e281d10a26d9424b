cimport cython
from libc.stdint cimport int64_t

@cython.final
cdef class Account:
    cdef readonly int64_t credit
    cdef int64_t _limit, _forgiven
    cdef double _allowance
    @cython.locals(due=int64_t)
    cpdef void accrue(self, int64_t now) noexcept
    cpdef void pay(self, int64_t amount) noexcept
