cimport cython
from libc.stdint cimport int64_t
from pe_router.base.rng cimport Rng
from pe_router.queues.discipline cimport Discipline

cdef class TimedAqm(Discipline):
    cdef int64_t _period, _next_update, _bytes, _mtu
    cdef Rng _rng
    @cython.locals(updates=int64_t)
    cdef void _run_timer(self, int64_t now)
    cdef void _update(self, int64_t time)
    cdef void _update_while_empty(self, int64_t first, int64_t updates)
