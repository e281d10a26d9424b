"""The warning about noise, on simulated readings that are given hold-ups. A round is 1 ms."""

import re
from copy import deepcopy
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import pytest

from pe_lab.engines.simulator import run as simulator
from pe_lab.results.build import build_result
from pe_lab.results.checks.noise.warning import about_links
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.plan import make_plan
from pe_router.meters.readings import HoldUp, IntakeCounts
from support.core import MS
from support.loads import poisson_load, window_on_a_path
from support.timing import noise_warnings


def fifo(capacity, delay, *flows):
    tables = {"link": {"delay": delay}, "router": {"discipline": "fifo", "capacity": capacity}}
    return tables | {
        "flow": [{"name": name} | keys for name, keys in zip("ab", flows, strict=False)]
    }


SCENARIOS = {
    "half load": poisson_load(0.5, 1000),
    "long path": fifo(1000, "500ms", {"rate": "6mbit"}),
    "flood": fifo(10, "0ms", {"rate": "18mbit"}),
    "full window": fifo(100, "0ms", {"window": 40}, {"window": 40}),
    "short window": window_on_a_path(10, 50),
    "tiny buffer": fifo(6, "20ms", {"kind": "aimd"}),
    "deep buffer": fifo(200, "20ms", {"kind": "aimd"}),
    "brief": fifo(1000, "0ms", {"rate": "6mbit", "arrivals": "poisson", "stop": "4s"}),
    "chain": fifo(1000, "5ms", {"rate": "9mbit"})
    | {"link": {"rate": "100mbit"}, "hop": [{"rate": "12mbit"}]},
    "transfers": fifo(100, "1ms", {"kind": "aimd", "bytes": "4kB", "load": 0.1}),
    "nothing arrives": fifo(10, "0ms", {"rate": "1mbit"}) | {"link": {"loss": 0.999999}},
}


@cache
def simulated(name):
    plan = make_plan(from_dict({"duration": "12s", "warmup": "2s"} | SCENARIOS[name]))
    with patch.object(simulator, "build_result", lambda plan, readings: readings):
        return plan, simulator.simulate(plan)


def always(time, count):
    return {"count": count, "mean": time, "sd": 0, "max": time, "percentiles": [time] * 101}


def as_if_real(name, router=(), sender=(), late_ms=0):
    """Hold-ups are pairs: their length in ms, and how many there were in the 10 s."""
    plan, readings = simulated(name)
    readings = replace(deepcopy(readings), engine="emulator")
    router, sender = ([HoldUp(ms * MS, n) for ms, n in each] for each in (router, sender))
    for link in readings.links:
        count = sum(group["out"]["delivered"] for group in link["groups"])
        lateness = always(late_ms * MS, count)
        intake = dict.fromkeys(IntakeCounts.__annotations__, 0)
        link["router"] = {"intake": intake, "lateness": lateness, "hold_ups": router}
        link["stalled"] = sum(length * n for length, n in router if length > 10 * MS)
    for flow, sink in readings.sinks.items():
        sink["one_way"] = sink["delay"] | {"mean": sink["delay"]["mean"] + late_ms * MS}
        readings.senders[flow] |= {"hold_ups": sender, "wall_clock": 1}
    return plan, readings


def doubts(warnings):
    assert len(warnings) <= 1
    found = re.findall(r"the ([\w' ]+?) of [\w\" ]+ by about ([\d.]+)", "".join(warnings))
    return {figure: float(amount) for figure, amount in found}


def doubts_of(plan, readings):
    return doubts(noise_warnings(build_result(plan, readings)))


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_quiet_machine_brings_no_warning(name):
    few = [(0.4, 20)]
    assert doubts_of(*as_if_real(name, few, few, late_ms=0.08)) == {}


@pytest.mark.parametrize("name", ["long path", "full window", "deep buffer", "nothing arrives"])
def test_hold_ups_that_are_short_beside_the_delays_and_the_buffer_bring_none(name):
    often = [(4, 100)]
    assert doubts_of(*as_if_real(name, often, often)) == {}


def test_a_gentle_catch_up_lengthens_the_wait_as_a_higher_load_would():
    """Held up a tenth of the time, it sends at a load of 0.556. M/D/1 then waits 0.125 ms more."""
    found = doubts_of(*as_if_real("half load", sender=[(10, 100)]))
    assert found["mean delay"] == pytest.approx(0.125, rel=0.15)
    assert found.keys() <= {"mean delay", "p99 delay"}


def test_a_flow_that_is_on_for_a_fifth_of_the_time_is_judged_by_that_fifth():
    found = doubts_of(*as_if_real("brief", sender=[(10, 20)]))
    assert found["mean delay"] == pytest.approx(0.125, rel=0.25)


def test_an_earlier_routers_bursts_queue_at_a_later_link():
    """A burst of 6 ms of work drains in 32 ms, ten times a second: 3 ms for 32% of the packets."""
    plan, readings = as_if_real("chain", router=[(8, 100)])
    delay = readings.sinks[0]["delay"]
    delay["mean"] += MS
    delay["percentiles"][69:] = [delay["percentiles"][0] + n * 6 * MS / 31 for n in range(32)]
    found = doubts_of(plan, readings)
    assert (found["mean delay"], found["p99 delay"]) == pytest.approx((0.96, 6), rel=0.05)


