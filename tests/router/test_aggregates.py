"""Cutting aggregates and joining segments, against the packets that Scapy builds."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrHopByHop

from pe_router.dataplane.joiner import join
from pe_router.dataplane.netlink_intake import NetlinkIntake
from pe_router.dataplane.segment_sizes import SegmentSizes
from pe_router.dataplane.segmenter import as_on_the_wire
from pe_router.wire.layers import HopByHopEconomy, IPOptionEconomy
from support.offloads import (
    AGGREGATE,
    ETHERNET,
    UNFINISHED,
    VIRTIO,
    message,
    slot,
    transport_of,
    unfinished,
    virtio,
)

versions = st.sampled_from([4, 6])
edits = st.lists(st.tuples(st.integers(0, 255), st.integers(0, 255)), max_size=4)


def build(version, tcp, data, number=0, offset=0, flags="A", option=False):
    if version == 4:
        header = IP(src="198.18.1.2", dst="198.19.1.2", id=(65534 + number) % 65536, flags="DF")
        header.options = [IPOptionEconomy()] * option
    else:
        header = IPv6(src="fd00:18:1::2", dst="fd00:19:1::2")
        header = header / IPv6ExtHdrHopByHop(options=[HopByHopEconomy()]) if option else header
    sequence, stamps = (2**32 - 100 + offset) % 2**32, [("Timestamp", (1, 2))]
    layer = TCP(seq=sequence, flags=flags, options=stamps) if tcp else UDP()
    layer.sport, layer.dport = 7, 9
    return bytes(header / layer / data)


def train(version, tcp, data, step, first="A", later="A", last="", option=False):
    starts = range(0, len(data), step)
    flags = [first, *[later] * (len(starts) - 1)]
    flags[-1] += last
    return [
        build(version, tcp, data[start : start + step], n, start, flags[n], option)
        for n, start in enumerate(starts)
    ]


def take(messages, slots=()):
    sizes = SegmentSizes(listen=False)
    for each in slots:
        sizes.feed(each)
    intake = NetlinkIntake(None, sizes)
    intake.feed(b"".join(messages))
    for frame in intake.frames:
        frame.parse()
    return intake


def raw(intake):
    return [frame.raw() for frame in intake.frames]


def edited(data, changes):
    data = bytearray(data)
    for offset, byte in changes:
        if offset < len(data):
            data[offset] = byte
    return bytes(data)


def joined(packets):
    return join(take(message(unfinished(each), UNFINISHED) for each in packets).frames)


def cut_again(messages):
    """As the next router's kernel would."""
    packets = []
    for each in messages:
        flags, kind, headers, size, start, field = VIRTIO.unpack_from(each)
        header = VIRTIO.pack(flags, kind, headers, size, start + 14, field)
        packets += as_on_the_wire(header + ETHERNET + each[VIRTIO.size :])
    return [packet[14:] for packet in packets]


@given(versions, *[st.booleans()] * 3, st.binary(min_size=1, max_size=400), st.integers(60, 200))
def test_an_aggregate_is_cut_at_its_own_segment_size(version, tcp, option, classic, data, step):
    whole = unfinished(build(version, tcp, data, flags="ACFP", option=option))
    expected = train(version, tcp, data, step, "AC", "A" if classic else "AC", "FP", option)
    header = virtio(whole, step, classic)
    assert raw(take([message(whole, UNFINISHED | AGGREGATE)], [slot(header, whole)])) == expected
    assert as_on_the_wire(header + ETHERNET + whole) == [ETHERNET + each for each in expected]


@given(versions, st.booleans(), st.binary(max_size=99))
def test_a_single_packets_checksum_is_finished(version, tcp, data):
    packet = build(version, tcp, data)
    assert raw(take([message(unfinished(packet), UNFINISHED)])) == [packet]


WHOLE = unfinished(build(4, False, bytes(3000)))
PLAIN = build(4, False, b"plain")


