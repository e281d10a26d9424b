"""The codec against the Scapy layers, and both against bytes that are not what they claim."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, UDP, IPOption_NOP, IPOption_Router_Alert
from scapy.layers.inet6 import (
    IPv6,
    IPv6ExtHdrDestOpt,
    IPv6ExtHdrFragment,
    IPv6ExtHdrHopByHop,
    RouterAlert,
)
from scapy.utils import checksum

from pe_router.economy.inventory import Inventory
from pe_router.economy.terms import MAX_DELAY, MAX_MONEY, Terms
from pe_router.errors import BadInput
from pe_router.wire import codec, scapy_parser
from pe_router.wire.frame import STATUSES, Frame
from pe_router.wire.layers import HopByHopEconomy, IPOptionEconomy

signed = st.integers(-MAX_MONEY - 1, MAX_MONEY)
FIELDS = {
    "ask_percent": st.integers(0, 4095),
    "bid_percent": st.integers(0, 4095),
    "max_value": st.integers(0, MAX_MONEY),
    "delay_cost": st.floats(0, width=32, allow_infinity=False),
    "deadline": st.integers(0, MAX_DELAY),
    "budget": signed,
    "price": signed,
    "fiat": st.integers(0, MAX_MONEY),
    "delay": st.integers(0, MAX_DELAY),
}
FLAGS = ("window_based", "pays_fiat", "surrenders")
CURVED = {
    "version": st.just(2),
    "curve": st.just(0) | st.integers(11, 255),
    "delay_cost": st.integers(0, 0x7F7FFF).map(
        lambda bits: struct.unpack(">f", (bits << 8).to_bytes(4))[0]
    ),
}
bodies = st.one_of(
    st.fixed_dictionaries(FIELDS | {"flags": st.integers(0, 7)} | more) for more in ({}, CURVED)
)
versions = st.sampled_from([4, 6])


def fields(inventory):
    flags = sum(getattr(inventory, name) << bit for bit, name in enumerate(FLAGS))
    found = {name: getattr(inventory, name) for name in FIELDS} | {"flags": flags}
    if inventory.linear:
        return found
    curve = 0 if inventory.hard_deadline else round(10 * inventory.exponent)
    return found | {"version": 2, "curve": curve}


def craft(version, body, beside=False, **header):
    if version == 4:
        options = [IPOption_Router_Alert()] * beside + [IPOptionEconomy(**body)]
        start = IP(src="198.18.1.2", dst="198.19.1.2", options=options, **header)
    else:
        options = [RouterAlert()] * beside + [HopByHopEconomy(**body)]
        start = IPv6(src="fd00:18:1::2", dst="fd00:19:1::2", **header)
        start /= IPv6ExtHdrHopByHop(options=options)
        start = start / IPv6ExtHdrDestOpt() if beside else start
    return bytes(start / UDP(sport=7, dport=9) / b"payload")


def parse(data, parser=Frame.parse):
    frame = Frame()
    frame.load(data)
    parser(frame)
    return frame


def findings(frame):
    if STATUSES[frame.status] == "truncated":
        return None
    return frame.status, frame.flow, frame.protocol, frame.port, frame.dscp, fields(frame)


def test_the_stored_form_of_version_1_never_changes():
    body = bytes.fromhex("11064064000f4240457a00000017d78400fffffa24000009c4000000000000dd40a0")
    expected = {
        "flags": 1,
        "ask_percent": 100,
        "bid_percent": 100,
        "max_value": 1_000_000,
        "delay_cost": 4000,
        "deadline": 400_000_000,
        "budget": -1500,
        "price": 2500,
        "fiat": 0,
        "delay": 14_500_000,
    }
    assert fields(codec.decode(body)) == expected
    assert bytes(IPOptionEconomy(**expected)) == b"\x9e\x24" + body
    assert bytes(HopByHopEconomy(**expected)) == b"\x3e\x22" + body


@pytest.mark.parametrize(
    ("curve", "byte"), [({"hard_deadline": True}, "00"), ({"exponent": 2.5}, "19")]
)
def test_the_stored_form_of_version_2_never_changes(curve, byte):
    terms = Terms(1_000_000, 4000, 400_000_000, window_based=True, budget=-1500, **curve)
    body = bytes.fromhex(f"21064064000f4240457a00{byte}0017d78400fffffa24" + "00" * 13)
    assert codec.encode(Inventory(terms)) == body


@given(st.floats(0, width=32, allow_infinity=False), st.floats(1, 25.5))
def test_terms_hold_what_the_wire_will_hold(cost, exponent):
    terms = Terms(1000, cost, exponent=exponent)
    arrived = codec.decode(codec.encode(Inventory(terms)))
    assert (arrived.delay_cost, arrived.exponent) == (terms.delay_cost, terms.exponent)
    assert terms.delay_cost == pytest.approx(cost, rel=2**-15, abs=1e-40)
    if terms.linear:
        assert codec.encode(arrived)[0] >> 4 == 1


@pytest.mark.parametrize("body", [{"curve": 20}, {"version": 2, "curve": 10}])
def test_a_curve_that_does_not_fit_is_refused(body):
    with pytest.raises(BadInput, match="does not fit"):
        bytes(IPOptionEconomy(**body))


@given(bodies)
def test_the_codec_and_the_layers_write_the_same_bytes(body):
    crafted = bytes(IPOptionEconomy(**body))[2:]
    assert fields(codec.decode(crafted)) == body
    assert codec.encode(codec.decode(crafted)) == crafted


@given(st.binary(min_size=34, max_size=34), st.integers(0x10, 0x27))
def test_the_codec_and_the_layers_accept_the_same_bytes(data, first):
    for body in (data, bytes([first]) + data[1:]):
        ours, theirs = codec.decode(body), IPOptionEconomy(b"\x9e\x24" + body).inventory()
        assert (ours and fields(ours)) == (theirs and fields(theirs))


@given(versions, bodies, st.booleans())
def test_both_parsers_find_the_option_beside_others(version, body, beside):
    data = craft(version, body, beside)
    assert fields(parse(data)) == body
    assert parse(data).port == 9
    assert findings(parse(data)) == findings(parse(data, scapy_parser.parse))


@given(versions, bodies, st.integers(0, 35), st.integers(0, 255))
def test_both_parsers_judge_a_damaged_option_alike(version, body, offset, byte):
    data = bytearray(craft(version, body))
    data[(20 if version == 4 else 42) + max(offset, 1)] = byte
    assert findings(parse(bytes(data))) == findings(parse(bytes(data), scapy_parser.parse))


@given(versions, bodies, signed, st.booleans(), st.sampled_from([Frame.parse, scapy_parser.parse]))
def test_rewriting_changes_only_the_inventory_and_the_checksum(
    version, body, budget, beside, parser
):
    frame = parse(craft(version, body, beside), parser)
    frame.budget, frame.delay = budget, 5
    frame.rewrite()
    assert frame.raw() == craft(version, body | {"budget": budget, "delay": 5}, beside)


@pytest.mark.parametrize(("version", "field"), [(4, "tos"), (6, "tc")])
def test_a_congestion_mark_keeps_the_dscp(version, field):
    frame = parse(craft(version, {}, **{field: 46 << 2 | 2}))
    assert frame.dscp == 46
    assert frame.mark()
    frame.rewrite()
    assert frame.raw() == craft(version, {}, **{field: 46 << 2 | 3})
    assert not parse(craft(version, {})).mark()


V6 = IPv6(src="fd00:18:1::2", dst="fd00:19:1::2")
V4 = {"src": "198.18.1.2", "dst": "198.19.1.2"}


@pytest.mark.parametrize("parser", [Frame.parse, scapy_parser.parse])
@pytest.mark.parametrize(
    ("packet", "status"),
    [
        (IP(**V4, options=[IPOption_NOP()] * 4), "no_option"),
        (IP(**V4, options=[IPOptionEconomy(version=3)]), "malformed"),
        (IP(**V4, options=[IPOptionEconomy()], flags="MF"), "fragment"),
        (IP(**V4, options=[IPOptionEconomy()], len=900), "truncated"),
        (V6 / IPv6ExtHdrHopByHop(options=[HopByHopEconomy()] * 2), "malformed"),
        (V6 / IPv6ExtHdrHopByHop(options=[HopByHopEconomy()]) / IPv6ExtHdrFragment(), "fragment"),
    ],
)
def test_odd_packets_carry_no_money_and_are_left_as_they_are(packet, status, parser):
    data = bytes(packet / UDP(sport=7, dport=9))
    frame = parse(data, parser)
    assert STATUSES[frame.status] == status
    assert not frame.has_option
    frame.rewrite()
    assert frame.raw() == data


@given(
    versions,
    st.booleans(),
    st.lists(st.tuples(st.integers(0, 110), st.integers(0, 255)), max_size=6),
    st.integers(0, 120),
    st.booleans(),
)
def test_fuzzed_packets_keep_their_length_and_a_valid_checksum(version, beside, edits, cut, mend):
    data = bytearray(craft(version, {}, beside))[:cut]
    if mend and len(data) >= 40:  # make the length field true, so that the parser goes further
        data[version - 2 : version] = (len(data) - 40 * (version == 6)).to_bytes(2, "big")
    for offset, byte in edits:
        data[offset : offset + 1] = bytes([byte]) * (offset < len(data))
    frame = parse(bytes(data))
    frame.budget = 77
    frame.rewrite()
    assert len(frame.raw()) == len(data)
    if not frame.has_option:
        assert frame.raw() == data
    elif frame.version == 4:
        assert checksum(frame.raw()[: 4 * (data[0] & 15)]) == 0


@pytest.mark.parametrize(
    ("field", "value"),
    [("max_value", 2**31), ("deadline", 2**40), ("ask_percent", 4096), ("delay_cost", -1.0)],
)
def test_a_value_that_does_not_fit_is_refused(field, value):
    with pytest.raises(BadInput, match="does not fit"):
        Terms(**{field: value})
    with pytest.raises(BadInput, match="does not fit"):
        bytes(IPOptionEconomy(**{field: value}))


def test_a_budget_that_does_not_fit_is_refused():
    inventory = Inventory()
    inventory.budget = 2**31
    with pytest.raises(BadInput, match="does not fit"):
        codec.encode(inventory)


@given(versions, bodies, st.binary(max_size=6), st.integers(0, 44))
def test_a_sockets_options_are_searched_within_their_bounds(version, body, noise, cut):
    option = bytes((IPOptionEconomy if version == 4 else HopByHopEconomy)(**body))
    padding = b"\1" if version == 4 else b"\0"
    assert fields(codec.search(padding + option, version)) == body
    assert codec.search(option[: min(cut, 35)], version) is None
    found = codec.search((noise + option)[:cut], version)
    assert found is None or cut >= 36
