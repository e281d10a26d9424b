"""Zeroed C arrays that live as long as their arena.

An arena over a file descriptor hands out successive parts of that file. Two processes that build
the same objects in the same order therefore share them, which is how a run's figures are read
without interrupting a daemon, and outlive one that is killed.
"""

import os

cimport cython
from libc.errno cimport errno
from libc.stdlib cimport calloc, free
from posix.mman cimport (
    MADV_NOHUGEPAGE, MAP_ANONYMOUS, MAP_FAILED, MAP_PRIVATE, MAP_SHARED, PROT_READ, PROT_WRITE,
    madvise, mmap, munmap,
)

# Address space only: the file is sparse, and a page costs memory once it is touched.
cdef Py_ssize_t SHARED_BYTES = 1 << 30
# So is a private array of this size. calloc would write zeros all over memory that it reuses.
cdef Py_ssize_t MAPPED_BYTES = 1 << 15


def shared_memory():
    fd = os.memfd_create("pe-meters")
    os.ftruncate(fd, SHARED_BYTES)
    return fd


cdef void* _map(Py_ssize_t size) noexcept:
    cdef void* block = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
    if block == MAP_FAILED:
        return NULL
    madvise(block, size, MADV_NOHUGEPAGE)  # or one touch could cost 2 MB
    return block


@cython.no_gc
cdef class Arena:
    def __cinit__(self, int fd=-1):
        self._blocks = []
        if fd >= 0:
            memory = mmap(NULL, SHARED_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0)
            if memory == MAP_FAILED:
                raise OSError(errno, os.strerror(errno))
            self._shared = <char*>memory

    def __dealloc__(self):
        if self._shared != NULL:
            munmap(self._shared, SHARED_BYTES)
        for block, size in self._blocks or ():
            if size < MAPPED_BYTES:
                free(<void*><size_t>block)
            else:
                munmap(<void*><size_t>block, size)

    cdef void* _take(self, Py_ssize_t count) except NULL:
        cdef void* block
        if self._shared == NULL:
            block = calloc(max(count, 1), 8) if 8 * count < MAPPED_BYTES else _map(8 * count)
            if block == NULL:
                raise MemoryError
            self._blocks.append((<size_t>block, 8 * count))
            return block
        if self._used + 8 * count > SHARED_BYTES:
            raise MemoryError("the shared meters are full")
        block = self._shared + self._used
        self._used += 8 * count
        return block

    cdef int64_t* ints(self, Py_ssize_t count) except NULL:
        return <int64_t*>self._take(count)

    cdef double* floats(self, Py_ssize_t count) except NULL:
        return <double*>self._take(count)
