cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena
from pe_router.economy.inventory cimport Inventory
from pe_router.meters.counters cimport Counters
from pe_router.meters.histogram cimport Histogram
from pe_router.meters.period cimport Period

cdef int ALL_PACKETS, ALL_MONEY, ALL_FIAT, DELIVERED, REORDERED, AFTER_END, PACKETS, BYTES, MONEY
cdef int BIN_PACKETS, BIN_BYTES, BIN_DELAY, BIN_VALUE, BIN_MONEY, BIN_PRICED, BIN_PRICE, WIDTH

@cython.final
cdef class DeliveryMeter:
    cdef Arena _arena
    cdef readonly Period period
    cdef Inventory _truth
    cdef bint _detailed
    cdef Counters _counts
    cdef double* _value
    cdef double* _series
    cdef Histogram _delay
    cpdef void record(self, Inventory inventory, int64_t size, int64_t delay, int64_t now,
                      bint counted, bint reordered, bint has_worth) noexcept
