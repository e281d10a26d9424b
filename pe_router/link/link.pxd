cimport cython
from libc.stdint cimport int64_t
from pe_router.economy.inventory cimport Inventory
from pe_router.economy.packet cimport Packet, Pool
from pe_router.link.capacity cimport Capacity
from pe_router.link.impairments.cell cimport Impairment
from pe_router.link.impairments.delay cimport DelaySteps
from pe_router.link.wire cimport Wire
from pe_router.meters.link_meter cimport LinkMeter
from pe_router.queues.discipline cimport Discipline

cdef int QUEUE_FULL, DISCIPLINE, LINK_LOSS, SEND_FAILED
cdef int64_t _NEVER, _NEVER_SELL, _MAX_DELAY

@cython.final
cdef class Link:
    cdef readonly LinkMeter meter
    cdef readonly Discipline discipline
    cdef readonly int64_t backlog, clock
    cdef readonly Capacity capacity
    cdef Pool _pool
    cdef Wire _wire
    cdef Packet _serving
    cdef int64_t _started, _finish, _limit, _byte_limit, _bytes, _arrivals, _stalled
    cdef double _round_seconds, _least_cost
    cdef list _impairments
    cdef DelaySteps _delay_steps
    cdef int64_t _delay, _fixed_delay

    @cython.locals(victim=Packet)
    cpdef void arrive(self, Packet packet, int64_t now)
    @cython.locals(packet=Packet)
    cpdef void advance(self, int64_t now)
    cpdef int64_t next_event(self) noexcept
    cpdef int64_t next_departure(self) noexcept
    @cython.locals(packet=Packet)
    cpdef Packet depart(self)
    cpdef void sent(self, Packet packet, int64_t now)
    cpdef void not_sent(self, Packet packet, int64_t now)
    cpdef void stall(self, int64_t start, int64_t finish)
    cdef void _count(self, Packet packet, int64_t change) noexcept
    cdef int64_t _excess(self, Packet packet) noexcept
    cdef double _fullness(self) noexcept
    cdef void _describe(self, Packet packet, int64_t now) noexcept
    cdef void _take_class_terms(self, Packet packet, Inventory terms) noexcept
    cdef double _default_weight(self, double cost) noexcept
    @cython.locals(packet=Packet)
    cdef void _serve_next(self, int64_t now)
    @cython.locals(due=int64_t, cell=Impairment)
    cdef void _transmit(self, Packet packet, int64_t now)
    cdef inline void _take_back(self, Packet packet)
    @cython.locals(packet=Packet)
    cdef inline void _collect_drops(self, int cause, int64_t now)
    cdef void _drop(self, Packet packet, int cause, int64_t now)
    @cython.locals(packet=Packet)
    cdef list _empty_queue(self)
    @cython.locals(packet=Packet)
    cpdef void change_discipline(self, object queue)
    @cython.locals(packet=Packet)
    cpdef void close(self, int64_t now)
    @cython.locals(discipline=Discipline)
    cdef Discipline _build(self, object queue)
