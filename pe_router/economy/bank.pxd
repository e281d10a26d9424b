cimport cython
from libc.stdint cimport int64_t
from pe_router.base.arena cimport Arena
from pe_router.economy.account cimport Account
from pe_router.economy.packet cimport Packet

cdef int FEES, CONFISCATED, FORFEITED, CLASSES, TREASURY

@cython.final
cdef class Bank:
    cdef Arena _arena
    cdef int64_t* _held
    cdef readonly object rules
    cdef readonly dict accounts
    cdef int64_t _entry_fee, _min_budget
    cdef bint _confiscates
    @cython.locals(account=Account)
    cdef void screen(self, Packet packet) noexcept
    @cython.locals(fee=int64_t, account=Account)
    cdef void admit(self, Packet packet, double load) noexcept
    cdef void release(self, Packet packet) noexcept
    cdef void settle(self, Packet packet) noexcept
    cdef void forfeit(self, Packet packet) noexcept
    cdef void collect(self, int64_t fee, bint in_fiat) noexcept
    cdef int64_t treasury(self) noexcept
    cdef void grant(self, int64_t fiat) noexcept
