import gzip
import json
import struct
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import GRE
from scapy.utils import rdpcap, wrpcap

from pe_lab.tools.capture import Capture, describe
from pe_router.errors import BadInput
from support.commands import PE, ROOT, pe, run

STORED = ROOT / "tests/data/option-1.pcap"


def test_a_stored_capture_of_version_1_opens():
    records = [json.loads(line) for line in pe("dump", STORED, "--json").stdout.splitlines()]
    assert len(records) == 12
    assert {
        (r["max_value"], round(r["delay_cost_per_ms"], 3), r["deadline_ms"]) for r in records
    } == {
        (1000, 30, 53.3332),
        (500, 7.5, 53.3332),
    }
    assert {":" in record["source"] for record in records} == {True, False}


@pytest.mark.parametrize("kind", ["pcap", "pcapng", "nsecpcap"])
def test_a_capture_cut_anywhere_is_read_as_far_as_it_goes(kind):
    decoded = {}

    class Remembering(Capture):
        """Scapy is slow, so it decodes a frame again only if the frame or its number differs."""

        def _record(self, frame):
            if (self.count, frame) not in decoded:
                decoded[self.count, frame] = super()._record(frame)
            return decoded[self.count, frame]

    run("editcap", "-F", kind, STORED, "whole")
    whole, data = Capture(Path("whole")), Path("whole").read_bytes()
    records, seen = list(whole), set()
    assert (records, whole.fault) == (list(Capture(STORED)), "")
    for length in range(len(data) - 601, len(data), 2):  # odd, so never between two packets
        Path("cut").write_bytes(data[: length | 1 if length | 1 < len(data) else length - 2])
        cut = Remembering(Path("cut"))
        read = list(cut)
        assert read == records[: len(read)]
        assert "cut short" in cut.fault
        seen.add(len(read))
    assert max(seen) == len(records) - 1
    assert "warning: cut is cut short" in pe("dump", "cut").stderr


@pytest.mark.parametrize(
    "content", [b"", b"hello, this is not a capture at all", b"\xd4\xc3\xb2\xa1"]
)
def test_what_is_no_capture_is_refused(content):
    Path("x").write_bytes(content)
    assert "not a pcap" in pe("dump", "x", status=2).stderr


UDP_4 = bytes(IP(src="198.18.1.2", dst="198.19.1.2") / UDP(sport=7, dport=9) / b"four")
UDP_6 = bytes(IPv6(src="fd00::1", dst="fd00::2") / UDP(sport=8, dport=10) / b"six")
ETHERNET, RAW, NFLOG, PRIVATE = 1, 101, 239, 147


