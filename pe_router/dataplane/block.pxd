cimport cython
from libc.stdint cimport uint8_t

cdef enum:
    # Room for a message with the largest packet. The odd size keeps blocks off the same cache lines.
    BLOCK_SIZE = 65536 + 4096 + 1728

@cython.final
cdef class Block:
    cdef uint8_t* data

cdef bint blocks_are_plentiful() noexcept
