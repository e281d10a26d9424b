cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena
from pe_router.base.rng cimport Rng
from pe_router.economy.bank cimport Bank
from pe_router.economy.packet cimport Packet
from pe_router.economy.pairing cimport Pairing
from pe_router.economy.payments cimport Payments
from pe_router.economy.posted cimport PostedPrice
from pe_router.economy.trader cimport Trader
from pe_router.economy.observer cimport TradeObserver

cdef double UNSOLD
cdef int64_t _UNIT, _NEVER_SELL

@cython.final
cdef class PairMarket:
    cdef Arena _arena
    cdef Rng _rng
    cdef Pairing _pairing
    cdef readonly PostedPrice posted
    cdef object _pairing_rule
    cdef public object price_rule
    cdef int64_t _fee
    cdef Bank _bank
    cdef Payments _payments
    cdef TradeObserver _observer
    cdef list _traders
    cdef int64_t* _finish
    cdef int64_t* _service
    cdef int64_t* _candidates
    cdef double* _prices
    cdef double* _asks
    cdef double* _bids
    cdef readonly int64_t count
    cdef int64_t _willing, _alike, _last_size, _head, _mask, _capacity
    cdef double _ns_per_byte, _seller_share, _exchange_rate
    cdef bint _within_flows

    @cython.locals(trader=Trader)
    cpdef void join(self, Packet packet)
    @cython.locals(size=int64_t, old=int64_t, new=int64_t, _=int64_t)
    cdef void _grow(self)
    @cython.locals(trader=Trader)
    cpdef Trader leave(self)
    @cython.locals(position=int64_t, _=int64_t)
    cpdef void trade(self, int64_t periods, int64_t now, double ns_per_byte)
    @cython.locals(position=int64_t, trader=Trader)
    cdef void _project(self, int64_t now)
    @cython.locals(sells=bint)
    cdef inline void _quote(self, int64_t slot, Trader trader) noexcept
    cdef int64_t _pair_by_rule(self) except -1
    @cython.locals(by_rule=bint, pairs=int64_t, pair=int64_t)
    cdef void _period(self, int64_t now)
    @cython.locals(pair=int64_t, kept=int64_t, one_size=bint, front=int64_t, back=int64_t)
    cdef int64_t _sift(self, int64_t pairs) noexcept
    @cython.locals(position=int64_t)
    cdef void _move_up(self, int64_t front, int64_t back, int64_t saving) noexcept
    @cython.locals(seller=Trader, buyer=Trader, price=int64_t, means=int64_t, room=int64_t, ask=double, bid=double, run_out=bint)
    cdef inline bint _negotiate(self, int64_t front, int64_t back, int64_t now) except -1
    @cython.locals(low=int64_t, high=int64_t)
    cdef int64_t _split(self, double ask, double bid) noexcept
    @cython.locals(rate=double, exact=double, price=int64_t, least=int64_t)
    cdef int64_t _posted_price(self, double ask, double bid, int64_t loss, bint in_fiat) except -2
    cdef int64_t _price_by_rule(self, object meeting, int64_t means, int64_t room) except -2
    @cython.locals(trader=Trader, _=int64_t, lot=int64_t, amount=int64_t)
    cdef void _hand_out_fiat(self)
