# Big-endian integers of any width up to 8 bytes, at any alignment.
from libc.stdint cimport uint8_t, uint64_t

cdef inline uint64_t get(const uint8_t* at, int width) noexcept nogil:
    cdef uint64_t value = 0
    cdef int index
    for index in range(width):
        value = value << 8 | at[index]
    return value

cdef inline void put(uint8_t* at, int width, uint64_t value) noexcept nogil:
    cdef int index
    for index in range(width):
        at[index] = (value >> 8 * (width - 1 - index)) & 0xFF
