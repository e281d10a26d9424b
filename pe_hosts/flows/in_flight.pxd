cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena

cdef int64_t DONE, PRESUMED

@cython.final
cdef class InFlight:
    cdef Arena _arena
    cdef int64_t* _sent
    cdef readonly int64_t count, oldest
    cdef int64_t _next, _mask
    @cython.locals(sequence=int64_t)
    cdef void add(self, int64_t now)
    cdef int64_t remove(self, int64_t sequence) noexcept
    @cython.locals(sequence=int64_t)
    cdef int64_t newest_before(self, int64_t before) noexcept
    cdef int64_t presume(self, int64_t sequence) noexcept
    cdef bint was_presumed(self, int64_t sequence) noexcept
    cdef int64_t oldest_sent(self) noexcept
