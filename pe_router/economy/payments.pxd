cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.bank cimport Bank
from pe_router.economy.trader cimport Trader

cdef int64_t _UNIT, _MAX_MONEY

@cython.final
cdef class Payments:
    cdef readonly bint charges
    cdef readonly double exchange_rate
    cdef Bank _bank
    cdef bint _has_fiat
    cdef int64_t _min_budget, _max_budget, _fiat_limit
    cdef double means(self, Trader trader) noexcept
    cdef double own_means(self, Trader trader) noexcept
    cdef bint draws_on_account(self, Trader trader) noexcept
    cdef double means_after(self, Trader payer, double amount, int64_t times) noexcept
    @cython.locals(taken=int64_t)
    cdef int64_t _rounded(self, Trader payer, double amount) noexcept
    @cython.locals(taken=int64_t)
    cdef int64_t charge(self, Trader payer, double amount, int64_t times) noexcept
    cdef void pass_on(self, int64_t amount, Trader payer, Trader payee) noexcept
    @cython.locals(treasury=int64_t, amount=int64_t)
    cdef void hand_out_fiat(self, Trader trader, int64_t waiting) noexcept
    @cython.locals(funds=int64_t)
    cdef inline int64_t funds(self, Trader trader) noexcept
    cdef inline int64_t room(self, Trader trader) noexcept
    cdef int64_t highest_price(self, Trader seller, Trader buyer) noexcept
    cdef int64_t _chargeable(self, Trader trader) noexcept
