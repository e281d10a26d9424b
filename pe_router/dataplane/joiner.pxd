from libc.stdint cimport int64_t, uint8_t
from pe_router.wire.frame cimport Frame
from pe_router.wire.offloads cimport VirtioHeader

cdef enum:
    LONGEST_HEADERS = 120

cdef int count_joinable(list frames, int start)
cdef void write_headers(list frames, int start, int count, int link_header, VirtioHeader* virtio,
                        uint8_t* headers)
