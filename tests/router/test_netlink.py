from hypothesis import given
from hypothesis import strategies as st

from pe_router.dataplane.netlink_intake import NetlinkIntake
from support.offloads import message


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
