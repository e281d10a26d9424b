"""Timing noise samples the phases, and leaves the means that do not depend on them alone."""

import runpy
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest

import pe_lab
from pe_lab.engines.emulator.assignments import assign_jobs
from pe_lab.scenario.plan import make_plan
from support.commands import ROOT
from support.core import MS, sim
from support.ends import Ends

check = runpy.run_path(str(ROOT / "scripts/timing_check.py"))
EXACT = {"flow.*.timing_noise": False}
AIMD = {"name": "a", "kind": "aimd"}
FIFO = {"router": {"discipline": "fifo"}}


def test_a_thousandth_of_the_delay_moves_the_shares_of_a_link_only_with_the_noise_off():
    def too_far(settings):
        short = {"duration": "15s", "warmup": "3s"}
        scenario = check["scenario_of"]("two-round-trips", short | settings)
        return [move.what for move in check["moves"](scenario, 3) if move.is_too_far()]

    assert too_far({}) == []
    assert "link.delay=19980000ns, reno Mbit/s" in too_far(EXACT)


def losses_of_two_streams(offset, service_ends):
    """In per cent: gaps of 2.5 and 1.5 ms, a service of 1 ms, and a queue that stays full."""
    arrivals = [(2.5 * n, 0) for n in range(300)] + [(offset + 1.5 * n, 1) for n in range(500)]
    lost, busy_until = [0, 0], 99 + service_ends
    for time, stream in sorted(arrivals):
        if busy_until - time > 99:
            lost[stream] += 1
        else:
            busy_until += 1
    return lost[0] / 3, lost[1] / 5


def test_each_seed_gives_two_even_streams_their_mean_loss_over_all_phases():
    phases = np.random.default_rng(1).uniform(0, (1.5, 1), (300, 2))
    by_phase = np.array([losses_of_two_streams(*each) for each in phases.tolist()])
    assert by_phase.min() < 0.5  # one phase alone spares a stream
    for seed in (1, 2, 3):
        flows = sim(check["CASES"]["even-streams"], {"seed": seed})["flows"]
        losses = [100 * flow["dropped"] / flow["sent"] for flow in flows]
        assert losses == pytest.approx(by_phase.mean(axis=0), rel=0.15)


