cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.observer cimport TradeObserver
from pe_router.economy.packet cimport Packet
from pe_router.economy.payments cimport Payments
from pe_router.economy.trader cimport Trader

cdef double _MARGIN

@cython.final
cdef class Place:
    cdef readonly Trader trader
    cdef double bid_factor, paid_for_room

@cython.final
cdef class Auction:
    cdef readonly list places
    cdef readonly int64_t bytes
    cdef list _spare
    cdef Payments _payments
    cdef TradeObserver _observer
    cdef bint _by_cost
    cdef double _compensation
    @cython.locals(place=Place)
    cdef Place join(self, Packet packet)
    @cython.locals(place=Place, trader=Trader, packet=Packet)
    cdef Packet leave(self, Py_ssize_t position)
    @cython.locals(
        position=Py_ssize_t, newcomer=Place, holder=Place, place=Place, buyer=Trader, seller=Trader,
        loss=int64_t, gain=int64_t, finish=int64_t, paid=int64_t, length=int64_t, share=int64_t,
        in_time=bint,
    )
    cdef void bid_for_time(self, int64_t now, int64_t start, double ns_per_byte)
    cdef double _offer(self, Place place, double worth) noexcept
    cdef double _price(self, Trader buyer, int64_t delay, bint in_time) noexcept
    cdef double _price_of_margin(self, Trader trader) noexcept
    cdef double _cost(self, Trader trader, int64_t delay, int64_t loss) noexcept
    @cython.locals(own=Trader, other=Trader)
    cdef void _follow(self, Place newcomer, Place leader, int64_t finish) noexcept
    @cython.locals(
        position=Py_ssize_t, found=Py_ssize_t, place=Place, least=double, value=double,
        marked=bint, found_marked=bint,
    )
    cdef Py_ssize_t cheapest(self, int64_t now)
    @cython.locals(trader=Trader)
    cdef double value_of_room(self, Place place, int64_t now) noexcept
    @cython.locals(victim=Place, place=Place, loser=Trader, trader=Trader, tied=bint, price=double)
    cdef void charge_for_room(self, Py_ssize_t position, int64_t now)
    cdef double _charge(self, Trader payer, double amount, int64_t position, str reason, int64_t now)
