import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pe_hosts.daemons import payload, sessions
from pe_hosts.flows.sink import Sink
from pe_router.base.arena import Arena
from pe_router.meters.period import Period
from support.core import MS
from support.ends import Ends


def test_reordering_is_not_loss():
    ends = Ends(window=10)
    for packet in reversed(ends.send(0)):
        ends.deliver(packet, MS)
        assert len(ends.send(MS)) == 1
    assert ends.sink.read()["reordered"] == 9
    assert ends.meter.read()["timeouts"] == 0


def test_a_loss_does_not_shrink_the_window_nor_a_late_packet_grow_it():
    ends = Ends(window=3, timeout=100 * MS)
    late = ends.send(0)
    assert ends.flow.due(0) == 100 * MS
    assert not ends.send(99 * MS)
    assert len(ends.send(100 * MS)) == 3
    ends.deliver(late[0], 101 * MS, budget=7)
    assert not ends.send(101 * MS)
    assert ends.flow.wallet.money == 7


def test_lost_and_repeated_acknowledgements_leave_the_wallet_right():
    ends = Ends(window=3)
    first, second, third = ends.send(0)
    stale = ends.deliver(first, 1, budget=-5, heard=False)
    ends.deliver(second, 2, budget=20, heard=False)
    last = ends.deliver(third, 3, budget=300)
    for ack in (stale, last):
        ends.flow.acknowledged(ack, 4)
    assert ends.flow.wallet.money == 315


def test_a_wallet_carries_on_when_its_receiver_starts_again():
    ends = Ends(window=2)
    first, second = ends.send(0)
    ends.deliver(first, 1, budget=10)
    ends.sink = Sink(Arena(), Period(), 1, None, epoch=9)
    ends.deliver(second, 2, budget=1)
    assert ends.flow.wallet.money == 11


def test_an_even_flow_keeps_its_rate_without_drift():
    times = Ends(kind="rate", rate=7e6).times(12_000 * MS)
    assert len(times) == 7000
    assert np.ptp(np.diff(times)) <= 1


def test_a_poisson_flow_has_exponential_gaps():
    gaps = np.diff(Ends(kind="rate", rate=12e6, poisson=True).times(20_000 * MS))
    assert gaps.mean() == pytest.approx(MS, rel=0.02)
    assert gaps.std() == pytest.approx(MS, rel=0.03)


def test_a_flow_sends_only_between_its_start_and_stop_and_while_on():
    spec = {"start": 100 * MS, "stop": 500 * MS, "on": 30 * MS, "off": 70 * MS}
    times = Ends(kind="rate", rate=12e6, **spec).times(10_000 * MS) // MS
    assert sorted(times) == [n for n in range(100, 500) if n % 100 < 30]


def test_a_sender_that_was_held_up_skips_and_counts_what_it_missed():
    ends = Ends(kind="rate", rate=12e6)
    assert len(ends.send(2000 * MS)) <= 1
    assert ends.meter.read()["skipped"] == pytest.approx(2000, abs=2)


@given(st.lists(st.binary(min_size=33, max_size=33), max_size=8), st.binary(max_size=50))
def test_fuzzed_acknowledgements_never_open_more_than_the_window(tails, junk):
    assert junk[:3] == b"PE\x02" or payload.decode_ack(junk) is None
    ends = Ends(window=4)
    ends.send(0)
    for tail in tails:
        ack = payload.decode_ack(b"PE\x02" + tail)
        assert payload.encode_ack(ack)[4:18] == tail[1:15]
        ends.flow.acknowledged(ack, MS)
    assert len(ends.send(MS)) <= (4 if tails else 0)


@pytest.mark.slow
@given(st.binary(max_size=60) | st.text(max_size=60).map(str.encode))
def test_a_fuzzed_reply_is_numbers_or_nothing(body):
    reply = sessions.read_reply(b"PE\x05\x04\0\0\0\x01" + body, sessions.GOODBYE, 1)
    assert reply is None or all(abs(value) < 1e30 for value in reply.values())
