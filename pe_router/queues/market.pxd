cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.auction cimport Auction, RoomAuction, TimeAuction
from pe_router.economy.bank cimport Bank
from pe_router.economy.observer cimport TradeObserver
from pe_router.economy.packet cimport Packet
from pe_router.economy.payments cimport Payments
from pe_router.economy.places cimport Place, Places
from pe_router.queues.control_law cimport ControlLaw, WorkingTarget
from pe_router.queues.discipline cimport Discipline

cdef int64_t CEILING

cdef class MarketQueue(Discipline):
    cdef readonly Auction auction
    cdef Places _places
    cdef TimeAuction _time
    cdef RoomAuction _room
    cdef Bank _bank
    cdef Payments _payments
    cdef ControlLaw _law
    cdef WorkingTarget _target
    cdef Packet _evictor
    cdef double _evictor_paid
    cdef int64_t _maxpacket, _busy_until, _idle_since
    cdef bint _trades, _by_value, _controls, _ecn
    cdef void attach(self, Bank bank, TradeObserver observer)
    @cython.locals(place=Place)
    cpdef void enqueue(self, Packet packet, int64_t now)
    @cython.locals(place=Place)
    cdef Place _place_for(self, Packet packet)
    @cython.locals(place=Place, victim=Place, cheapest=Place)
    cpdef Packet evict(self, Packet arriving, int64_t now)
    @cython.locals(packet=Packet, service=int64_t)
    cpdef Packet dequeue(self, int64_t now)
    cpdef void served(self, Packet packet, int64_t now)
    cdef bint _is_longer_than(self, int64_t time)
    @cython.locals(place=Place, packet=Packet, may_mark=bint)
    cdef void _control(self, int64_t now)
    @cython.locals(place=Place)
    cdef Place _victim(self, int64_t now)
