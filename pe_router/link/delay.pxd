cimport cython
from libc.stdint cimport int64_t

@cython.final
cdef class DelaySteps:
    cdef list _starts, _delays
    cdef int64_t _lap, _delay, _next_change
    cpdef int64_t at(self, int64_t now)
    cdef void _enter(self, int64_t now)
