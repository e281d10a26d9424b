"""Our header in a UDP payload. docs/wire-format.md has the layout."""

from libc.string cimport memset
from pe_router.wire.bytes cimport get, put

cdef enum:
    MAGIC = 0x5045  # "PE"
    OF_TRANSFER = 4  # a datagram's flag

# Room is left above these so that no sum of them overflows.
cdef int64_t MAX_TIME = (<int64_t>1 << 61) - 1
cdef int64_t MAX_TOTAL = <int64_t>1 << 61


cdef int kind_of(const uint8_t* data, int64_t size) noexcept:
    """0 if the payload is not ours."""
    return data[2] if size >= HEADER and get(data, 2) == MAGIC else 0


cdef bint is_ack(const uint8_t* data, int64_t size) noexcept:
    return kind_of(data, size) in (ACK, TRANSFER_ACK)


cdef void write_datagram(uint8_t* data, Datagram datagram, int64_t epoch, int64_t members) noexcept:
    memset(data, 0, HEADER)
    put(data, 3, MAGIC << 8 | DATA)
    data[3] = datagram.wants_ack | datagram.counted << 1
    put(data + 4, 4, datagram.session)
    put(data + 8, 2, datagram.member)
    put(data + 10, 2, members)
    put(data + 12, 6, datagram.sequence)
    put(data + 18, 8, datagram.sent + epoch)
    if datagram.transfer < 0:
        put(data + 26, 6, datagram.pause)
    else:
        data[3] |= OF_TRANSFER
        put(data + 26, 4, datagram.transfer)
        put(data + 30, 6, datagram.segment)


cdef int64_t read_datagram(const uint8_t* data, Datagram into, int64_t epoch) noexcept:
    """Returns the number of flows in the session."""
    into.wants_ack = data[3] & 1
    into.counted = data[3] >> 1 & 1
    into.session = get(data + 4, 4)
    into.member = get(data + 8, 2)
    into.sequence = get(data + 12, 6)
    into.sent = <int64_t>(get(data + 18, 8) & MAX_TIME) - epoch
    if data[3] & OF_TRANSFER:
        into.pause, into.transfer, into.segment = 0, get(data + 26, 4), get(data + 30, 6)
    else:
        into.pause, into.transfer = get(data + 26, 6), -1
    return get(data + 10, 2)


cdef void write_ack(uint8_t* data, Ack ack) noexcept:
    put(data, 3, MAGIC << 8 | (ACK if ack.missing < 0 else TRANSFER_ACK))
    data[3] = ack.congested | ack.marks << 1
    put(data + 4, 2, ack.epoch)
    put(data + 6, 6, ack.sequence)
    put(data + 12, 6, ack.count)
    put(data + 18, 8, ack.money)
    put(data + 26, 5, ack.fiat if ack.missing < 0 else ack.missing)
    put(data + 31, 5, ack.delay)


cdef void read_ack(const uint8_t* data, Ack into) noexcept:
    into.congested = data[3] & 1
    into.marks = data[3] >> 1
    into.epoch = get(data + 4, 2)
    into.sequence = get(data + 6, 6)
    into.count = get(data + 12, 6)
    into.money = min(max(<int64_t>get(data + 18, 8), -MAX_TOTAL), MAX_TOTAL)
    if data[2] == TRANSFER_ACK:
        into.fiat, into.missing = 0, get(data + 26, 5)
    else:
        into.fiat, into.missing = get(data + 26, 5), -1
    into.delay = get(data + 31, 5)


def encode_ack(Ack ack not None):
    cdef uint8_t data[HEADER]
    write_ack(data, ack)
    return (<char*>data)[:HEADER]


def decode_ack(bytes data not None):
    if not is_ack(data, len(data)):
        return None
    ack = Ack()
    read_ack(data, ack)
    return ack
