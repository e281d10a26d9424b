import struct

from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrHopByHop

from pe_router.dataplane.netlink_intake import NetlinkIntake
from pe_router.wire.layers import HopByHopEconomy, IPOptionEconomy


def message(payload, offloads=0):
    def attribute(kind, value):
        return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)

    body = bytes(4) + attribute(1, bytes(7)) + attribute(4, bytes(16)) + attribute(6, bytes(4))
    body += attribute(14, offloads.to_bytes(4, "big")) + attribute(10, payload)
    return struct.pack("IHHII", 16 + len(body), 0x300, 0, 0, 0) + body


def payloads(data):
    intake = NetlinkIntake(None)
    intake.feed(data)
    return [frame.raw() for frame in intake.frames]


@given(st.lists(st.binary(max_size=100), max_size=5))
def test_each_message_gives_its_payload(packets):
    assert payloads(b"".join(map(message, packets))) == packets


@given(st.lists(st.tuples(st.integers(0, 199), st.integers(0, 255))), st.integers(0, 200))
def test_damaged_messages_give_nothing_from_outside_them(edits, cut):
    data = bytearray(2 * message(bytes(range(36))))
    for offset, byte in edits:
        data[offset] = byte
    assert all(payload in data[:cut] for payload in payloads(bytes(data[:cut])))


def segments(packet, size, offloads=3):
    intake = NetlinkIntake(None, {9: size})
    intake.feed(message(bytes(packet), offloads))
    return [frame.raw() for frame in intake.frames]


def header(version, number=0):
    if version == 4:
        return IP(src="198.18.1.2", dst="198.19.1.2", id=7 + number, options=[IPOptionEconomy()])
    return IPv6(src="fd00:18:1::2", dst="fd00:19:1::2") / IPv6ExtHdrHopByHop(
        options=[HopByHopEconomy()]
    )


@given(st.sampled_from([4, 6]), st.booleans(), st.binary(max_size=700), st.integers(20, 300))
def test_an_aggregate_is_cut_into_the_packets_that_scapy_would_build(version, tcp, data, step):
    def build(number, part, flags, **more):
        ports = {"sport": 7, "dport": 9, **more}
        sequence = (2**32 - 100 + number * step) % 2**32
        layer = TCP(seq=sequence, flags=flags, **ports) if tcp else UDP(**ports)
        return bytes(header(version, number) / layer / part)

    parts = [data[at : at + step] for at in range(0, len(data), step)] or [b""]
    expected = [
        build(n, part, "A" + "C" * (n == 0) + "FP" * (n == len(parts) - 1))
        for n, part in enumerate(parts)
    ]
    size = len(build(0, bytes(step), "A"))
    assert segments(build(0, data, "ACFP", chksum=1), size) == expected
    assert segments(build(0, data, "A", chksum=1), 0, offloads=1) == [build(0, data, "A")]


def test_an_aggregate_of_unknown_size_is_not_guessed_at():
    assert segments(header(4) / UDP(sport=7, dport=10) / bytes(3000), 1500) == [b""]


@given(
    st.sampled_from([4, 6]),
    st.lists(st.tuples(st.integers(0, 110), st.integers(0, 255)), max_size=5),
    st.integers(0, 400),
)
def test_fuzzed_aggregates_give_no_segment_above_the_flows_size(version, edits, cut):
    data = bytearray(bytes(header(version) / TCP(dport=9) / bytes(300)))[:cut]
    if len(data) >= 6:
        data[version - 2 : version] = max(len(data) - 40 * (version == 6), 0).to_bytes(2, "big")
    for offset, byte in edits:
        data[offset : offset + 1] = bytes([byte]) * (offset < len(data))
    assert max(map(len, segments(data, 150))) <= 150
