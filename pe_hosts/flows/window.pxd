cimport cython
from libc.stdint cimport int64_t
from pe_hosts.flows.flow cimport Flow
from pe_hosts.flows.in_flight cimport InFlight
from pe_hosts.flows.messages cimport Ack, Datagram
from pe_router.base.heap cimport TimeHeap
from pe_router.economy.inventory cimport Inventory

cdef int64_t _NEVER

cdef class WindowFlow(Flow):
    cdef readonly double window
    cdef InFlight _in_flight
    cdef dict _pauses, _unanswered
    cdef object _outgoing
    cdef bint _finished
    cdef TimeHeap _failures
    cdef int64_t _timeout, _least_timeout, _failed, _failure_rounds, _round
    cdef int64_t _epoch, _delivered, _given_up, _given_up_sent, _highest_acked, _forget_at
    cdef double _failure_probability
    cpdef bint ready(self, int64_t now)
    cpdef void send(self, Inventory inventory, Datagram datagram, int64_t now)
    @cython.locals(sent=int64_t, arrivals=int64_t, acked=int64_t)
    cpdef void acknowledged(self, Ack ack, int64_t now)
    @cython.locals(freed=int64_t, newest=int64_t)
    cdef int64_t _presume_delivered(self, int64_t packets, int64_t before, int64_t now)
    cdef void _note_unanswered(self, int64_t sequence, int64_t sent)
    @cython.locals(pause=int64_t)
    cdef void _fail_after(self, int64_t sequence, int64_t now)
    cpdef int64_t due(self, int64_t now)
    cdef bint _can_send(self)
    cdef bint _is_probing(self) noexcept
    cdef bint _has_room(self) noexcept
    cdef int64_t _expiry(self) noexcept
    cdef void _give_up_oldest(self)
    cdef void _on_timeout(self, int64_t now)
    cdef void _on_ack(self, Ack ack, int64_t acked, int64_t rtt, int64_t now)
    cdef void _on_late_ack(self, Ack ack, int64_t now)
