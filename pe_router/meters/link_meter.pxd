cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena
from pe_router.economy.bank cimport Bank
from pe_router.economy.packet cimport Packet
from pe_router.meters.group_meter cimport GroupMeter
from pe_router.meters.period cimport Period
from pe_router.meters.trades cimport TradeMeter

cdef int SERVED_BYTES, QUEUE_AREA, STALLED, STALLS, BACKLOG, INSIDE

@cython.final
cdef class LinkMeter:
    cdef Arena _arena
    cdef readonly Period period
    cdef readonly Bank bank
    cdef readonly TradeMeter trades
    cdef object _event_log
    cdef list _groups, _classes
    cdef double* _sums
    cdef double* _queue_series
    cdef int64_t _since
    cdef GroupMeter _group(self, Packet packet)
    cdef GroupMeter _class(self, Packet packet)
    cdef void arrived(self, Packet packet)
    cdef void dropped(self, Packet packet, int cause, int64_t now)
    @cython.locals(reordered=bint)
    cdef void left(self, Packet packet, int64_t now)
    cdef void stranded(self, Packet packet, int64_t now)
    cdef void served(self, int64_t size, int64_t start, int64_t finish) noexcept
    cdef void stalled(self, int64_t start, int64_t finish)
    cdef void queue_is(self, int64_t backlog, int64_t now) noexcept
