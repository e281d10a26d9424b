from libc.stdint cimport int64_t

cdef class Arena:
    cdef list _blocks
    cdef char* _shared
    cdef Py_ssize_t _used
    cdef void* _take(self, Py_ssize_t count) except NULL
    cdef int64_t* ints(self, Py_ssize_t count) except NULL
    cdef double* floats(self, Py_ssize_t count) except NULL
