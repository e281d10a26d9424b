from libc.stdint cimport int64_t
from pe_router.economy.trader cimport Trader

cdef class TradeObserver:
    cpdef void traded(self, Trader seller, Trader buyer, int64_t front, int64_t back, int64_t now)
    cpdef bint wants_each_trade(self, int64_t now)
    cpdef void passed(self, Trader buyer, int64_t sellers, int64_t now)
    cpdef bint wants_places(self, int64_t now)
    cpdef void saw_place(self, Trader trader)
    cpdef void charged(self, Trader payer, int64_t position, str reason, int64_t now)
