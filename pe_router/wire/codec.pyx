"""The option's body at fixed offsets, for the hot path. docs/wire-format.md has the layout."""

from libc.float cimport FLT_MAX
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy
from pe_router.wire.bytes cimport get, put

from pe_router.economy.terms import MAX_DELAY, MAX_MONEY
from pe_router.errors import BadInput

cdef enum:
    LINEAR = 1  # the version for V − c·d
    CURVED = 2  # and for other value functions: the cost's last byte is the curve
    HARD_DEADLINE = 0  # any other curve is an exponent, in tenths
    WINDOW_BASED = 1
    PAYS_FIAT = 2
    SURRENDERS = 4
    RESERVED = 8

cdef int64_t _MAX_MONEY = MAX_MONEY


cdef bint read_body(const uint8_t* body, Inventory into) noexcept:
    """False, with `into` untouched, if the version is unknown or a field is out of range."""
    cdef uint32_t bits = get(body + 8, 4)
    cdef int version = body[0] >> 4, curve = body[11]
    cdef float cost
    if version == CURVED and (curve == HARD_DEADLINE or curve > 10):
        bits -= curve
    elif version != LINEAR:
        return False
    memcpy(&cost, &bits, 4)
    if body[0] & RESERVED or not 0 <= cost <= FLT_MAX:
        return False
    if (body[4] | body[25]) & 0x80:  # the value or the fiat money is past MAX_MONEY
        return False
    into.window_based = body[0] & WINDOW_BASED != 0
    into.pays_fiat = body[0] & PAYS_FIAT != 0
    into.surrenders = body[0] & SURRENDERS != 0
    into.ask_percent = get(body + 1, 3) >> 12
    into.bid_percent = get(body + 1, 3) & 0xFFF
    into.max_value = get(body + 4, 4)
    into.delay_cost = cost
    into.linear = version == LINEAR
    into.hard_deadline = version == CURVED and curve == HARD_DEADLINE
    into.exponent = 1.0 if into.linear or into.hard_deadline else curve / 10.0
    into.deadline = get(body + 12, 5)
    into.budget = <int32_t>get(body + 17, 4)
    into.price = <int32_t>get(body + 21, 4)
    into.fiat = get(body + 25, 4)
    into.delay = get(body + 29, 5)
    return True


cdef void write_body(uint8_t* body, Inventory inventory) noexcept:
    cdef float cost = inventory.delay_cost
    cdef uint32_t bits
    memcpy(&bits, &cost, 4)
    body[0] = (LINEAR if inventory.linear else CURVED) << 4
    body[0] |= WINDOW_BASED * inventory.window_based | PAYS_FIAT * inventory.pays_fiat
    put(body + 1, 3, inventory.ask_percent << 12 | inventory.bid_percent)
    put(body + 4, 4, inventory.max_value)
    put(body + 8, 4, bits)
    if not inventory.linear:
        body[11] = HARD_DEADLINE if inventory.hard_deadline else <int>(inventory.exponent * 10 + 0.5)
    put(body + 12, 5, inventory.deadline)
    write_holdings(body, inventory)


cdef void write_holdings(uint8_t* body, Inventory inventory) noexcept:
    """Write only what a router may change."""
    body[0] = body[0] & ~SURRENDERS | SURRENDERS * inventory.surrenders
    put(body + 17, 4, inventory.budget)
    put(body + 21, 4, inventory.price)
    put(body + 25, 4, inventory.fiat)
    put(body + 29, 5, inventory.delay)


cdef int find_option(const uint8_t* options, int64_t length, int version, int64_t* body) noexcept:
    """Search IPv4 options, or a hop-by-hop header after its first two bytes.

    On FOUND, `body` is the body's offset. An option of ours that has the wrong length, runs past
    the end or comes twice is MALFORMED.
    """
    cdef int ours = OPTION_4 if version == 4 else OPTION_6
    cdef int padding = 1 if version == 4 else 0
    cdef int outcome = ABSENT
    cdef int64_t at = 0, size
    while at < length:
        if options[at] == padding:
            at += 1
            continue
        if version == 4 and options[at] == 0:  # end of the list
            break
        size = 0 if at + 1 == length else options[at + 1] + (0 if version == 4 else 2)
        if options[at] == ours:
            if outcome == FOUND or size != BODY + 2 or at + size > length:
                return MALFORMED
            outcome = FOUND
            body[0] = at + 2
        elif size < 2:
            break
        at += size
    return outcome


def encode(Inventory inventory not None):
    for name, low, high in (
        ("budget", -MAX_MONEY - 1, MAX_MONEY),
        ("price", -MAX_MONEY - 1, MAX_MONEY),
        ("fiat", 0, MAX_MONEY),
        ("delay", 0, MAX_DELAY),
    ):
        if not low <= getattr(inventory, name) <= high:
            raise BadInput(f"a {name} of {getattr(inventory, name)} does not fit the option")
    cdef uint8_t body[BODY]
    write_body(body, inventory)
    return (<char*>body)[:BODY]


def decode(bytes body not None):
    inventory = Inventory()
    return inventory if len(body) == BODY and read_body(body, inventory) else None


def search(bytes options not None, int version):
    cdef const uint8_t* data = options
    cdef int64_t body = 0
    if find_option(data, len(options), version, &body) != FOUND:
        return None
    return decode(options[body:body + BODY])


def socket_option(Inventory inventory not None, int version):
    if version == 4:
        return bytes([OPTION_4, BODY + 2]) + encode(inventory)
    # A whole hop-by-hop header of 40 bytes, ending in an empty PadN. The kernel fills in byte 0.
    return bytes([0, 4, OPTION_6, BODY]) + encode(inventory) + bytes([1, 0])
