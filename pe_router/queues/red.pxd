cimport cython
from libc.math cimport exp, pow
from libc.stdint cimport int64_t
from pe_router.economy.packet cimport Packet
from pe_router.queues.timed cimport TimedAqm

cdef double LEAST_MAX_P, MOST_MAX_P

cdef class Red(TimedAqm):
    cdef readonly double avg, max_p
    cdef double _min_th, _max_th, _w_q
    cdef int64_t _count, _q_time
    cdef bint _gentle, _adaptive, _ecn, _harddrop, _idle
    cdef object _waiting
    @cython.locals(forced=bint, may_mark=bint)
    cpdef void enqueue(self, Packet packet, int64_t now)
    cpdef Packet evict(self, Packet arriving, int64_t now)
    @cython.locals(packet=Packet)
    cpdef Packet dequeue(self, int64_t now)
    cpdef void served(self, Packet packet, int64_t now)
    cdef void _note_arrival(self, int64_t now)
    cdef double _weight(self)
    @cython.locals(packets=double)
    cdef double _avg_at(self, int64_t time)
    @cython.locals(p_b=double, chosen=bint)
    cdef bint _chosen(self)
    @cython.locals(avg=double, span=double)
    cdef void _update(self, int64_t time)
    cdef void _update_while_empty(self, int64_t first, int64_t updates)
