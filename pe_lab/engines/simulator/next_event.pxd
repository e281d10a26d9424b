cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena

@cython.final
cdef class NextEvents:
    cdef Arena _arena
    cdef int64_t* _times
    cdef int64_t _leaves
    cdef void set(self, int64_t link, int64_t time) noexcept
    cdef int64_t first(self) noexcept
    @cython.locals(node=int64_t)
    cdef int64_t first_link(self) noexcept
