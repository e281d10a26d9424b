cimport cython
from libc.stdint cimport int64_t, uint32_t
from pe_router.base.arena cimport Arena
from pe_router.base.rng cimport Rng

cdef int64_t _LEAST_PIPELINE

@cython.locals(other=int64_t)
cdef void _draw_partner(int64_t* order, int64_t slot, int64_t count, uint32_t bits) noexcept

cdef class Pairing:
    cdef Arena _arena
    cdef Rng _rng
    cdef int64_t* order
    cdef int64_t* _words
    cdef int64_t _capacity, _count, served
    @cython.locals(slot=int64_t, other=int64_t, word=int64_t)
    cdef int64_t shuffle(self, int64_t count) noexcept

cdef class PipelinedPairing(Pairing):
    cdef int64_t* _rows
    cdef int64_t _size, _tick
    @cython.locals(size=int64_t, cell=int64_t, _=int64_t)
    cdef void _fill(self, int64_t count) noexcept
    @cython.locals(slot=int64_t, filled=int64_t, row=int64_t)
    cdef int64_t shuffle(self, int64_t count) noexcept
    @cython.locals(row=int64_t, step=int64_t, here=int64_t, there=int64_t, size=int64_t)
    cdef void _step(self) noexcept

cdef class NeighbourPairing(Pairing):
    cdef int64_t _periods
    @cython.locals(first=int64_t, place=int64_t)
    cdef int64_t shuffle(self, int64_t count) noexcept
