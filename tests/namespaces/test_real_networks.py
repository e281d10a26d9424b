"""Graphs and both directions on real packets, held against traceroute, ping and iperf3."""

import json
import os
import re
from pathlib import Path

import pytest

import pe_lab
from pe_lab.engines.testbed import namespaces
from pe_lab.scenario.plan import make_plan
from support.commands import pe
from support.core import assert_balanced
from support.graphs import edge, flow, grid, link_named, network
from support.timing import timed


def up(testbed, scenario):
    Path("s.json").write_text(json.dumps({"scenario": scenario}))
    testbed.up("s.json")
    return json.loads(pe("status", "--json").stdout)["hosts"]


def test_status_and_set_name_each_link_that_has_a_queue(testbed):
    up(testbed, {"link": {"rate": "10mbit"}, "reverse": {"rate": "2mbit"}})
    changed = pe("set", "--link", "reverse", "--rate", "3mbit").stdout
    assert changed.startswith("reverse, fifo at 3 Mbit/s")
    testbed.run("left1", "ping", "-c", "1", "right1")
    shown = pe("status").stdout
    assert "trade at 10 Mbit/s: 1 packets" in shown
    assert "reverse, fifo at 3 Mbit/s: 1 packets" in shown


def round_trips(testbed, host, address):
    """The least of each hop's probes, in ms. A busy machine delays most of them at some router."""
    words = "traceroute", "-n", "-q", "10", "-N", "1", "-m", "8", "-w", "3", address
    twice = (testbed.run(host, *words).stdout.splitlines()[1:] for _ in range(2))
    hops = (" ".join(lines) for lines in zip(*twice, strict=True))
    return [min(map(float, re.findall(r"([\d.]+) ms", line))) for line in hops]


def just_over(*times):
    return pytest.approx([time + 0.75 for time in times], abs=0.8)


def test_traceroute_shows_each_routers_round_trip_in_a_graph(testbed):
    edges = [edge("a", "b", 5), edge("b", "c", 10, back={"delay": "4ms"}), edge("a", "c", 30)]
    scenario = network(edges, {"x": "a", "y": "c", "z": "a"}, [], link={"rate": "100mbit"})
    for host, delay in zip(scenario["host"], ("3ms", "2ms", "6ms"), strict=True):
        host["delay"] = delay
    hosts = up(testbed, scenario)
    with timed():
        for address in hosts["y"]["addresses"]:
            assert round_trips(testbed, "x", address) == just_over(6, 16, 30, 34)
        assert round_trips(testbed, "x", hosts["z"]["addresses"][0]) == just_over(6, 18)
    assert pe("set", "--link", "c>b", "--rate", "5mbit").stdout.startswith("c>b, fifo at 5 M")
    assert "b>c, b>a" in pe("set", "--link", "b>z", "-b", "2", status=2).stderr


def test_traceroute_shows_each_routers_round_trip_in_a_chain(testbed):
    scenario = {"link": {"rate": "100mbit", "delay": "5ms"}, "hop": [{"delay": "10ms"}]}
    up(testbed, scenario | {"host": [{"name": "left1", "delay": "3ms"}]})
    with timed():
        assert round_trips(testbed, "left1", "198.19.1.2") == just_over(6, 16, 36)
        assert round_trips(testbed, "left1", "198.18.2.2") == just_over(6, 6)


def test_a_commands_two_directions_are_reported_apart():
    download = {"name": "download", "kind": "command", "server": "iperf3 -s"}
    download["command"] = "iperf3 -c {to} -R -t 0 -C cubic"
    scenario = {"duration": "2.5s", "warmup": "1s", "link": {"delay": "2ms"}, "flow": [download]}
    scenario["router"] = {"discipline": "fifo"}
    result = pe_lab.emulate(pe_lab.from_dict(scenario | {"reverse": {"rate": "8mbit"}}))
    assert_balanced(result)
    (figures,) = result["flows"]
    with timed(result):
        assert figures["back"]["throughput_bps"] == pytest.approx(8e6, rel=0.05)
        assert figures["throughput_bps"] < 0.4e6
    assert not any("no rate limits" in warning for warning in result["warnings"])
    # A thin way there holds the acknowledgements back, which bounds the load of this run.
    unlimited = pe_lab.from_dict(
        scenario, {"link.delay": "100ms", "duration": "2s", "link.rate": "200kbit"}
    )
    assert any("Give [reverse] a rate" in line for line in pe_lab.emulate(unlimited)["warnings"])


def test_every_kind_of_flow_runs_either_way_between_hosts_that_also_receive():
    edges = [edge("a", "b", 2, rate="6mbit", back={"rate": "3mbit"}, discipline="fq_codel")]
    kinds = [{"kind": "tcp"}, {"kind": "aimd", "ip_version": 6}, {"window": 8}, {"rate": "300kbit"}]
    flows = [
        flow(*ends, **keys) | {"name": f"{ends}{number}"}
        for ends in ("xy", "yx")
        for number, keys in enumerate(kinds)
    ]
    scenario = pe_lab.from_dict(network(edges, {"x": "a", "y": "b"}, flows))
    result = pe_lab.emulate(scenario, "out", log=True)
    assert_balanced(result)
    assert "yx0" in Path("out/packets-2.csv").read_text()
    with timed(result):
        assert all(figures["throughput_bps"] > 200e3 for figures in result["flows"])
        for name, rate in (("a>b", 6e6), ("b>a", 3e6)):
            carried = sum(
                figures["throughput_bps"] for figures in link_named(result, name)["flows"]
            )
            assert carried == pytest.approx(rate, rel=0.05)


@pytest.mark.loads_a_core
def test_fifty_routers_carry_a_flow_each_way():
    flows = [flow("x", "y", rate="600kbit"), flow("y", "x", window=2, ip_version=6)]
    scenario = network(grid(10, 5), {"x": "r0-0", "y": "r9-4"}, flows, duration="1.5s")
    result = pe_lab.emulate(pe_lab.from_dict(scenario))
    assert_balanced(result)
    for figures in result["flows"]:
        assert figures["delivered"] == figures["sent"] > 0
        with timed(result):
            assert figures["sent"] > 10
            assert figures["delay_ms"]["p50"] == pytest.approx(13 * 2, rel=0.15)


def test_no_flow_is_steered_to_the_core_that_is_spared_for_a_router():
    cores, path = os.sched_getaffinity(0), Path("/proc/sys/net/core/rps_default_mask")
    if not path.exists():
        pytest.skip("steering needs Linux 6.4")
    plan = make_plan(pe_lab.from_dict({}))
    with namespaces.Testbed(plan, tcp_buffer=1 << 20, spared_core=min(cores)) as made:
        mask = made.namespaces[plan.network.routers[0]].call(path.read_text)
    steered = {core for core in cores if int(mask.replace(",", ""), 16) >> core & 1}
    assert steered == (cores - {min(cores)} or cores)
