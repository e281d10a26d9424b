cimport cython
from libc.stdint cimport int64_t, uint64_t
from pe_router.economy.observer cimport TradeObserver
from pe_router.economy.packet cimport Packet
from pe_router.economy.payments cimport Payments
from pe_router.economy.places cimport Least, Place, Places, Stretch
from pe_router.economy.survey cimport Survey
from pe_router.economy.trader cimport Trader

cdef double _MARGIN

@cython.final
cdef class Auction:
    cdef readonly Places places
    cdef readonly Survey survey
    cdef readonly Payments payments
    cdef readonly TradeObserver observer
    cdef list _spare
    cdef bint _by_cost
    @cython.locals(place=Place)
    cdef Place place_for(self, Packet packet)
    cdef void join(self, Place place)
    @cython.locals(trader=Trader, packet=Packet)
    cdef Packet leave(self, Place place)
    cdef double charge(self, Place payer, double amount, int64_t position, str reason, int64_t now)

@cython.final
cdef class TimeAuction:
    cdef Auction _auction
    cdef Places _places
    cdef Survey _survey
    cdef Payments _payments
    cdef TradeObserver _observer
    cdef double _compensation
    cdef Place _newcomer, _holder, _leader
    cdef int64_t _now, _loss, _finish, _ahead
    cdef bint _in_time, _one_by_one
    @cython.locals(places=Places, place=Place, buyer=Trader, loss=int64_t, length=int64_t, in_time=bint)
    cdef void join(self, Place newcomer, int64_t now, int64_t start, double ns_per_byte)
    @cython.locals(index=Py_ssize_t, part=Stretch)
    cdef void _pass(self, Stretch stretch)
    @cython.locals(newcomer=Place, buyer=Trader, seller=Trader, gain=int64_t, paid=int64_t, share=int64_t)
    cdef void _meet(self, Place holder)
    @cython.locals(newcomer=Place, buyer=Trader, is_paid=bint, delay=int64_t, gain=int64_t, price=double)
    cdef bint _pass_at_once(self, Stretch stretch) except -1
    @cython.locals(start=int64_t, cost=double, worth=double, ask=double)
    cdef double _common_ask(self, Stretch stretch) except -2
    cdef double _offer(self, Place place, double worth) noexcept
    cdef double _price(self, Trader buyer, int64_t delay, bint in_time) noexcept
    cdef double _cost(self, Trader trader, int64_t delay, int64_t loss) noexcept
    @cython.locals(own=Trader, other=Trader)
    cdef void _follow(self, Place newcomer, Place leader, int64_t finish) noexcept

@cython.final
cdef class RoomAuction:
    cdef Auction _auction
    cdef Places _places
    cdef Survey _survey
    cdef Payments _payments
    cdef Place _found
    cdef double _least, _price
    cdef bint _marked
    cdef uint64_t _flow, _key
    cdef int64_t _now
    @cython.locals(trader=Trader)
    cdef double value(self, Place place, int64_t now) noexcept
    @cython.locals(whole=Stretch)
    cdef Place cheapest(self, int64_t now)
    @cython.locals(part=Stretch, value=double, by_credit=double, marked=bint)
    cdef void _seek(self, Stretch stretch)
    cdef bint _wins_tie(self, bint marked) noexcept
    @cython.locals(whole=Stretch)
    cdef void charge(self, Place victim, Place arrival, int64_t now)
    @cython.locals(part=Stretch, by_flow=Least, by_value=Least)
    cdef void _collect(self, Stretch stretch, int64_t position)
    @cython.locals(trader=Trader, due=double)
    cdef void _charge(self, Place place, int64_t position)
