cimport cython
from libc.stdint cimport int64_t, uint64_t

cdef double _ROUNDING

@cython.final
cdef class _Entry:
    cdef uint64_t flow
    cdef double length, weight
    cdef int64_t since, slot, packets
    cdef bint is_before(self, _Entry other) noexcept

@cython.final
cdef class LongestFlow:
    cdef dict _entries
    cdef list _heap
    cdef int64_t _notes
    @cython.locals(entry=_Entry)
    cpdef void note(self, uint64_t flow, int64_t packets, double weight)
    @cython.locals(longest=_Entry)
    cpdef object beyond(self, int64_t packets, double weight)
    @cython.locals(entry=_Entry, slots=list, slot=int64_t, left=int64_t, each=int64_t, least=double)
    cpdef bint can_free(self, int64_t size, int64_t packets, double weight, object sizes_of)
    @cython.locals(last=_Entry)
    cdef void _remove(self, _Entry entry)
    @cython.locals(parent=_Entry, child=_Entry, sibling=_Entry)
    cdef void _sift(self, _Entry entry)
    cdef void _swap(self, _Entry one, _Entry other)
