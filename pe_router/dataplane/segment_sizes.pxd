cimport cython
from libc.stdint cimport int64_t, uint8_t
from pe_router.dataplane.segmenter cimport Cut

@cython.final
cdef class SegmentSizes:
    cdef object _socket
    cdef uint8_t* _ring
    cdef int _next
    cdef dict _recent, _older
    cdef void catch_up(self)
    cdef Cut find(self, const uint8_t* data, int64_t size)
    cdef object _look_up(self, key)
    cdef void _note(self, const uint8_t* slot)
