"""A sender that is held up catches up gently, and its result says how late it was."""

import pytest

import pe_lab
from pe_hosts.flows.spec import FlowSpec
from pe_lab.results import senders
from pe_lab.results.readings import Readings
from pe_lab.scenario.plan import make_plan
from pe_router.base.heap import NEVER
from support.core import MS
from support.ends import Ends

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


def held_up(slack):
    """A packet is due each 100 µs. The sender sleeps through the first 1 ms, and is then exact."""
    ends = Ends(kind="rate", rate=120e6, slack=slack)
    ends.meter.use_wall_clock()
    now, bursts = ends.flow.due(0) + MS, []
    while now < 20 * MS:
        bursts.append(len(ends.send(now)))
        now = ends.flow.due(now)
    return bursts, ends.meter.read()


def test_a_held_up_sender_keeps_its_rate_without_a_burst():
    (bursts, reading), (gentle, gentle_reading) = held_up(FlowSpec.slack), held_up(250 * US)
    assert (max(bursts), max(gentle)) == (11, 1)
    assert sum(bursts) == sum(gentle) == 200
    assert reading["timing_error"]["max"] == gentle_reading["timing_error"]["max"] == MS
    # Each gap makes up 20 µs: the errors are 1000, 980, … µs, and 38 of them are over 250.
    assert gentle_reading["timing_error"]["mean"] == pytest.approx(25_500 * US / 200)
    assert gentle_reading["late"] == 38


def test_only_a_link_with_room_for_its_flows_needs_exact_senders():
    assert senders.slacks(make_plan(scenario())) == {0: pytest.approx(2 * 24 * US, abs=1)}
    assert senders.slacks(make_plan(scenario("1100mbit"))) == {0: NEVER}


@pytest.mark.parametrize(
    ("lost", "late", "warns"), [(500, 2000, True), (5, 2000, False), (5000, 20, False)]
)
def test_losses_that_late_packets_can_explain_are_warned_of(lost, late, warns):
    link = {"groups": [{"dropped": lost, "drops": {"queue_full": lost}}]}
    sent = {"sent": 10_000, "late": late, "skipped": 0, "acks_overflowed": 0}
    readings = Readings("emulator", 0, [link], senders={0: sent})
    found = list(senders.warnings(make_plan(scenario()), readings))
    assert ["lost 5.00%" in text and "48 µs late" in text for text in found] == [True] * warns


def test_the_simulator_has_no_timing_error():
    assert "timing_error_us" not in pe_lab.simulate(scenario())["flows"][0]
