from libc.stdint cimport int64_t
from pe_router.base.rng cimport Rng
from pe_router.economy.packet cimport Packet
from pe_router.link.impairments.cell cimport Impairment

cdef class Loss(Impairment):
    cdef Rng _rng
    cdef double _chance, _after_delivery, _after_loss
    cpdef int64_t cross(self, Packet packet, int64_t now, int64_t due)
