cimport cython
from libc.stdint cimport int64_t

@cython.final
cdef class Period:
    cdef readonly int64_t begin, end, bins, bin_width
    cdef int64_t _bin
    cpdef bint starts_in(self, int64_t time) noexcept
    cpdef bint ends_in(self, int64_t time) noexcept
    cpdef int64_t overlap(self, int64_t start, int64_t finish) noexcept
    cpdef int64_t bin(self, int64_t time) noexcept
