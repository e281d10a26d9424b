from libc.stdint cimport int64_t
from pe_router.economy.bank cimport Bank
from pe_router.economy.packet cimport Packet
from pe_router.economy.observer cimport TradeObserver

cdef class Discipline:
    cdef readonly object settings
    cdef readonly double ns_per_byte
    cdef readonly int64_t excess
    cdef list dropped
    cpdef void enqueue(self, Packet packet, int64_t now)
    cpdef Packet dequeue(self, int64_t now)
    cpdef Packet evict(self, Packet arriving, int64_t now)
    cpdef void served(self, Packet packet, int64_t now)
    cpdef void drop(self, Packet packet)
    cdef void attach(self, Bank bank, TradeObserver observer)
