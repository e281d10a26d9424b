from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena
from pe_router.economy.trader cimport Trader
from pe_router.economy.observer cimport TradeObserver
from pe_router.meters.counters cimport Counters
from pe_router.meters.period cimport Period

cdef int ALL_TRADES, COUNT, FIAT_PAID, SNAPSHOTS, NOTED, MAX_SNAPSHOTS, MAX_PLACES, MAX_NOTED

cdef class TradeMeter(TradeObserver):
    cdef Arena _arena
    cdef Period _period
    cdef public object event_log
    cdef int64_t _groups, _snapshot_time, _trade_time, _place
    cdef bint _is_measured
    cdef Counters _counts
    cdef int64_t* _used
    cdef int64_t* _paid
    cdef int64_t* _places
    cdef int64_t* _noted
    cpdef void traded(self, Trader seller, Trader buyer, int64_t front, int64_t back, int64_t now)
    cdef void _note(self, Trader seller, Trader buyer, int64_t front, int64_t back, int64_t now)
    cpdef bint wants_each_trade(self, int64_t now)
    cpdef void passed(self, Trader buyer, int64_t sellers, int64_t now)
    cpdef bint wants_places(self, int64_t now)
    cpdef void saw_place(self, Trader trader)
    cpdef void charged(self, Trader payer, int64_t position, str reason, int64_t now)
