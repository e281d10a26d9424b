cimport cython
from libc.stdint cimport int64_t, uint64_t
from pe_router.economy.trader cimport Trader

cdef Py_ssize_t MOST_PARTS
cdef int64_t STALE
cdef double _NONE

@cython.final
cdef class Least:
    cdef double number, of_others
    cdef uint64_t key
    cdef void start(self, double number, uint64_t key) noexcept
    cdef void add(self, Least more) noexcept
    cdef double without(self, uint64_t key) noexcept

cdef class Stretch:
    cdef Stretch parent
    cdef list parts
    cdef int64_t count, good_until, least_size, most_size, service, all_in_time, any_in_time
    cdef double ns_per_byte, least_means, most_means, bid_factor, early_cost, late_cost
    cdef double least_value, least_paid
    cdef bint alike, trades, marked
    cdef frozenset accounts
    cdef Least cleared_by_flow, cleared_by_value
    @cython.locals(stretch=Stretch)
    cdef void changed(self) noexcept
    cdef bint holds(self, Stretch other) noexcept

@cython.final
cdef class Place(Stretch):
    cdef readonly Trader trader
    cdef double paid_for_room, cleared
    cdef Place earlier, later

@cython.final
cdef class Places:
    cdef Stretch whole
    cdef int64_t bytes
    cdef dict _newest
    cdef list _spare
    cdef Place newest_of(self, uint64_t flow)
    @cython.locals(stretch=Stretch)
    cdef Place end(self, Py_ssize_t side)
    @cython.locals(stretch=Stretch)
    cpdef list front(self, int64_t most)
    @cython.locals(parent=Stretch)
    cdef void insert(self, Place place, Place ahead)
    @cython.locals(stretch=Stretch, parent=Stretch)
    cdef void remove(self, Place place)
    @cython.locals(stretch=Stretch)
    cdef void _count(self, Place place, int64_t change) noexcept
    @cython.locals(index=Py_ssize_t)
    cdef Py_ssize_t _index(self, Stretch parent, Stretch part) except -1
    @cython.locals(parent=Stretch, back=Stretch)
    cdef void _split(self, Stretch stretch)
    @cython.locals(stretch=Stretch, part=Stretch)
    cdef Stretch _new(self, list parts)
