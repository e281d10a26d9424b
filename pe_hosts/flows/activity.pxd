cimport cython
from libc.stdint cimport int64_t

cdef int64_t _NEVER

@cython.final
cdef class Activity:
    cdef int64_t _start, _stop, _on, _off
    cpdef int64_t resumes(self, int64_t now)
    cpdef int64_t pauses(self, int64_t now)
