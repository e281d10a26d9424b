# Big-endian integers of any width up to 8 bytes, at any alignment, and a hash of them.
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

cdef inline uint64_t mix(uint64_t state, uint64_t word) noexcept nogil:
    state = (state ^ word) * 0x9E3779B97F4A7C15ULL
    return state ^ state >> 29
