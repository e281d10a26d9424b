"""Memory that one message is read into. The segments of an aggregate share it until they leave."""

cimport cython
from libc.stdlib cimport free, malloc

cdef enum:
    # One waiting segment holds a whole block, so there is a limit: 36 MB.
    MOST_SHARED = 512

# Memory is reused newest first, while it is still in the processor's cache.
cdef uint8_t* _spare[MOST_SHARED]
cdef int _spares = 0, _in_use = 0


@cython.final
cdef class Block:
    def __cinit__(self):
        global _spares, _in_use
        _in_use += 1
        if _spares:
            _spares -= 1
            self.data = _spare[_spares]
        else:
            self.data = <uint8_t*>malloc(BLOCK_SIZE)
        if self.data == NULL:
            raise MemoryError

    def __dealloc__(self):
        global _spares, _in_use
        _in_use -= 1
        if self.data != NULL and _spares < MOST_SHARED:
            _spare[_spares] = self.data
            _spares += 1
        else:
            free(self.data)


cdef bint blocks_are_plentiful() noexcept:
    return _in_use < MOST_SHARED
