cimport cython
from libc.stdint cimport int64_t, uint64_t
from pe_router.economy.account cimport Account
from pe_router.economy.payments cimport Payments
from pe_router.economy.places cimport Place, Stretch
from pe_router.economy.trader cimport Trader

cdef int64_t _NEVER
cdef frozenset _NO_ACCOUNT
cdef double _NO_LIMIT, _VARIES

cdef double _credit(Account account) noexcept

@cython.final
cdef class Survey:
    cdef double ns_per_byte
    cdef readonly int64_t looks
    cdef Payments _payments
    cdef double price_of_margin(self, Trader trader) noexcept
    cdef uint64_t value_key(self, Trader trader) noexcept
    @cython.locals(least=double)
    cdef double least_credit(self, Stretch stretch) except -1
    @cython.locals(most=double)
    cdef double most_credit(self, Stretch stretch) except -1
    @cython.locals(part=Stretch, is_first=bint)
    cdef void update(self, Stretch stretch, int64_t now)
    @cython.locals(trader=Trader)
    cdef void _of_money(self, Place place)
    @cython.locals(trader=Trader)
    cdef void _of_time(self, Place place) noexcept
    @cython.locals(trader=Trader, means=double, life=double, lasts=int64_t)
    cdef void _of_room(self, Place place, int64_t now) noexcept
    cdef void _begin(self, Stretch stretch, Stretch first) noexcept
    cdef void _extend(self, Stretch stretch, Stretch part)
