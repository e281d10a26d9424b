from libc.stdint cimport int64_t, uint8_t
from pe_router.economy.inventory cimport Inventory

cdef enum:
    BODY = 34          # bytes
    OPTION_4 = 158
    OPTION_6 = 0x3E
    # What became of the search for the option:
    ABSENT = 0
    FOUND = 1
    MALFORMED = 2

cdef bint read_body(const uint8_t* body, Inventory into) noexcept
cdef void write_body(uint8_t* body, Inventory inventory) noexcept
cdef void write_holdings(uint8_t* body, Inventory inventory) noexcept
cdef int find_option(const uint8_t* options, int64_t length, int version, int64_t* body) noexcept
