from libc.stdint cimport int64_t, uint8_t, uint32_t
from posix.uio cimport iovec
from pe_router.dataplane.intake cimport BATCH, Intake
from pe_router.dataplane.system cimport mmsghdr

cdef class NetlinkIntake(Intake):
    cdef object _socket
    cdef dict _sizes
    cdef uint8_t* _buffers
    cdef mmsghdr _messages[BATCH]
    cdef iovec _vectors[BATCH]
    cdef uint8_t _verdict[32]
    cdef bint _owes_verdict
    cpdef bint read(self)
    cdef void _scan(self, const uint8_t* data, int64_t size)
    cdef void _packet(self, const uint8_t* data, int64_t size)
