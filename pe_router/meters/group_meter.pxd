cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena
from pe_router.economy.packet cimport Packet
from pe_router.meters.counters cimport Counters
from pe_router.meters.period cimport Period
from pe_router.meters.delivery_meter cimport DeliveryMeter

cdef int PACKETS_IN, MONEY_IN, FIAT_IN, ARRIVED, DROPPED, MARKED
cdef int STRANDED, STRANDED_MONEY, STRANDED_FIAT, LEFT_BEHIND, SEND_FAILED, LONGEST_WAIT, WAIT, DELAY
cdef int OPTIONLESS, OPTIONLESS_MONEY, OPTIONLESS_VALUED, OPTIONLESS_DELAY

@cython.final
cdef class GroupMeter:
    cdef Arena _arena
    cdef Period _period
    cdef double* _totals
    cdef Counters _counts, _drops
    cdef DeliveryMeter _out
    cdef bint _is_counted(self, Packet packet, int64_t delay_until) noexcept
    cdef void arrived(self, Packet packet) noexcept
    cdef void dropped(self, Packet packet, int cause, int64_t now)
    cdef void left(self, Packet packet, int64_t now, bint reordered) noexcept
    cdef void _left_optionless(self, Packet packet, int64_t now, bint counted) noexcept
    cdef void stranded(self, Packet packet)
