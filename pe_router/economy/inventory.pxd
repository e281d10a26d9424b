from libc.stdint cimport int64_t

cdef class Inventory:
    cdef readonly int64_t max_value, deadline, ask_percent, bid_percent
    cdef readonly double delay_cost, exponent
    cdef readonly bint window_based, pays_fiat, hard_deadline, linear
    cdef public int64_t budget, price, fiat, delay
    cdef public bint surrenders
    cpdef void declare(self, object terms)
    cpdef void copy_from(self, Inventory other) noexcept
    cpdef double value(self, int64_t delay) noexcept
    cdef double _used_up(self, int64_t delay) noexcept
