"""Simulated transfers, against hand arithmetic, queueing theory and SciPy's distributions."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pe_lab
from pe_hosts.flows.spec import MAX_OPEN
from pe_hosts.flows.transfers import draw_transfers
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.plan import make_plan
from pe_router.errors import BadInput
from support.core import assert_balanced, sim

PAYLOAD = 1436  # of a packet of 1500 bytes, which takes 1 ms at 12 Mbit/s
SENDERS = [{"kind": "window", "window": 8}, {"kind": "aimd"}, {"kind": "aimd", "ecn": "scalable"}]


def scenario(flow, duration="2s", link=None, **router):
    router = {"discipline": "fifo", "capacity": 100} | router
    link = {"rate": "12mbit", "delay": "20ms"} | (link or {})
    return {"duration": duration, "link": link, "router": router, "flow": [{"name": "a"} | flow]}


def run(*args, **keys):
    result = sim(scenario(*args, **keys))
    assert_balanced(result)
    return result["flows"][0], " ".join(result["warnings"])


def drawn(flow, duration="2s"):
    return list(draw_transfers(make_plan(from_dict(scenario(flow, duration))).flows[0]))


@pytest.mark.parametrize(
    ("flow", "ms"),
    [
        # 69 full packets, one of 916 + 64 bytes, and the way there.
        ({"window": 100, "bytes": "100kB"}, 69 + 980 / 1500 + 20),
        ({"window": 1, "bytes": 3 * PAYLOAD}, 41 + 41 + 21),
        ({"window": 1, "bytes": 1}, 100 / 1500 + 20),
        ({"window": 1, "bytes": 1412, "ip_version": 6}, 21),
        # Ten packets, and twenty more from the first acknowledgement on, at 41 ms.
        ({"kind": "aimd", "bytes": 30 * PAYLOAD}, 41 + 20 + 20),
        ({"kind": "aimd", "bytes": 30 * PAYLOAD, "start": "1500ms"}, 81),
    ],
)
def test_a_lone_transfer_takes_the_time_of_hand_arithmetic(flow, ms):
    figures, warnings = run(flow | {"timing_noise": False})
    assert figures["completion_ms"]["mean"] == pytest.approx(ms, abs=1e-5)
    assert (figures["transfers"]["finished"], figures["retransmits"], warnings) == (1, 0, "")


@settings(max_examples=25)
@given(st.integers(1, 60_000), st.lists(st.integers(1, 50), min_size=1, max_size=4))
def test_a_burst_into_an_empty_path_has_a_slowdown_of_one(size, rates):
    data = scenario({"window": 100, "bytes": size}, link={"rate": f"{rates[0]}mbit"})
    data["hop"] = [{"rate": f"{rate}mbit", "delay": "3ms"} for rate in rates[1:]]
    data["host"] = [{"name": "left1", "delay": "2ms"}]
    assert sim(data)["flows"][0]["slowdown"]["mean"] == pytest.approx(1, abs=1e-5)


CHANGING = {
    "fixed": {"rate": "7mbit", "delay": "2ms"},
    "falls": {"rate": "30mbit", "schedule": [{"at": "110ms", "rate": "2mbit"}]},
    "rises": {"rate": "1mbit", "schedule": [{"at": "130ms", "rate": "50mbit"}]},
    "outage": {
        "rate": "9mbit",
        "schedule": [{"at": "95ms", "rate": "0mbit"}, {"at": "140ms", "rate": "5mbit"}],
    },
    "log": {"trace": "rates.txt"},
    "chances": {"trace": "chances.txt", "delay": "1ms"},
    "delays": {
        "rate": "8mbit",
        "delay": "60ms",
        "delay_schedule": [{"at": "108ms", "delay": "3ms"}],
    },
}


def slowdown_of_a_burst(size, names, start):
    Path("rates.txt").write_text("0 3\n0.013 0\n0.031 21\n")
    Path("chances.txt").write_text("0\n3\n3\n3\n11\n17\n")
    flow = {"name": "a", "window": 1000, "bytes": size, "start": f"{start}us"}
    data = {"duration": "9s", "router": {"discipline": "fifo", "capacity": 1000}, "flow": [flow]}
    data["edge"] = [
        CHANGING[name] | {"between": [f"r{n}", f"r{n + 1}"]} for n, name in enumerate(names)
    ]
    data["host"] = [
        {"name": "x", "router": "r0", "delay": "9ms"},
        {"name": "y", "router": f"r{len(names)}", "delay": "4ms"},
    ]
    return sim(data, {"flow.a.from": "x", "flow.a.to": "y"})["flows"][0]["slowdown"]["mean"]


@settings(max_examples=30)
@given(
    st.integers(1, 64 * PAYLOAD),
    st.lists(st.sampled_from(list(CHANGING)), min_size=1, max_size=3),
    st.integers(50_000, 150_000),
)
def test_a_burst_into_an_empty_path_that_changes_has_a_slowdown_of_one(size, names, start):
    assert slowdown_of_a_burst(size, names, start) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("names", [("rises", "fixed"), ("log", "chances"), ("delays", "falls")])
def test_a_long_burst_whose_bottleneck_moves_has_a_slowdown_just_above_one(names):
    assert 1 - 1e-5 < slowdown_of_a_burst(900 * PAYLOAD, names, 0) < 1.02


def test_a_slowdown_is_not_moved_by_what_the_link_does_after_the_transfer():
    later = {"schedule": [{"at": "1s", "rate": "1mbit"}]}
    figures, _ = run({"kind": "aimd", "bytes": 30 * PAYLOAD}, "10s", later)
    assert figures["slowdown"]["mean"] == pytest.approx(figures["completion_ms"]["mean"] / 50)


def test_a_load_is_a_share_of_the_link_while_its_flow_sends():
    link = {"rate": "100mbit", "schedule": [{"at": "30s", "rate": "10mbit"}]}
    flow = {"bytes": "10kB", "load": "50%", "start": "30s", "stop": "40s"}
    figures, _ = run(flow, "90s", link)
    assert figures["transfers"]["offered_bps"] * 90 / 10 == pytest.approx(5e6, rel=0.1)


def test_a_load_of_a_link_that_changes_with_the_end_of_the_warm_up_is_warned_of():
    link = {"rate": "3mbit", "schedule": [{"at": "1s", "rate": "1mbit"}]}
    data = scenario({"bytes": "10kB", "load": "50%"}, "2s", link)
    words = "50% of the 2 Mbit/s that its way averages while it runs, but after the warm-up"
    assert words in str(sim(data | {"warmup": "1s"})["warnings"])
    assert words not in str(sim(data)["warnings"])


def test_transfers_that_take_hours_have_their_percentiles():
    """One packet is in flight at a time, so each takes a round trip of 1,000 s."""
    flow = {"window": 1, "bytes": 8 * PAYLOAD, "distribution": "exponential", "count": 15}
    figures, _ = run(flow, "100000s", {"delay": "500s"})
    times = sorted(1000 * math.ceil(each.size / PAYLOAD) - 500 for each in drawn(flow))
    assert times[7] > 2**42 / 1e9
    found = [figures["completion_ms"][key] / 1e3 for key in ("p50", "p99")]
    assert found == pytest.approx([times[7], times[-1]], rel=0.004)


def test_a_lost_tail_is_sent_again_after_the_timeout():
    flow = {"window": 5, "bytes": 5 * PAYLOAD, "timeout": "300ms"}
    figures, _ = run(flow, capacity=3)
    assert (figures["dropped"], figures["retransmits"]) == (2, 2)
    assert figures["completion_ms"]["mean"] == pytest.approx(300 + 2 + 20)


def test_a_duplicate_brings_a_transfer_no_nearer_to_its_end():
    """The first packet times out three times on its way, and the second waits for its reply."""
    figures, _ = run({"window": 1, "bytes": 2 * PAYLOAD, "timeout": "12ms"})
    assert figures["retransmits"] >= 3
    assert figures["completion_ms"]["mean"] >= 41 + 21


@settings(max_examples=40)
@given(st.sampled_from(SENDERS), st.integers(0, 999), st.sampled_from([0, 0.03, 0.1]))
def test_every_transfer_finishes_through_loss_both_ways(sender, seed, loss_back):
    flow = sender | {"bytes": "20kB", "distribution": "exponential", "count": 12}
    data = scenario(
        flow, "3000s", {"loss": 0.08, "jitter": "8ms", "reorder": seed % 2 == 1}, capacity=20
    )
    result = sim(data | {"seed": seed, "reverse": {"loss": loss_back}})
    figures = result["flows"][0]
    assert figures["transfers"]["finished"] == 12
    assert figures["slowdown"]["mean"] > 1
    sizes = draw_transfers(make_plan(from_dict(data | {"seed": seed})).flows[0])
    needed = sum(math.ceil(transfer.size / PAYLOAD) for transfer in sizes)
    assert figures["sent"] - figures["retransmits"] == needed <= figures["delivered"]


def test_a_transfer_that_does_not_finish_is_counted_and_has_no_time():
    figures, warnings = run({"kind": "aimd", "bytes": "1GB"})
    assert figures["completion_ms"]["mean"] is figures["slowdown"]["p99"] is None
    (row,) = figures["transfers"]["by_size"]
    assert (row["started"], row["unfinished"], row["min_bytes"]) == (1, 1, 10**9)
    assert "left 1 of its 1 transfers unfinished" in warnings


def test_a_transfer_that_starts_in_the_warm_up_is_warned_of():
    result = sim(scenario({"bytes": 1000}) | {"warmup": "1s"})
    assert any("start it after the warm-up" in line for line in result["warnings"])


@pytest.mark.parametrize(
    ("keys", "truth"),
    [
        ({"distribution": "exponential"}, stats.expon(scale=1e5)),
        ({"distribution": "pareto", "shape": 2.5}, stats.pareto(2.5, scale=6e4)),
        (
            {"distribution": "lognormal", "sigma": 0.5},
            stats.lognorm(0.5, scale=1e5 / math.e**0.125),
        ),
    ],
)
def test_starts_are_poisson_and_sizes_have_their_distribution(keys, truth):
    _, starts, sizes = zip(*drawn(keys | {"bytes": "100kB", "load": 0.5}, "1000s"), strict=True)
    assert truth.mean() == pytest.approx(1e5)
    assert stats.kstest(sizes, truth.cdf).pvalue > 0.001
    assert stats.kstest(np.diff(starts) / np.diff(starts).mean(), "expon").pvalue > 0.001


@pytest.mark.parametrize("keys", [{"bytes": 10}, {"bytes": 2000, "distribution": "exponential"}])
def test_the_load_is_what_the_link_carries_with_every_header(keys):
    load = 0.04 if keys["bytes"] == 10 else 0.4
    result = sim(scenario(keys | {"window": 20, "load": load}, "20s"))
    assert result["link"]["utilisation"] == pytest.approx(load, rel=0.05)
    offered = result["flows"][0]["transfers"]["offered_bps"]
    assert offered == pytest.approx(result["link"]["served_bps"], rel=0.002)


def queue_of_transfers(discipline, distribution):
    flow = {"window": 1000, "bytes": 20 * PAYLOAD, "distribution": distribution, "load": "50%"}
    return run(flow, "250s", {"delay": "0ms"}, discipline=discipline, capacity=20_000)[0]


def test_under_drr_the_slowdown_is_that_of_processor_sharing():
    """M/G/1 processor sharing slows every size by 1 / (1 - load)."""
    figures = queue_of_transfers("drr", "exponential")
    large = [row for row in figures["transfers"]["by_size"] if 10_000 < row["max_bytes"] <= 100_000]
    assert [row["slowdown"]["mean"] for row in large] == pytest.approx([2, 2], rel=0.08)


def test_under_fifo_the_time_is_that_of_pollaczek_and_khinchine():
    """M/D/1 at half load: a service of 20 ms, and a mean wait of half that."""
    assert queue_of_transfers("fifo", "fixed")["completion_ms"]["mean"] == pytest.approx(30, 0.05)


def test_every_discipline_meets_the_same_transfers_and_the_web_gains_by_trading():
    def web(discipline):
        short = {"duration": "14s", "flow.web.stop": "12s", "router.discipline": discipline}
        return sim("web", short)["flows"][0]

    fifo, trade = web("fifo"), web("trade")
    sizes = [[row["mean_bytes"] for row in flow["transfers"]["by_size"]] for flow in (fifo, trade)]
    assert sizes[0] == sizes[1]
    assert trade["completion_ms"]["p50"] < 0.7 * fifo["completion_ms"]["p50"]


def test_an_overload_waits_at_the_sender_and_is_counted():
    figures, warnings = run({"bytes": 2 * PAYLOAD, "load": 5}, "2s", capacity=5000)
    counts = figures["transfers"]
    assert counts["started"] == pytest.approx(5000, rel=0.05)
    assert counts["finished"] + counts["unfinished"] == counts["started"]
    assert figures["sent"] <= 2 * (counts["finished"] + MAX_OPEN)
    assert "waited at their sender" in warnings


def test_a_cdf_file_is_drawn_from_and_stored_in_the_result(tmp_path):
    file = tmp_path / "sizes.csv"
    file.write_bytes(b"\xef\xbb\xbfbytes;percent\r\n1000;50\r\n# large\r\n1e4;50\r\n20000;100\r\n")
    flow = {"kind": "aimd", "cdf": str(file), "load": "1mbit"}
    sizes = np.array([transfer.size for transfer in drawn(flow, "300s")])
    assert (sizes == 1000).mean() == pytest.approx(0.5, abs=0.03)
    assert stats.kstest(sizes[sizes > 1000], stats.uniform(1e4, 1e4).cdf).pvalue > 0.001
    assert sizes.sum() * 8 / 300 == pytest.approx(0.95e6, rel=0.05)
    result = sim(scenario(flow))
    file.unlink()
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert pe_lab.simulate(pe_lab.load(tmp_path / "result.json"))["flows"] == result["flows"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "must end at 1"),
        ("100 0.5\n200 0.9", "must end at 1"),
        ("100 0.5\n50 1", ":2: a CDF never falls"),
        ("size_kB,cdf\n10,0.5\n100,1", ':1: are the sizes in "kb"'),
        ("size (K bytes),cdf\n10,0.5\n100,1", ':1: are the sizes in "kbytes"'),
        ("# packets of 1460 bytes\n10 0.5\n100 1", ':1: are the sizes in "packets"'),
        ("# flow size (packets)\n10 0.5\n100 1", ':1: are the sizes in "packets"'),
        ("6 1 0.15\n13 1 1", ":1: cannot read"),
        ("100;0,5\n200;1", "a point for decimals"),
        ("100 nan\n200 1", ":1: cannot read"),
        ("0.5 100\n1 200", "must end at 1"),
    ],
)
def test_a_wrong_cdf_is_refused_with_its_cause(text, words, tmp_path):
    (tmp_path / "cdf").write_text(text)
    with pytest.raises(BadInput, match=words):
        from_dict(scenario({"cdf": str(tmp_path / "cdf")}))


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        ({"bytes": "100kb"}, "may be bits or bytes"),
        ({"bytes": "50ms"}, "write a number of bytes"),
        ({"bytes": 0}, "from 1 to"),
        ({"load": 0.5}, "need a size too"),
        ({"bytes": 9, "load": 50}, "a share of the path's rate"),
        ({"bytes": 9, "load": 0.5, "count": 2}, "remove count"),
        ({"bytes": 9, "load": "9gbit"}, "the limit is"),
        ({"bytes": 9, "shape": 2}, 'for distribution = "pareto"'),
        ({"bytes": 9, "cdf": "file"}, "the cdf gives the sizes"),
        ({"bytes": 9, "on": "1s", "off": "1s"}, "remove on and off"),
        ({"bytes": 9, "from": "right1", "to": "left1"}, "a link with a rate"),
        ({"bytes": 9, "rate": "1mbit"}, "unknown key"),
    ],
)
def test_keys_that_cannot_act_are_refused(flow, words):
    with pytest.raises(BadInput, match=words):
        from_dict(scenario(flow))


def test_the_series_of_an_aimd_flow_is_renos_sawtooth():
    """The path holds 41 packets and the queue 39 more, so the window runs from 40 to 80."""
    result = sim(
        scenario({"kind": "aimd", "stop": "18s", "timing_noise": False}, "20s", capacity=40)
    )
    series = pe_lab.arrays(result, "a")
    window, rtt = series["window_packets"][50:180], series["rtt_ms"][50:180]
    assert (window.min(), window.max()) == pytest.approx((40, 80), rel=0.05)
    assert np.median(rtt / window) == pytest.approx(1, rel=0.03)  # a packet a millisecond
    assert np.nansum(series["retransmits"]) == result["flows"][0]["retransmits"] > 0
    assert all(np.isnan(series[key][-1]) for key in ("window_packets", "rtt_ms", "retransmits"))


@pytest.mark.parametrize("back", [{"loss": 0.2}, {"jitter": "10ms", "reorder": True}])
def test_lost_or_overtaken_acknowledgements_hardly_slow_a_transfer(back):
    def mean_time(reverse):
        data = {"duration": "10s", "link": {"delay": "20ms"}, "router": {"discipline": "fifo"}}
        data |= {"reverse": reverse, "flow": [{"name": "a", "kind": "aimd", "bytes": "1MB"}]}
        runs = [sim(data, {"seed": seed})["flows"][0] for seed in range(1, 8)]
        return np.mean([run["completion_ms"]["mean"] for run in runs])

    assert mean_time(back) < 1.25 * mean_time({})
