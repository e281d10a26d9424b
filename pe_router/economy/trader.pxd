cimport cython
from libc.stdint cimport int64_t, uint64_t
from pe_router.economy.account cimport Account
from pe_router.economy.inventory cimport Inventory
from pe_router.economy.packet cimport Packet

@cython.final
cdef class Trader(Inventory):
    cdef readonly Packet packet
    cdef readonly Account account
    cdef readonly int64_t size, origin, number, group, overdraft
    cdef readonly uint64_t flow
    cdef readonly bint trades
    cdef int64_t _first_fiat
    cdef double _exchange_rate
    cdef void represent(self, Packet packet, double exchange_rate) noexcept
    cpdef double worth(self) noexcept
    cpdef double unit_price(self, int64_t delay) noexcept
    cpdef double top_price(self, int64_t delay) noexcept
    cpdef double cost_of_loss(self, int64_t delay, int64_t loss) noexcept
    cpdef double worth_of_gain(self, int64_t delay, int64_t gain) noexcept
    cdef double _slope(self, int64_t delay) noexcept
    cdef double _price_of_pace(self, int64_t delay) noexcept
    cdef void receive(self, int64_t amount) noexcept
