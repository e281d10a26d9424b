cimport cython
from libc.stdint cimport int64_t

cdef int64_t MTU, MS

cdef class Capacity:
    cdef readonly double ns_per_byte
    @cython.locals(service=int64_t)
    cpdef int64_t finish(self, int64_t start, int64_t size)

cdef class Schedule(Capacity):
    cdef list _starts, _rates
    cdef int64_t _step, _next_change
    cdef double _rate
    @cython.locals(bits=double, room=double)
    cpdef int64_t finish(self, int64_t start, int64_t size)
    cdef void _enter(self, int64_t step)

cdef class Trace(Capacity):
    cdef object _times
    cdef int64_t _length, _lap, _chance, _left
    cpdef int64_t finish(self, int64_t start, int64_t size)
    @cython.locals(offset=int64_t)
    cdef int64_t _time(self, int64_t chance)

cdef class RateLog(Capacity):
    cdef list _starts, _rates, _bits
    cdef int64_t _lap, _next_change
    cdef double _rate
    @cython.locals(bits=double, end=int64_t)
    cpdef int64_t finish(self, int64_t start, int64_t size)
