"""A real IP packet: its bytes, its flow and its option. Nothing here trusts a length field."""

from socket import AF_INET, AF_INET6, inet_ntop

cimport cython
from libc.stdint cimport uint16_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy
from pe_router.economy.inventory cimport Inventory
from pe_router.wire.bytes cimport get, mix, put
from pe_router.wire.codec cimport (
    ABSENT, BODY, FOUND, MALFORMED, find_option, read_body, write_holdings,
)
from pe_router.wire.offloads cimport TCP, UDP, add_up, checksum_offset, fold

STATUSES = ("no_option", "option", "malformed", "fragment", "truncated")

cdef enum:
    HOP_BY_HOP = 0
    ROUTING = 43
    FRAGMENTATION = 44
    DESTINATION = 60
    ACK_FLAG = 0x10

cdef Inventory NOTHING = Inventory()


@cython.final
cdef class Frame(Packet):
    def __dealloc__(self):
        free(self.data)

    cdef void fill(self, const uint8_t* data, int64_t size):
        self.size, self.block, self.unfinished = 0, None, False
        self._extend(data, size)
        self.version = self.protocol = self.source_port = self.port = self.dscp = 0
        self.ecn_capable = self.l4s = self.congested = self.has_option = False

    cdef void _extend(self, const uint8_t* data, int64_t size):
        cdef void* grown
        if self.size + size > self._room or self.data == NULL:
            grown = realloc(self.data, max(self.size + size, 1))
            if grown == NULL:
                raise MemoryError
            self.data, self._room = <uint8_t*>grown, self.size + size
        memcpy(self.data + self.size, data, size)
        self.own = self.size = self.size + size

    cdef void add_payload(self, const Layout* layout, const uint8_t* data, int64_t size, block):
        """To headers whose checksum is unfinished. With no block to share, it is copied."""
        self.layout, self.unfinished = layout[0], True
        if block is None:
            self._extend(data, size)
        else:
            self.shared, self.block = data, block
            self.size += size

    cdef const uint8_t* payload(self) noexcept:
        if self.block is None:
            return self.data + self.layout.payload
        return self.shared

    cdef void finish_checksum(self) noexcept:
        if not self.unfinished:
            return
        cdef uint8_t* header = self.data + self.layout.transport
        cdef uint16_t checksum = ~fold(
            add_up(header, self.layout.payload - self.layout.transport)
            + add_up(self.payload(), self.size - self.layout.payload)
        )
        if checksum == 0 and self.layout.protocol == UDP:  # where 0 means that there is none
            checksum = 0xFFFF
        memcpy(header + checksum_offset(&self.layout), &checksum, 2)
        self.unfinished = False

    def load(self, bytes data not None):
        self.fill(data, len(data))

    def raw(self):
        cdef bytes own = (<char*>self.data)[:self.own]
        if self.unfinished:  # finish a copy, for the frame may yet be joined to others
            copy = Frame()
            copy.load(own[:self.layout.payload])
            copy.add_payload(&self.layout, self.payload(), self.size - self.layout.payload, None)
            copy.finish_checksum()
            return copy.raw()
        return own if self.block is None else own + (<char*>self.shared)[:self.size - self.own]

    def addresses(self):
        cdef bytes header = (<char*>self.data)[:min(self.own, 40)]
        if self.version == 4:
            return inet_ntop(AF_INET, header[12:16]), inet_ntop(AF_INET, header[16:20])
        return inet_ntop(AF_INET6, header[8:24]), inet_ntop(AF_INET6, header[24:40])

    cdef int hops_left(self) noexcept:
        return self.data[8] if self.version == 4 else self.data[7]

    cpdef void parse(self):
        if self.size >= 20 and self.data[0] >> 4 == 4:
            self._conclude(self._parse_4())
        elif self.size >= 40 and self.data[0] >> 4 == 6:
            self._conclude(self._parse_6())
        else:
            self.status = TRUNCATED

    def parsed(self, int status, int protocol, int source_port, int port, int64_t body,
               Inventory inventory):
        version = self.data[0] >> 4 if self.size else 0
        if (version, True) not in ((4, self.size >= 20), (6, self.size >= 40)):
            status = TRUNCATED
        if status == FOUND and not 0 <= body <= self.own - BODY:
            raise ValueError("the option's body is not inside the packet")
        self.version, self.protocol = version, protocol
        self.source_port, self.port, self._body = source_port, port, body
        if status == FOUND:
            self.copy_from(inventory)
        self._conclude(status)

    cdef int _parse_4(self) noexcept:
        cdef int64_t header = (self.data[0] & 15) * 4
        cdef int status
        if not 20 <= header <= self.size or <int64_t>get(self.data + 2, 2) != self.size:
            return TRUNCATED
        self.version, self.protocol = 4, self.data[9]
        if get(self.data + 6, 2) & 0x3FFF:
            return FRAGMENT
        self._ports(header)
        status = find_option(self.data + 20, header - 20, 4, &self._body)
        if status == FOUND:
            self._body += 20
            return FOUND if read_body(self.data + self._body, self) else MALFORMED
        return status

    cdef int _parse_6(self) noexcept:
        cdef int64_t at = 40, length
        cdef int status = ABSENT
        if <int64_t>get(self.data + 4, 2) + 40 != self.size:
            return TRUNCATED
        self.version, self.protocol = 6, self.data[6]
        while self.protocol in (HOP_BY_HOP, ROUTING, DESTINATION):
            length = 8 if at + 2 > self.size else (self.data[at + 1] + 1) * 8
            if at + length > self.size:
                return MALFORMED
            if at == 40 and self.protocol == HOP_BY_HOP:
                status = find_option(self.data + 42, length - 2, 6, &self._body)
            self.protocol = self.data[at]
            at += length
        if self.protocol == FRAGMENTATION:
            if at < self.size:
                self.protocol = self.data[at]
            return FRAGMENT
        self._ports(at)
        if status == FOUND:
            self._body += 42
            return FOUND if read_body(self.data + self._body, self) else MALFORMED
        return status

    cdef void _ports(self, int64_t offset) noexcept:
        if self.protocol in (TCP, UDP) and offset + 4 <= self.size:
            self.source_port = get(self.data + offset, 2)
            self.port = get(self.data + offset + 2, 2)

    cdef bint _only_acknowledges(self) noexcept:
        cdef int64_t at = (self.data[0] & 15) * 4 if self.version == 4 else 40
        cdef int following = TCP if self.version == 4 else self.data[6]
        while following != TCP and at + 2 <= self.own:
            following = self.data[at]
            at += (self.data[at + 1] + 1) * 8
        if at + 20 > self.own or not self.data[at + 13] & ACK_FLAG:
            return False
        return at + (self.data[at + 12] >> 4) * 4 == self.size

    cdef void _conclude(self, int status) noexcept:
        # Every fragment repeats the option, so a fragment's money would count many times over.
        cdef uint64_t flow, word
        cdef int at, traffic_class
        self.status = status
        if status == TRUNCATED:
            return
        self.has_option = status == FOUND
        self.is_bare = self.protocol == TCP and status != FRAGMENT and self._only_acknowledges()
        if not self.has_option:
            self.copy_from(NOTHING)
        traffic_class = self.data[1] if self.version == 4 else get(self.data, 2) >> 4 & 0xFF
        self.dscp = traffic_class >> 2
        self.ecn_capable = traffic_class & 3 != 0
        self.l4s = traffic_class & 1
        self.congested = traffic_class & 3 == 3
        flow = mix(self.version, (
            <uint64_t>self.source_port << 32 | <uint64_t>self.port << 16 | self.protocol << 8
            | self.dscp << 1 | self.has_option
        ) << 8)
        for at in range(12 if self.version == 4 else 8, 20 if self.version == 4 else 40, 8):
            memcpy(&word, self.data + at, 8)
            flow = mix(flow, word)
        self.flow = flow >> 4

    cpdef void rewrite(self) noexcept:
        cdef uint16_t checksum
        cdef uint8_t mark = 3 if self.version == 4 else 3 << 4
        cdef bint newly_marked = self.congested and self.data[1] & mark != mark
        if self.has_option:
            write_holdings(self.data + self._body, self)
        if newly_marked:
            self.data[1] |= mark
        if self.version == 4 and (self.has_option or newly_marked):
            put(self.data + 10, 2, 0)
            checksum = ~fold(add_up(self.data, min((self.data[0] & 15) * 4, self.own)))
            memcpy(self.data + 10, &checksum, 2)