def ethernet(packet):
    return bytes(12) + (b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd") + packet


def aggregate(header):
    return ethernet(bytes(header / TCP(sport=1, dport=2)) + bytes(100_000))


def pcap(order, link_type, *frames):
    records = (
        struct.pack(order + "4I", 1_700_000_000 + n, 250_000, len(frame), len(frame)) + frame
        for n, frame in enumerate(frames)
    )
    header = struct.pack(order + "IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 262144, link_type)
    return header + b"".join(records)


class Section:
    """Writes one section of pcapng."""

    def __init__(self, order):
        self.order, self.data = order, b""
        self.block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)

    def block(self, kind, layout, *fields, tail=b""):
        body = struct.pack(self.order + layout, *fields) + tail + bytes(-len(tail) % 4)
        length = struct.pack(self.order + "I", len(body) + 12)
        self.data += struct.pack(self.order + "I", kind) + length + body + length
        return self

    def interface(self, link_type, resolution=6, offset=0):
        return self.block(1, "H2xI HHB3x HHq 4x", link_type, 0, 9, 1, resolution, 14, 8, offset)

    def packet(self, interface, ticks, frame):
        sizes = len(frame), len(frame)
        return self.block(6, "5I", interface, *divmod(ticks, 1 << 32), *sizes, tail=frame)


def nflog(packet):
    attributes = struct.pack("<HH4xHH", 8, 1, 4 + len(packet), 9)
    return b"\x02\0\0\0" + attributes + packet + bytes(-len(packet) % 4)


def several_sections():
    first = Section("<").interface(ETHERNET, 9).interface(RAW, 0x80 | 10, offset=1_600_000_000)
    first.packet(0, 1_700_000_000_123_456_789, ethernet(UDP_4)).packet(1, 1536, UDP_6)
    first.block(0xBAD, "I", 32473, tail=b"custom")
    first.block(3, "I", len(ethernet(UDP_6)), tail=ethernet(UDP_6))
    second = Section(">").interface(RAW).interface(PRIVATE).interface(NFLOG)
    second.packet(1, 1, b"unknown").packet(0, 5_000_001, UDP_4)
    second.block(2, "HH4I", 0, 0, 0, 7_000_000, len(UDP_6), len(UDP_6), tail=UDP_6)
    third = Section("<").interface(NFLOG).packet(0, 9_000_000, nflog(UDP_4))
    return first.data + second.data + third.data


ODD_CAPTURES = {
    "aggregates": pcap(
        "<",
        ETHERNET,
        aggregate(IP(src="198.18.1.2", dst="198.19.1.2", len=0)),
        ethernet(bytes(IP(src="198.18.1.2", dst="198.19.1.2") / TCP() / bytes(65_495))),
        ethernet(UDP_4),
    ),
    "big-endian": pcap(">", RAW, UDP_4, UDP_6),
    "sections": several_sections(),
    "gzip-members": gzip.compress(several_sections()) * 2,
}


@pytest.mark.parametrize("name", ODD_CAPTURES)
def test_a_capture_holds_what_tshark_finds_in_it(name):
    Path("x").write_bytes(ODD_CAPTURES[name])
    fields = (
        "frame.number frame.time_epoch ip.src ipv6.src ip.len ipv6.plen udp.dstport tcp.dstport"
    )
    wanted = [word for field in fields.split() for word in ("-e", field)]
    lines = run("tshark", "-n", "-r", "x", "-T", "fields", *wanted).stdout.splitlines()
    expected = []
    for number, time, four, six, size, payload, udp, tcp in (row.split("\t") for row in lines):
        if four or six:
            when = pytest.approx(float(time), abs=1e-6, rel=0) if time else None
            length = int(size) if four else int(payload) + 40
            expected.append((int(number), when, four or six, length, int(udp or tcp)))
    capture = Capture(Path("x"))
    found = [(r["number"], r["time"], r["source"], r["size"], r["port"]) for r in capture]
    assert found == expected != []
    assert (capture.count, capture.fault) == (len(lines), "")


def test_an_ipv6_aggregate_with_no_length_takes_its_frames():
    Path("x").write_bytes(pcap("<", ETHERNET, aggregate(IPv6(src="::1", dst="::1", plen=0))))
    assert [(r["size"], r["port"]) for r in Capture(Path("x"))] == [(100_060, 2)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        'cat x | "$0" dump --all -',
        'gzip < x | "$0" dump --all /dev/stdin',
        'mkfifo fifo; cat x > fifo & "$0" dump --all fifo',
    ],
)
def test_a_pipe_is_read_like_a_file(line):
    Path("x").write_bytes(several_sections())
    done = run("sh", "-c", line, PE)
    assert done.stdout.splitlines() == [describe(record) for record in Capture(Path("x"))]
    assert "skipped 1 frames of the unknown link type 147" in done.stderr


@given(st.sampled_from(["big-endian", "sections", "gzip-members"]), st.data())
def test_a_changed_byte_is_read_past_or_reported(name, data):
    content = bytearray(ODD_CAPTURES[name])
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    Path("x").write_bytes(content)
    capture = Capture(Path("x"))
    try:
        lines = [describe(record) for record in capture]
    except BadInput as error:
        assert "not a pcap" in str(error) or "link type" in str(error)
    else:
        assert lines or capture.fault or capture.count


def test_an_option_beyond_the_snap_length_is_not_called_absent():
    packets = rdpcap(str(STORED))
    link = len(packets[0]) - len(packets[0][IP if IP in packets[0] else IPv6])
    for length in (link + 20, link + 40):
        run("editcap", "-s", length, STORED, "cut")
        assert {record["status"] for record in Capture(Path("cut"))} == {"malformed"}


def test_a_tunnels_inner_ports_are_not_given_to_its_outer_addresses():
    outer, inner = IP(src="10.0.0.1", dst="10.0.0.2"), IP(src="10.1.0.1", dst="10.1.0.2")
    wrpcap("gre.pcap", [outer / GRE() / inner / UDP(sport=1, dport=2)])
    (record,) = Capture(Path("gre.pcap"))
    assert " 10.0.0.1 > 10.0.0.2 length" in describe(record)
