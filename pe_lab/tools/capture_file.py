"""Reads the frames of a pcap or pcapng stream, plain or gzipped, without ever seeking.

Scapy's readers cut frames at 65,535 bytes, keep the first section's interfaces for the whole file,
and ignore `if_tsoffset`. The formats are those of draft-ietf-opsawg-pcap and -pcapng.
"""

import gzip
import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

_GZIP = b"\x1f"
_PCAP_MAGICS = {  # the ticks in a second, and the length of a record's header
    0xA1B2C3D4: (10**6, 16),
    0xA1B23C4D: (10**9, 16),
    0xA1B2CD34: (10**6, 24),
}
_SECTION = b"\n\r\r\n"
_BYTE_ORDERS = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_NUMBERED_BLOCKS = (9, 0xBAD, 0x40000BAD)  # event_log entries and custom blocks
_IF_TSRESOL, _IF_TSOFFSET = 9, 14
_LONGEST_RECORD = 1 << 27


class Damaged(Exception):
    """The stream ends within a record, or holds something that is no record."""


@dataclass(frozen=True)
class CapturedFrame:
    link_type: int | None
    """None for a record that is no packet, but to which Wireshark gives a number."""
    time: float | None
    data: bytes
    length: int
    """On the wire. `data` may be shorter."""


@dataclass
class _Interface:
    link_type: int
    snap_length: int
    ticks_per_second: int = 10**6
    offset_seconds: int = 0


class CaptureFile:
    def __init__(self, stream: io.BufferedReader) -> None:
        self._stream: IO[bytes] | gzip.GzipFile = stream
        if stream.peek(1).startswith(_GZIP):
            self._stream = gzip.GzipFile(fileobj=stream)
        self._order = "<"
        self.recognised = False
        """Whether a whole file header has been read."""

    def __iter__(self) -> Iterator[CapturedFrame]:
        try:
            magic = self._read(4)
            yield from self._pcapng() if magic == _SECTION else self._pcap(magic)
        except (EOFError, gzip.BadGzipFile, zlib.error, struct.error) as error:
            raise Damaged from error

    def _read(self, size: int, may_end: bool = False) -> bytes:
        if not 0 <= size <= _LONGEST_RECORD:
            raise Damaged
        data = self._stream.read(size)
        if len(data) < size and (data or not may_end):
            raise Damaged
        return data

    def _unpack(self, layout: str, data: bytes, offset: int = 0) -> tuple[int, ...]:
        return struct.unpack_from(self._order + layout, data, offset)

    def _pcap(self, magic: bytes) -> Iterator[CapturedFrame]:
        self._order = ">" if int.from_bytes(magic, "big") in _PCAP_MAGICS else "<"
        (number,) = self._unpack("I", magic)
        if number not in _PCAP_MAGICS:
            raise Damaged
        ticks_per_second, header_size = _PCAP_MAGICS[number]
        link_type = self._unpack("16xI", self._read(20))[0] & 0xFFFF  # the rest is about the FCS
        self.recognised = True
        while header := self._read(header_size, may_end=True):
            seconds, ticks, captured, length = self._unpack("4I", header)
            time = (seconds * ticks_per_second + ticks) / ticks_per_second
            yield CapturedFrame(link_type, time, self._read(captured), length)

    def _blocks(self) -> Iterator[tuple[bytes, bytes]]:
        """The type and the body of each block. The first one's type has been read."""
        kind = _SECTION
        while kind:
            length, body = self._read(4), b""
            if kind == _SECTION:
                body = self._read(4)
                if body not in _BYTE_ORDERS:
                    raise Damaged
                self._order = _BYTE_ORDERS[body]
            (size,) = self._unpack("I", length)
            body += self._read(_padded(size) - 12 - len(body))
            if self._read(4) != length:
                raise Damaged
            self.recognised = True
            yield kind, body
            kind = self._read(4, may_end=True)

    def _pcapng(self) -> Iterator[CapturedFrame]:
        interfaces: list[_Interface] = []
        for raw_kind, body in self._blocks():
            (kind,) = self._unpack("I", raw_kind)
            if raw_kind == _SECTION:
                interfaces = []
            elif kind == _INTERFACE:
                interfaces.append(self._interface(body))
            elif kind in (_ENHANCED_PACKET, _OLD_PACKET):
                yield self._packet("I4I" if kind == _ENHANCED_PACKET else "H2x4I", body, interfaces)
            elif kind == _SIMPLE_PACKET:
                if not interfaces:
                    raise Damaged
                (length,) = self._unpack("I", body)
                captured = min(length, interfaces[0].snap_length or length)
                yield CapturedFrame(interfaces[0].link_type, None, body[4 : 4 + captured], length)
            elif kind in _NUMBERED_BLOCKS:
                yield CapturedFrame(None, None, b"", 0)

    def _interface(self, body: bytes) -> _Interface:
        interface = _Interface(*self._unpack("H2xI", body))
        offset = 8
        while offset < len(body):
            code, size = self._unpack("HH", body, offset)
            if code == _IF_TSRESOL and size == 1:
                (power,) = self._unpack("B", body, offset + 4)
                interface.ticks_per_second = (2 if power & 0x80 else 10) ** (power & 0x7F)
            elif code == _IF_TSOFFSET and size == 8:
                (interface.offset_seconds,) = self._unpack("q", body, offset + 4)
            offset += 4 + _padded(size)
        return interface

    def _packet(self, layout: str, body: bytes, interfaces: list[_Interface]) -> CapturedFrame:
        index, high, low, captured, length = self._unpack(layout, body)
        if index >= len(interfaces) or 20 + captured > len(body):
            raise Damaged
        interface = interfaces[index]
        ticks = (high << 32 | low) + interface.offset_seconds * interface.ticks_per_second
        time = ticks / interface.ticks_per_second
        return CapturedFrame(interface.link_type, time, body[20 : 20 + captured], length)


def _padded(size: int) -> int:
    return (size + 3) // 4 * 4
