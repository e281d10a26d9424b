cimport cython
from libc.stdint cimport int64_t
from pe_hosts.flows.messages cimport Ack
from pe_hosts.flows.send_meter cimport SendMeter
from pe_router.economy.inventory cimport Inventory

cdef int64_t FIAT_MASK

cdef class Wallet:
    cdef SendMeter _meter
    cdef readonly int64_t money, fiat
    cdef int64_t _epoch, _count, _money_total, _fiat_total
    cpdef void fund(self, Inventory inventory)
    cpdef void collect(self, Ack ack)
    cpdef void fail(self, int64_t now, int64_t until)

@cython.final
cdef class Team:
    cdef readonly int64_t deposit, surrendered, resets, deposit_limit, packet_limit
    cdef readonly list members

cdef class TeamWallet(Wallet):
    cdef Team _team
    cdef bint _spends
    cdef int64_t _failed_until
    cpdef void fund(self, Inventory inventory)
    cpdef void collect(self, Ack ack)
    @cython.locals(member=TeamWallet)
    cpdef void fail(self, int64_t now, int64_t until)