def test_an_even_flow_keeps_its_rate_and_its_phase_is_uniform():
    times = Ends(kind="rate", rate=12e6, timing_noise=True).times(20_000 * MS)
    assert np.array_equal(times // MS, np.arange(20_000))
    assert 0.019 < abs(np.diff(times) / MS - 1).max() <= 0.02001
    assert np.histogram(times % MS, 4, (0, MS))[0] == pytest.approx([5000] * 4, rel=0.1)


@pytest.mark.parametrize(("rate", "settings"), [("11.75mbit", {}), ("12mbit", EXACT)])
def test_a_lone_even_flow_never_waits_as_in_d_d_1(rate, settings):
    result = sim(FIFO | {"duration": "2s", "flow": [{"name": "a", "rate": rate}]}, settings)
    assert result["flows"][0]["delay_ms"]["max"] == 1


@pytest.mark.parametrize("ecn", [False, "scalable"])
@pytest.mark.parametrize(
    "link",
    [
        {"rate": "1mbit"},
        {"rate": "12mbit", "delay": "5ms"},
        {"rate": "1gbit", "delay": "50us"},
    ],
)
def test_a_lone_flow_fills_its_link_in_order(link, ecn):
    times = {"duration": "4000 rounds", "warmup": "2000 rounds"}
    result = sim(FIFO | times | {"link": link, "flow": [AIMD | {"ecn": ecn}]})
    assert result["link"]["utilisation"] > 0.999
    assert result["flows"][0]["reordered"] == 0


def test_a_transfer_of_two_rounds_is_late_by_under_two_services_and_its_delays_are_true():
    """It sends ten packets, and one more when the first is acknowledged, at 41 ms."""
    data = FIFO | {"duration": "0.1s", "link": {"delay": "20ms"}}
    data |= {"flow": [AIMD | {"bytes": 11 * 1436}]}
    flows = [sim(data, {"seed": seed})["flows"][0] for seed in range(20)]
    late = [flow["completion_ms"]["mean"] - 62 for flow in flows]
    assert 0 < min(late) < max(late) < 2
    waits = sum(range(10)) / 11
    assert [flow["delay_ms"]["mean"] for flow in flows] == pytest.approx([21 + waits] * 20)


def holds(data):
    plan = make_plan(pe_lab.from_dict(FIFO | {"duration": "100s", "flow": [AIMD]} | data))
    return holds_of(plan.flows[0])


def holds_of(spec):
    """In ms: when each acknowledgement came, and how long the next packet then waited.

    They are far apart, so that each one's place is taken before the next.
    """
    keys = {key: getattr(spec, key) for key in ("timing_noise", "servers", "finest_timer")}
    ends = Ends(kind="aimd", alpha=0, **keys)
    ends.deliver((flight := ends.send(0)).pop(1), 0)  # the first is lost, which ends slow start
    flight, found = [*flight[1:], *ends.send(50 * MS)], []
    for now in range(100 * MS, 100_000 * MS, 100 * MS):
        ends.deliver(flight.pop(0), now)
        sent = ends.send(now)
        due = now if sent else ends.flow.due(now)
        if sent := sent or (ends.send(due) if due < now + 100 * MS else []):
            found.append((now / MS, (due - now) / MS))
        flight += sent
    return np.array(found[20:]).T


def assert_uniform(waits, longest):
    assert 0.97 * longest < waits.max() <= longest
    assert fmean(waits) == pytest.approx(longest / 2, rel=0.1)


@pytest.mark.parametrize(
    ("data", "longest"),
    [
        ({"link": {"rate": "1mbit"}}, 24),
        ({"link": {"rate": "10gbit"}}, 0.0024),
        ({"link": {"rate": "100mbit"}, "hop": [{"rate": "6mbit"}, {"rate": "50mbit"}]}, 4),
        ({"reverse": {"rate": "1mbit"}}, 2),
        ({"flow": [AIMD | {"size": 300}]}, 0.4),
        ({"flow": [AIMD | {"size": 300}, {"name": "large"}]}, 2),
        ({"link": {"trace": "fast.trace"}}, 1),
    ],
)
def test_a_hold_lasts_up_to_two_services_of_the_slowest_link_on_the_way(data, longest):
    Path("fast.trace").write_text("1\n" * 10)
    assert_uniform(holds(data)[1], longest)


def test_holds_follow_a_changing_rate_and_take_no_notice_of_a_near_outage():
    steps = {"30s": "1mbit", "60s": "0mbit", "70s": "1kbit", "80s": "120mbit"}
    schedule = [{"at": at, "rate": rate} for at, rate in steps.items()]
    times, waits = holds({"link": {"schedule": schedule}})
    at_mean = 24 / (0.3 * 12 + 0.3 * 1 + 0.2 * 120)
    for start, end, longest in (0, 30, 2), (30, 60, 24), (60, 80, at_mean), (80, 100, 0.2):
        assert_uniform(waits[(times >= 1000 * start) & (times < 1000 * end)], longest)


def test_holds_follow_each_lap_of_a_throughput_log():
    Path("log.csv").write_text("time_s,rate_mbps\n0,12\n1,1.2\n")
    times, waits = holds({"link": {"trace": "log.csv"}})
    assert_uniform(waits[times % 2000 < 1000], 2)
    assert_uniform(waits[times % 2000 >= 1000], 20)


@pytest.mark.parametrize(("rate", "longest"), [("200mbit", 0.12), ("300mbit", 0)])
def test_a_real_sender_leaves_holds_that_it_cannot_time_to_the_machine(rate, longest):
    plan = make_plan(pe_lab.from_dict({"link": {"rate": rate}, "flow": [AIMD]}))
    (spec,) = next(each.job.specs for each in assign_jobs(plan) if "sender" in each.job.label)
    assert holds_of(spec)[1].max() == pytest.approx(longest, rel=0.03)
