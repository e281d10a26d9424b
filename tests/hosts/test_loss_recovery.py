"""How window and aimd senders meet loss, silence and idleness."""

import pytest

from pe_hosts.daemons import payload
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.plan import make_plan
from support.core import MS, sim
from support.ends import Ends

FIFO = {"router": {"discipline": "fifo"}}


def opened(round_trips=2, **spec):
    """An aimd flow after some round trips of 10 ms, with its window in flight, and the time."""
    ends = Ends(kind="aimd", **spec)
    packets = ends.send(0)
    for now in range(10 * MS, (10 * round_trips + 1) * MS, 10 * MS):
        for packet in packets:
            ends.deliver(packet, now)
        packets = ends.send(now)
    return ends, packets, now


@pytest.mark.parametrize("kind", ["window", "aimd"])
def test_one_acknowledgement_stands_for_all_that_were_lost_before_it(kind):
    ends = Ends(kind=kind, window=10)
    packets = ends.send(0)
    for packet in packets:
        ends.deliver(packet, MS, heard=packet is packets[-1])
    assert len(ends.send(MS)) == {"window": 10, "aimd": 20}[kind]
    assert ends.meter.read()["retransmits"] == 0


def test_a_lost_packet_is_found_among_lost_acknowledgements():
    ends, packets, now = opened()
    for number, packet in enumerate(packets):
        if number != 7:
            ends.deliver(packet, now + MS, heard=number % 10 == 9)
    assert ends.meter.read()["retransmits"] == 1
    assert ends.flow.cwnd < 26


def test_a_lost_acknowledgement_among_reordered_packets_frees_one_place():
    ends = Ends(window=3)
    first, second, third = ends.send(0)
    ends.deliver(first, MS, heard=False)
    ends.deliver(third, MS)
    assert len(ends.send(MS)) == 2
    ends.deliver(second, MS)
    assert len(ends.send(MS)) == 1


def test_a_mark_outlives_its_acknowledgement_on_the_wire():
    ends, packets, now = opened(ecn=True)
    ends.deliver(packets[0], now + MS, congested=True, heard=False)
    ack = ends.deliver(packets[1], now + MS, heard=False)
    ends.flow.acknowledged(payload.decode_ack(payload.encode_ack(ack)), now + MS)
    assert ends.flow.cwnd == 20


def test_repeated_timeouts_double_the_timer_and_hold_ssthresh():
    ends, _, now = opened()
    for timer in (210, 420, 840):
        assert ends.flow.due(now) == now + timer * MS
        now += timer * MS
        (retry,) = ends.send(now)
        assert ends.flow.ssthresh == 20
    ends.deliver(retry, now + 10 * MS)
    assert len(ends.send(now + 10 * MS)) == 2
    assert ends.meter.read()["retransmits"] == 42


def test_a_new_acknowledgement_restarts_the_timer():
    ends, packets, now = opened()
    ends.deliver(packets[0], now + 100 * MS)
    ends.send(now + 100 * MS)
    assert ends.flow.due(now + 100 * MS) == now + 100 * MS + ends.flow.rto


def test_a_timeout_is_undone_if_the_packets_were_only_held_up():
    ends, packets, now = opened()
    assert len(ends.send(now + 300 * MS)) == 1
    for packet in packets:
        ends.deliver(packet, now + 310 * MS)
    assert ends.flow.cwnd == 80
    assert ends.meter.read()["retransmits"] == 0


@pytest.mark.parametrize(("off", "burst"), [(100, 40), (300, 20), (5000, 10)])
def test_an_idle_window_halves_each_timeout_down_to_the_initial_one(off, burst):
    ends, packets, now = opened(on=25 * MS, off=off * MS)
    for packet in packets:
        ends.deliver(packet, now + 10 * MS)
    assert len(ends.send((25 + off) * MS)) == burst


@pytest.mark.parametrize("loss", ["1%", "50%"])
@pytest.mark.parametrize("flow", [{"kind": "aimd"}, {"window": 90}])
def test_lost_acknowledgements_leave_the_link_full(flow, loss):
    path = {"link": {"rate": "20mbit", "delay": "20ms"}, "reverse": {"loss": loss}}
    flows = {"duration": "8s", "warmup": "3s", "flow": [{"name": "f"} | flow]}
    assert sim(FIFO | path | flows)["flows"][0]["throughput_bps"] == pytest.approx(20e6, rel=0.01)


OUTAGE = [{"at": "5s", "rate": "0mbit"}, {"at": "8s", "rate": "1mbit"}]


@pytest.mark.parametrize(
    "path",
    [
        {"reverse": {"delay": "600ms"}},
        {"reverse": {"rate": "10kbit"}},
        {"reverse": {"rate": "1mbit", "delay": "50ms", "schedule": OUTAGE}},
        {"link": {"rate": "100mbit", "delay": "50ms", "schedule": OUTAGE}},
        {"hop": [{"rate": "100kbit"}]},
    ],
)
def test_nothing_times_out_on_a_path_that_loses_nothing(path):
    flows = {"duration": "12s", "flow": [{"name": "w", "window": 20}]}
    (flow,) = sim(FIFO | {"link": {"rate": "100mbit"}} | flows | path)["flows"]
    assert flow["delivered"] > 50
    assert flow["timeouts"] == 0


def test_a_timeout_that_is_too_short_for_the_way_back_grows():
    flows = [{"name": "w", "window": 20, "timeout": "100ms"}]
    path = {"link": {"rate": "100mbit"}, "reverse": {"delay": "600ms"}}
    (flow,) = sim(FIFO | path | {"duration": "70s", "warmup": "10s", "flow": flows})["flows"]
    assert flow["throughput_bps"] == pytest.approx(20 * 12_000 / 0.6, rel=0.01)


def test_the_default_timeout_follows_neither_values_nor_the_discipline():
    flows = [{"name": f"f{c}", "max_value": 1000, "delay_cost": f"{c}/ms"} for c in (1, 20)]
    plans = [
        make_plan(from_dict({"flow": [*flows, {"name": "plain"}], "router": {"discipline": name}}))
        for name in ("fifo", "trade")
    ]
    assert {flow.timeout for plan in plans for flow in plan.flows} == {2200 * MS}
