cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.bank cimport Bank
from pe_router.economy.pair_market cimport PairMarket
from pe_router.economy.packet cimport Packet
from pe_router.economy.trader cimport Trader
from pe_router.economy.observer cimport TradeObserver
from pe_router.queues.discipline cimport Discipline

cdef class Trade(Discipline):
    cdef readonly PairMarket market
    cdef dict _newest
    cdef int64_t _periods, _round_bytes, _credit
    cdef bint _keeps_order
    cdef void attach(self, Bank bank, TradeObserver observer)
    @cython.locals(newest=Packet, flow=object)
    cpdef void enqueue(self, Packet packet, int64_t now)
    cpdef void served(self, Packet packet, int64_t now)
    cpdef Packet dequeue(self, int64_t now)
    @cython.locals(newest=Packet, oldest=Packet)
    cdef Packet _oldest(self, object flow)