def test_transfers_that_start_late_take_that_much_longer():
    plan, readings = as_if_real("transfers")
    readings.senders[0]["timing_error"] = always(0.9 * MS, 100)
    assert doubts_of(plan, readings) == {"completion time": 0.9, "p99 completion time": 0.9}


def test_one_freeze_puts_a_tail_in_doubt_only_if_it_held_about_a_hundredth_of_the_packets():
    def p99(name):
        plan, readings = as_if_real(name, router=[(21, 1)])
        for sink in readings.sinks.values():
            percentiles = sink["delay"]["percentiles"]
            percentiles[99:] = [percentiles[98] + 21 * MS] * 2
        return doubts_of(plan, readings)

    assert p99("full window") == {"p99 delay": 21}  # 80 of 10,000 packets were inside
    assert p99("long path") == {}  # 21 ms of 522


def test_a_frozen_link_has_lost_that_part_of_its_capacity():
    plan, readings = as_if_real("flood", router=[(100, 20)])
    readings.links[0]["served_bytes"] *= 0.8
    assert doubts_of(plan, readings)["throughput"] == 20


def test_a_standing_queue_is_shorter_by_the_mean_lateness_of_its_senders():
    """A packet is due in a hold-up 40% of the time, and then waits 20 ms on average."""
    assert doubts_of(*as_if_real("full window", sender=[(40, 100)]))["mean delay"] == 8


def test_slow_hosts_put_a_windows_throughput_in_doubt():
    plan, readings = as_if_real("short window")
    readings.senders[0]["rtt"]["mean"] *= 1.12
    assert doubts_of(plan, readings) == {"throughput": 12}
    readings.senders[0]["rtt"]["mean"] *= 100  # the link is a tenth full, so it had 9 times to gain
    assert doubts_of(plan, readings)["throughput"] == pytest.approx(900, rel=0.03)
    assert "the path needs some delay" in noise_warnings(build_result(plan, readings))[0]


def test_bursts_that_overflow_a_buffer_put_an_adaptive_flow_in_doubt():
    assert doubts_of(*as_if_real("tiny buffer", router=[(1, 30)])) == {}
    assert doubts_of(*as_if_real("tiny buffer", router=[(5, 30)])).keys() >= {"throughput", "loss"}


def test_late_departures_show_in_the_hosts_clocks_alone():
    assert doubts_of(*as_if_real("half load", late_ms=0.5)) == {"delay by the hosts' clocks": 0.5}


def test_skipped_and_unread_packets_join_the_one_warning():
    plan, readings = as_if_real("long path", sender=[(1000, 1)])
    readings.senders[0]["skipped"] = 500
    readings.links[0]["router"]["intake"]["kernel_lost"] = 7
    (warning,) = noise_warnings(build_result(plan, readings))
    assert "a sender was held up once, for up to 1,000 ms (10.0% of the time)" in warning
    assert "the kernel dropped 7 packets before a router read them; senders skipped 500" in warning
    assert doubts([warning]).items() >= {"throughput": 10, "loss": 7}.items()


@pytest.mark.parametrize("lost", [0, 7])
def test_packets_lost_at_a_socket_that_rmem_max_keeps_small_name_that_sysctl(lost, monkeypatch):
    monkeypatch.setattr(f"{about_links.__module__}.shallow_sockets", lambda: "it is small")
    plan, readings = as_if_real("half load", router=[(40, 10)])
    readings.links[0]["router"]["intake"]["kernel_lost"] = lost
    way = {"the way up": (plan.links[0].settings, readings.links[0])}
    (of_run,), (of_shell,) = noise_warnings(build_result(plan, readings)), about_links(way, 10**10)
    for warning in (of_run, of_shell):
        assert ("sysctl net.core.rmem_max" in warning) == bool(lost) != ("the rates" in warning)


def test_the_worst_flow_is_named_and_the_others_counted():
    (warning,) = noise_warnings(build_result(*as_if_real("full window", sender=[(40, 100)])))
    assert re.search(r'mean delay of "[ab]" by about 8 ms \(and that of 1 other\)', warning)


@pytest.mark.parametrize(
    ("name", "noise", "expected"),
    [
        ("flood", {"router": [(1, 50)], "late_ms": 0.1}, set()),
        ("flood", {"router": [(8, 1000)]}, {"loss"}),
        ("half load", {"late_ms": 0.5}, {"mean delay"}),
        ("long path", {"router": [(20, 30)], "late_ms": 0.5}, {"throughput"}),
        ("half load", {"router": [(40, 10)]}, {"mean delay", "p99 delay"}),
    ],
)
def test_a_link_with_unknown_flows_is_judged_by_its_own_delay_and_buffer(name, noise, expected):
    plan, readings = as_if_real(name, **noise)
    way = {"the way up": (plan.links[0].settings, readings.links[0])}
    assert doubts(about_links(way, 10_000 * MS)).keys() == expected
