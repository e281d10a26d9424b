cimport cython
from libc.stdint cimport int64_t

cdef int64_t PATIENCE, SOON

@cython.final
cdef class ControlLaw:
    cdef int64_t _interval, _first_above_time, _count, _lastcount
    cdef bint _dropping
    cdef double _drop_next
    @cython.locals(delta=int64_t, recent=bint)
    cdef bint is_due(self, bint too_long, int64_t now) noexcept
    cdef bint is_overloaded(self, int64_t now) noexcept

@cython.final
cdef class WorkingTarget:
    cdef readonly int64_t time
    cdef int64_t _least, _most, _soon, _blamed_until
    cpdef void signalled(self, int64_t now)
    @cython.locals(blamed=int64_t)
    cpdef void idled(self, int64_t start, int64_t end)
