cimport cython
from libc.stdint cimport int64_t

cdef int64_t PATIENCE

@cython.final
cdef class ControlLaw:
    cdef int64_t _interval, _first_above_time, _count, _lastcount
    cdef bint _dropping
    cdef double _drop_next
    @cython.locals(delta=int64_t, recent=bint)
    cdef bint is_due(self, bint too_long, int64_t now) noexcept
    cdef bint is_overloaded(self, int64_t now) noexcept
