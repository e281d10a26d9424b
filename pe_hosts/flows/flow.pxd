from libc.stdint cimport int64_t
from pe_hosts.flows.activity cimport Activity
from pe_hosts.flows.messages cimport Ack, Datagram
from pe_hosts.flows.send_meter cimport SendMeter
from pe_hosts.flows.wallet cimport Wallet
from pe_router.base.rng cimport Rng
from pe_router.economy.inventory cimport Inventory

cdef class Flow:
    cdef readonly object spec
    cdef readonly int64_t member, transfer, sequence
    cdef readonly SendMeter meter
    cdef readonly Wallet wallet
    cdef public object route
    cdef int64_t alarm, later_alarm, _session
    cdef Activity _activity
    cdef Inventory _inventory
    cdef Rng _rng
    cpdef bint ready(self, int64_t now)
    cpdef void send(self, Inventory inventory, Datagram datagram, int64_t now)
    cpdef void acknowledged(self, Ack ack, int64_t now)
    cpdef int64_t due(self, int64_t now)
