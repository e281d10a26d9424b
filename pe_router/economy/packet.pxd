cimport cython
from libc.stdint cimport int64_t, uint64_t
from pe_router.economy.account cimport Account
from pe_router.economy.inventory cimport Inventory

@cython.final
cdef class Profile:
    cdef readonly int64_t group, traffic_class, host_delay, ahead, overdraft
    cdef readonly double weight, priority
    cdef readonly bint first_hop, last_hop, is_acknowledgement
    cdef readonly Inventory inventory
    cdef public Account account
    cdef readonly str label
    cdef public int64_t newest, packets, bytes, delay, money, seen

cdef class Packet(Inventory):
    cdef readonly int64_t size, arrival, number, propagation, waited
    cdef readonly uint64_t flow
    cdef readonly double weight, priority
    cdef readonly bint has_option, trades, ecn_capable, l4s, congested
    cdef readonly Profile profile
    cdef readonly bint queued
    cdef Packet follower
    cpdef bint mark(self) noexcept

@cython.final
cdef class Pool:
    cdef object _kind
    cdef Packet _spare
    cdef readonly list made
    @cython.locals(packet=Packet)
    cdef Packet take(self)
    cdef void give(self, Packet packet) noexcept
