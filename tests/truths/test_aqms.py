"""RED, PIE, DualPI2 and the scalable flow, held to their formulas and their aims."""

import pytest

from pe_router.economy.packet import Packet
from pe_router.errors import BadInput
from support.core import MS, assert_balanced, drain, make_link, sim

SCALABLE = {"name": "scalable", "kind": "aimd", "ecn": "scalable"}
CLASSIC = {"name": "classic", "kind": "aimd"}
PATHS = pytest.mark.parametrize(("mbit", "rtt"), [(12, 5), (12, 50), (40, 20)])


def run(discipline, mbit, rtt, flows, **router):
    """Each flow's figures, with `wait`: its mean time in the queue, in milliseconds."""
    link = {"rate": f"{mbit}mbit", "delay": f"{rtt / 2}ms"}
    router = {"discipline": discipline, "capacity": 1000} | router
    result = sim(
        {"duration": "60s", "warmup": "20s", "link": link, "router": router, "flow": flows}
    )
    assert_balanced(result)
    assert result["link"]["utilisation"] > 0.93
    return [f | {"wait": f["delay_ms"]["mean"] - rtt / 2 - 12 / mbit} for f in result["flows"]]


@PATHS
@pytest.mark.parametrize("ecn", [False, True])
def test_pie_with_the_rfcs_updates_holds_its_target(mbit, rtt, ecn):
    (flow,) = run("pie", mbit, rtt, [CLASSIC | {"count": 5, "ecn": ecn}], tupdate="15ms")
    assert flow["wait"] == pytest.approx(15, rel=0.15)
    assert (flow["marked"] > 0) == ecn


@pytest.mark.parametrize("discipline", ["pie", "dualpi2"])
@pytest.mark.parametrize("ecn", [False, True, "scalable"])
def test_the_target_holds_against_a_flood(discipline, ecn):
    flood = {"name": "flood", "kind": "rate", "rate": "18mbit"}
    flood, _ = run(discipline, 12, 20, [flood, CLASSIC | {"ecn": ecn}], target="30ms")
    assert flood["wait"] == pytest.approx(30, rel=0.15)


@PATHS
def test_under_dualpi2_a_scalable_flow_hardly_waits_and_shares_with_a_classic_one(mbit, rtt):
    scalable, classic = run("dualpi2", mbit, rtt, [SCALABLE, CLASSIC])
    assert scalable["wait"] < 1
    assert scalable["dropped"] == 0
    assert 10 < classic["wait"] < 18
    assert 0.5 < scalable["throughput_bps"] / classic["throughput_bps"] < 2


@PATHS
def test_a_scalable_flow_fills_the_link_under_the_step(mbit, rtt):
    (flow,) = run("dualpi2", mbit, rtt, [SCALABLE])
    assert flow["wait"] < 1


def test_scalable_flows_whose_fair_window_is_under_two_packets_leave_classic_ones_their_share():
    flows = [SCALABLE | {"count": 4}, CLASSIC | {"count": 4}]
    link, router = {"rate": "40mbit", "delay": "1ms"}, {"discipline": "dualpi2"}
    times = {"duration": "15s", "warmup": "5s"}
    scalable, classic = sim(times | {"link": link, "router": router, "flow": flows})["flows"]
    # In 25 ms a scalable flow sends 2 / 2p' packets, and in 2 + 15 ms a classic one 1.22 / p'.
    ratio = scalable["throughput_bps"] / classic["throughput_bps"]
    assert ratio == pytest.approx((1 / 25) / (1.22 / 17), rel=0.2)


@pytest.mark.parametrize("delay", ["100us", "2ms"])
def test_a_scalable_flow_that_is_always_marked_sends_two_packets_in_25_ms(delay):
    router = {"discipline": "red", "min": 1, "max": 1, "avpkt": 1500, "w_q": 0.001}
    # The others' least windows keep a queue standing.
    other = {"name": "other", "kind": "aimd", "ecn": True, "count": 20}
    link, times = {"rate": "100mbit", "delay": delay}, {"duration": "3s", "warmup": "1s"}
    flow, _ = sim(times | {"link": link, "router": router, "flow": [SCALABLE, other]})["flows"]
    assert flow["marked"] == flow["sent"]
    assert flow["throughput_bps"] == pytest.approx(2 * 12_000 / 0.025, rel=0.05)


def test_a_scalable_flows_first_window_takes_only_its_service_and_the_paths_delay():
    link, flows = {"rate": "10gbit", "delay": "50us"}, [SCALABLE | {"bytes": 14000}]
    scenario = {"duration": "10ms", "link": link, "router": {"discipline": "dualpi2"}}
    (flow,) = sim(scenario | {"flow": flows})["flows"]
    assert flow["completion_ms"]["mean"] == pytest.approx(0.05 + 10 * 0.0012, rel=0.05)


def test_dualpi2_drops_from_an_l_queue_that_ignores_its_marks():
    link = make_link(discipline="dualpi2", capacity=1000)
    for step in range(30_000):  # at twice the link's rate
        now = step * MS // 2
        drain(link, now)
        link.arrive(Packet(ecn_capable=True, l4s=True), now)
    assert link.backlog == pytest.approx(30, rel=0.25)  # what arrives in the target's 15 ms
    assert link.discipline.base_prob**2 == pytest.approx(0.5, rel=0.1)


