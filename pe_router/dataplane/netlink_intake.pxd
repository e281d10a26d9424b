from libc.stdint cimport int64_t, uint8_t, uint32_t
from posix.uio cimport iovec
from pe_router.dataplane.block cimport Block
from pe_router.dataplane.intake cimport Intake
from pe_router.dataplane.segment_sizes cimport SegmentSizes
from pe_router.dataplane.system cimport mmsghdr

cdef enum:
    AT_ONCE = 8  # messages. Few, for each may be an aggregate of many packets.

cdef class NetlinkIntake(Intake):
    cdef object _socket
    cdef int _number
    cdef SegmentSizes _sizes
    cdef list _blocks
    cdef mmsghdr _messages[AT_ONCE]
    cdef iovec _vectors[AT_ONCE]
    cdef uint8_t _verdict[32]
    cdef uint32_t _newest
    cdef bint _owes_verdict, _shared
    cdef readonly bint handing_back
    cdef int64_t _pause, _paused_until
    cpdef bint read(self)
    cdef int _receive(self) except -2
    cdef void _renew(self, int slot)
    cdef void _hand_back(self)
    cdef void _scan(self, const uint8_t* data, int64_t size, Block block)
    cdef void _packet(self, const uint8_t* data, int64_t size, Block block)
    cdef bint _keep_offloaded(self, const uint8_t* data, int64_t size, bint is_aggregate,
                              Block block, int interface, int64_t stamp)
