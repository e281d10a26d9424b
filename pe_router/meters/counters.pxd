cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena

@cython.final
cdef class Counters:
    cdef Arena _arena
    cdef readonly tuple names
    cdef int64_t* values
