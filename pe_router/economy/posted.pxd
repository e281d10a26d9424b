cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena

cdef int64_t STEPS_TO_DOUBLE, STEPS, MEETINGS_A_REVIEW
cdef double LOWEST, KEPT, NEAR_THE_BEST

@cython.final
cdef class PostedPrice:
    cdef readonly double price
    cdef bint _is_fixed
    cdef Arena _arena
    cdef double* _rises
    cdef int64_t _meetings, _next_review
    cpdef void note(self, double ask, double bid, int64_t loss)
    @cython.locals(doublings=double, step=int64_t)
    cdef int64_t _step_above(self, double price)
    @cython.locals(step=int64_t, best=double, surplus=double)
    cdef void _review(self) noexcept