@pytest.mark.parametrize(
    "slots",
    [
        [],
        [slot(virtio(WHOLE, 1000), WHOLE), slot(virtio(WHOLE, 1200), WHOLE)],
        [slot(VIRTIO.pack(1, 1, 0, 1000, 84, 16), WHOLE)],
        [slot(VIRTIO.pack(1, 5, 0, 1000, 84, 6), WHOLE)],
    ],
    ids=["unseen", "twins", "TCP in a tunnel", "UDP in a tunnel"],
)
def test_an_aggregate_of_unknown_size_goes_back_with_all_behind_it(slots):
    intake = take([message(PLAIN), message(WHOLE, UNFINISHED | AGGREGATE), message(PLAIN)], slots)
    assert (raw(intake), intake.handing_back) == ([PLAIN], True)


def test_a_packet_that_lacks_an_inner_checksum_goes_back():
    intake = take([message(PLAIN, UNFINISHED)])
    assert (raw(intake), intake.handing_back) == ([], True)


@given(versions, st.booleans(), edits, edits, st.integers(0, 500))
def test_damaged_aggregates_and_slots_give_whole_segments_or_none(version, tcp, one, other, cut):
    whole = unfinished(build(version, tcp, bytes(300), option=True))
    header, whole = virtio(whole, 70), edited(whole, one)[: max(cut, 500 * (cut % 2))]
    intake = take([message(whole, UNFINISHED | AGGREGATE)], [edited(slot(header, whole), other)])
    assert bool(intake.frames) != intake.handing_back
    assert all(frame.size <= len(whole) for frame in intake.frames)
    assert cut_again(join(intake.frames)) == raw(intake)
    frames = as_on_the_wire(edited(header + ETHERNET + whole, other))
    assert sum(map(len, frames)) >= len(ETHERNET + whole)


@given(versions, st.booleans(), st.binary(min_size=101, max_size=400), st.integers(60, 100))
def test_a_flows_segments_join_into_the_aggregate_that_they_were(version, tcp, data, step):
    (sent,) = joined(train(version, tcp, data, step, last="P"))
    assert sent[VIRTIO.size :] == unfinished(build(version, tcp, data, flags="AP"))
    assert VIRTIO.unpack_from(sent)[3] == step


@pytest.mark.parametrize("tcp", [True, False])
@pytest.mark.parametrize("version", [4, 6])
def test_no_bit_of_any_header_is_lost_in_joining(version, tcp):
    packets = train(version, tcp, bytes(range(40)), 10)
    start = transport_of(packets[0])[1]
    lengths_and_sums = [0, 2, 3, 6, 7, 9, 10, 11] if version == 4 else [0, 4, 5, 6]
    lengths_and_sums += [start + at for at in ((12, 16, 17) if tcp else (4, 5, 6, 7))]
    for at in set(range(len(packets[0]) - 10)) - set(lengths_and_sums):
        for which, bit in ((which, 1 << shift) for which in range(4) for shift in range(8)):
            changed = list(packets)
            changed[which] = edited(packets[which], [(at, packets[which][at] ^ bit)])
            frames = take(message(unfinished(each), UNFINISHED) for each in changed).frames
            assert cut_again(join(frames)) == [frame.raw() for frame in frames]


def test_what_must_leave_singly_does():
    data = bytes(300)
    assert len(joined(train(4, True, data, 100, option=True))) == 3
    assert len(joined(train(4, True, data, 100)[::2])) == 2
    assert len(joined([build(6, False, bytes(size)) for size in (50, 100, 50, 50)])) == 3
    assert len(joined([build(6, True, b"")] * 3)) == 3  # duplicate acknowledgements
    assert len(joined([edited(each, [(6, 0)]) for each in train(4, True, data, 100)])) == 3
    assert len(join(take(map(message, train(4, True, data, 100))).frames)) == 3


@pytest.mark.parametrize(("size", "most"), [(10, 64), (9000, 7)])
def test_an_aggregate_keeps_within_the_kernels_limits(size, most):
    packets = [build(6, False, bytes(size))] * 100
    messages = joined(packets)
    assert len(cut_again(messages[:1])) == most
    assert cut_again(messages) == packets
