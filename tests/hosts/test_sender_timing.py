"""A sender that is held up catches up gently, and its result says how late it was."""

import numpy as np
import pytest

import pe_lab
from pe_hosts.flows.messages import Datagram
from pe_hosts.flows.population import Population
from pe_hosts.flows.rate import RateFlow
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.spec import FlowSpec, Traits
from pe_lab.results.checks.noise.effects import slacks
from pe_lab.scenario.plan import make_plan
from pe_router.base.arena import Arena
from pe_router.base.heap import NEVER
from pe_router.economy.inventory import Inventory
from pe_router.meters.period import Period
from support.core import MS

US = 1000


def scenario(rate="500mbit"):
    return pe_lab.from_dict(
        {
            "duration": "0.1s",
            "warmup": "0s",
            "link": {"rate": "1gbit"},
            "router": {"discipline": "fifo", "capacity": 8},
            "flow": [{"name": "f", "rate": rate}],
        }
    )


def held_up(length, slack, count=1):
    """Packets are due each 100 µs. The sender sleeps through the first ones, and is then exact."""
    meter = SendMeter(Arena(), Period())
    meter.use_wall_clock()
    spec = FlowSpec(
        traits=Traits(open_loop=True), logic=RateFlow, rate=120e6 / count, count=count, slack=slack
    )
    flows, times = Population([spec], [meter]).flows, []
    now = min(flow.due(0) for flow in flows) + length
    while now < 300 * MS:
        flow = min(flows, key=lambda flow: flow.due(now))
        now = max(now, flow.due(now))
        if flow.ready(now):
            flow.send(Inventory(), Datagram(), now)
            times.append(now)
    return np.array(times[:-1]), meter.read()


def largest_burst(times):
    return np.unique(times, return_counts=True)[1].max()


@pytest.mark.parametrize("count", [1, 40])
def test_held_up_flows_keep_their_rate_without_a_burst(count):
    (sudden, reading), (gentle, gentle_reading) = (
        held_up(4 * MS, slack, count) for slack in (NEVER, 10 * MS)
    )
    assert (largest_burst(sudden), largest_burst(gentle)) == (41, 1)
    assert len(sudden) == len(gentle) == 3000
    for each in (reading, gentle_reading):
        assert each["timing_error"]["max"] == 4 * MS
        assert each["hold_ups"] == [(4 * MS, 1)]
    # The error falls evenly to nothing over the 2,000 packets of 200 ms.
    assert gentle_reading["timing_error"]["mean"] == pytest.approx(2 * MS * 2000 / 3000, rel=0.01)


def test_a_longer_hold_up_ends_in_a_burst_and_a_still_longer_one_is_skipped():
    times, reading = held_up(45 * MS, 10 * MS)
    assert (largest_burst(times), len(times), reading["skipped"]) == (51, 3000, 0)
    times, reading = held_up(60 * MS, 10 * MS)
    assert (largest_burst(times), len(times), reading["skipped"]) == (1, 2400, 600)
    assert reading["hold_ups"] == [(60 * MS, 1)]


@pytest.mark.parametrize(("slack", "noted"), [(10 * MS, []), (50 * US, [(150 * US, 1)])])
def test_a_brief_hold_up_counts_only_before_a_buffer_that_is_briefer(slack, noted):
    assert held_up(150 * US, slack)[1]["hold_ups"] == noted


def test_only_a_link_with_room_for_its_flows_needs_exact_senders():
    assert slacks(make_plan(scenario())) == {0: pytest.approx(2 * 24 * US, abs=1)}
    assert slacks(make_plan(scenario("1100mbit"))) == {0: NEVER}


def test_the_simulator_has_no_timing_error():
    assert "timing_error_us" not in pe_lab.simulate(scenario())["flows"][0]
