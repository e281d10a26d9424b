cimport cython
from libc.stdint cimport int64_t

cdef int64_t _CATCH_UP, _LONGEST

@cython.final
cdef class Lag:
    cdef int64_t _length, _since
    @cython.locals(left=int64_t)
    cdef int64_t at(self, int64_t due) noexcept
    cdef void begin(self, int64_t due, int64_t now) noexcept
