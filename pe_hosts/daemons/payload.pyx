"""Our header in a UDP payload. docs/wire-format.md has the layout."""

from libc.string cimport memset
from pe_router.wire.bytes cimport get, put

cdef enum:
    MAGIC = 0x5045  # "PE"

# Room is left above these so that no sum of them overflows.
cdef int64_t MAX_TIME = (<int64_t>1 << 61) - 1
cdef int64_t MAX_TOTAL = <int64_t>1 << 61


cdef int kind_of(const uint8_t* data, int64_t size) noexcept:
    """0 if the payload is not ours."""
    return data[2] if size >= HEADER and get(data, 2) == MAGIC else 0


cdef void write_datagram(uint8_t* data, Datagram datagram, int64_t epoch, int64_t members) noexcept:
    memset(data, 0, HEADER)
    put(data, 3, MAGIC << 8 | DATA)
    data[3] = datagram.wants_ack | datagram.counted << 1
    put(data + 4, 4, datagram.session)
    put(data + 8, 2, datagram.member)
    put(data + 10, 2, members)
    put(data + 12, 6, datagram.sequence)
    put(data + 18, 8, datagram.sent + epoch)
    put(data + 26, 6, datagram.pause)


cdef int64_t read_datagram(const uint8_t* data, Datagram into, int64_t epoch) noexcept:
    """Returns the number of flows in the session."""
    into.wants_ack = data[3] & 1
    into.counted = data[3] >> 1 & 1
    into.session = get(data + 4, 4)
    into.member = get(data + 8, 2)
    into.sequence = get(data + 12, 6)
    into.sent = <int64_t>(get(data + 18, 8) & MAX_TIME) - epoch
    into.pause = get(data + 26, 6)
    return get(data + 10, 2)


cdef void write_ack(uint8_t* data, Ack ack) noexcept:
    put(data, 3, MAGIC << 8 | ACK)
    data[3] = ack.congested | ack.marks << 1
    put(data + 4, 2, ack.epoch)
    put(data + 6, 6, ack.sequence)
    put(data + 12, 6, ack.count)
    put(data + 18, 8, ack.money)
    put(data + 26, 5, ack.fiat)
    put(data + 31, 5, ack.delay)


cdef void read_ack(const uint8_t* data, Ack into) noexcept:
    into.congested = data[3] & 1
    into.marks = data[3] >> 1
    into.epoch = get(data + 4, 2)
    into.sequence = get(data + 6, 6)
    into.count = get(data + 12, 6)
    into.money = min(max(<int64_t>get(data + 18, 8), -MAX_TOTAL), MAX_TOTAL)
    into.fiat = get(data + 26, 5)
    into.delay = get(data + 31, 5)


def encode_ack(Ack ack not None):
    cdef uint8_t data[HEADER]
    write_ack(data, ack)
    return (<char*>data)[:HEADER]


def decode_ack(bytes data not None):
    if kind_of(data, len(data)) != ACK:
        return None
    ack = Ack()
    read_ack(data, ack)
    return ack