def marked_share_at_a_steady_queue(waiting, **red):
    """Of packets that each find so many waiting, the share that RED marks."""
    settings = {"min_th": 10, "max_th": 30, "w_q": 1.0, "adaptive": False} | red
    link, marks = make_link(discipline="red", **settings), []
    for _ in range(waiting + 1):
        link.arrive(Packet(ecn_capable=True), 0)
    for step in range(40_000):
        link.arrive(Packet(ecn_capable=True), step * MS)
        marks += [packet.congested for packet, _ in drain(link, (step + 1) * MS)]
    assert link.discipline.avg == waiting * 1500
    return sum(marks) / len(marks)


@pytest.mark.parametrize(("waiting", "p_b"), [(9, 0), (14, 0.02), (20, 0.05), (35, 0.25)])
def test_red_marks_once_in_a_gap_that_is_uniform_up_to_one_over_p_b(waiting, p_b):
    assert marked_share_at_a_steady_queue(waiting) == pytest.approx(2 * p_b / (1 + p_b), rel=0.04)


def test_red_settles_where_its_formula_drops_a_floods_excess():
    """A ninth is too much, so 2 p_b / (1 + p_b) = 1 / 9 and p_b = 1 / 17."""
    flood = {"name": "flood", "kind": "rate", "rate": "13.5mbit"}
    (flow,) = run("red", 12, 0, [flood], min_th=20, max_th=120, adaptive=False)
    assert flow["wait"] == pytest.approx(20 + 100 * (1 / 17) / 0.1, rel=0.03)


@pytest.mark.parametrize("count", [5, 20])
def test_adaptive_red_keeps_the_queue_midway_between_its_thresholds(count):
    flows = [CLASSIC | {"count": count, "timing_noise": False}]
    (flow,) = run("red", 12, 40, flows, min_th=20, max_th=60)
    assert 34 < flow["wait"] < 46


def test_reds_thresholds_must_be_in_order():
    with pytest.raises(BadInput, match=r"min_th \(9\) must not be above max_th \(3\)"):
        run("red", 12, 0, [CLASSIC], min_th=9, max_th=3)


@pytest.mark.parametrize("harddrop", [False, True])
def test_beyond_its_last_threshold_red_marks_unless_it_has_harddrop(harddrop):
    step = {"min_th": 20, "max_th": 20, "w_q": 1, "max_p": 1, "gentle": False, "adaptive": False}
    router = {"discipline": "red", "capacity": 1000, "harddrop": harddrop} | step
    link, flows = {"rate": "100mbit", "delay": "1ms"}, [SCALABLE | {"count": 4}]
    (flow,) = sim({"duration": "2s", "link": link, "router": router, "flow": flows})["flows"]
    assert (flow["marked"] > 0, flow["dropped"] > 0) == (not harddrop, harddrop)


@pytest.mark.parametrize("table", ["router", "reverse"])
def test_tcs_defaults_come_with_avpkt_and_a_stored_copy_does_not_contradict_them(table):
    tables = {"router": {"discipline": "red"}, "reverse": {"discipline": "red", "rate": "1mbit"}}
    tables[table] |= {"avpkt": 1000}
    stored = sim({"duration": "10ms", "flow": [CLASSIC]} | tables)["scenario"]
    assert not stored["router"].keys() & {"max_p", "gentle", "adaptive"}


def test_a_burst_that_tc_refuses_is_refused():
    with pytest.raises(BadInput, match=r"router\.burst: .*at least 30"):
        run("red", 12, 0, [CLASSIC], min=30000, avpkt=1000, burst=29)


@pytest.mark.parametrize("keys", [{"min": 30, "max": 90}, {"capacity": 8}])
def test_a_threshold_under_one_packet_is_refused_as_tc_finds_no_weight_for_it(keys):
    router = {"discipline": "red", "avpkt": 1500} | keys
    with pytest.raises(BadInput, match=r"router\.avpkt: .*under one packet of 1500 bytes"):
        sim({"duration": "10ms", "router": router, "flow": [CLASSIC]})


def after_a_flood(discipline):
    link = make_link(discipline=discipline)
    for step in range(6000):
        drain(link, step * MS // 2)
        link.arrive(Packet(), step * MS // 2)
    drain(link)
    return link


STATES = {"red": "max_p", "pie": "drop_prob", "dualpi2": "base_prob"}


@pytest.mark.parametrize("discipline", STATES)
def test_a_timer_that_is_run_late_gives_what_one_run_on_time_does(discipline):
    late, prompt = after_a_flood(discipline), after_a_flood(discipline)
    before, end = getattr(late.discipline, STATES[discipline]), 4700 * MS
    for now in range(prompt.clock, end, MS):
        prompt.discipline.dequeue(now)
    states = []
    for link in (late, prompt):
        link.discipline.dequeue(end)
        states.append(getattr(link.discipline, STATES[discipline]))
    assert states[0] == pytest.approx(states[1], rel=1e-9)
    assert 0 < states[0] != before


@pytest.mark.parametrize("discipline", STATES)
def test_a_century_of_silence_is_caught_up_with_and_forgets_the_flood(discipline):
    link = after_a_flood(discipline)
    link.arrive(Packet(), 3 * 10**18)
    assert len(drain(link)) == 1
    assert getattr(link.discipline, STATES[discipline]) < 0.01
