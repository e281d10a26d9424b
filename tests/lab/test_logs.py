"""Logs of throughput and delay, as people save them."""

import json
from pathlib import Path

import pytest

import pe_lab
from pe_lab.scenario.plan import make_plan

S = 10**9
FLOOD = [{"name": "flood", "rate": "20mbit"}]


def load(text, key="trace", **more):
    Path("walk.log").write_bytes(text if isinstance(text, bytes) else text.encode())
    return pe_lab.from_dict({"link": {key: "walk.log"}, "router": {"discipline": "fifo"}} | more)


def wire(text, key="trace"):
    return make_plan(load(text, key)).links[0].settings


@pytest.mark.parametrize(
    "text",
    [
        "0 1.5\n0.5 0\n2 12\n",
        "0\t1.5\r0.5\t0\r2\t12",
        "\ufeff0,1.5\r\n0.5,0\r\n\r\n2,12\r\n,\r\n",
        "0 1.5\n0.5 0\n2 12\n".encode("utf-16"),
        "0;1,5\n0,5;0\n2;12\n",
        "0 1,5\n0,5 0\n2 12\n",
        "0, 1.5\n0.5, 0\n2, 1.2e1\n",
        "0 1.5\n0.5 7\n0.5 0\n2 12\n",
        "# bus 12\n1700000000.25   1.5\n1700000000.75   0\n1700000002.25  12\n",
        "Walk of 3 May, by the river\nseconds,Mbit/s\n0,1.5\n0.5,0\n2,12\n",
        "time (ms) rate (kbit/s)\n0 1500\n500 0\n2000 12000\n",
        "# time_ms rate_kbps\n0 1500\n500 0\n2000 12000\n",
        '"Rate [kB/s]";"Zeit [s]"\n"187,5";"0"\n"0";"0,5"\n"1500";"2"\n',
        "cell,timeMs,rtt_ms,bits_per_second,note\na,0,9,1500000\nb,500,9,0,x\nc,2000,9,12e6\n",
        "when,rate_mbit\n2024-05-01 23:59:59,1.5\n2024-05-01T23:59:59.5Z,0\n2024-05-02 00:00:01,12",
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(text):
    link = wire(text)
    assert (link.rate, list(link.schedule)) == (1.5e6, [(S // 2, 0), (2 * S, 12e6)])
    assert link.rate_lap == 3.5 * S


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,throughput\n0,1\n1,2\n", ":1: .*is the rate, and in what unit"),
        ("time,mbps\n0,1\n1,2\n", ":1: what is the unit of 'time'"),
        ("time_s,MBPS\n0,1\n1,2\n", ":1: is 'MBPS' bits or bytes"),
        ("time_s,mb/s\n0,1\n1,2\n", "bits or bytes"),
        ("time_s,bytes\n0,1\n1,2\n", "in what unit"),
        ("duration_s,mbps\n1,1\n2,2\n", "is the time"),
        ("time_s,up_mbps,down_mbps\n0,1,2\n1,2,3\n", "which of 'up_mbps', 'down_mbps'"),
        ("# all in kbps\n0 100\n1 200\n", ":1: this line speaks of units"),
        ("0 1\n1000 2\n2000 3\n", "are its times seconds"),
        ("0 1500000\n1 2\n", ":1: .*If it is not in Mbit/s"),
        ("1 2 59.8 10.7 9000 1000\n2 3 59.8 10.7 9000 1000\n", "which of its 6 columns"),
        ("0;1,500\n1;2,250\n", ":1: the comma in '1,500' is ambiguous"),
        ("0,1\n1,2,5\n", ":2: .*does not have 2 columns"),
        ("0 1\n2 1\n1 1\n", ":3: the log runs backwards"),
        ("0 1\n1 -1\n", ":2: -1 cannot be negative"),
        ("0 NaN\n1 1\n2 1\n", ":1: 'NaN' is not a plain number"),
        ("#N/A\t4\n1\t1\n2\t1\n", ":1: .*neither a header nor a row"),
        ("0,4\n#DIV/0!,1\n2,1\n", ":2: '#DIV/0!' is not a plain number"),
        ("time_s;rate_kbps\n0,5;1.500\n1,5;800\n", ":2: .*the point in '1.500' is ambiguous"),
        ("time_s,rate (100 kbps)\n0,5\n1,8\n", ":1: does .* scale its unit"),
        ("time_s,rate (kbps*100)\n0,5\n1,8\n", ":1: does .* scale its unit"),
        ("time_s,rate (100 kilobits/s)\n0,5\n1,8\n", ":1: does .* scale its unit"),
        ("time (10 sec),rate_kbps\n0,5\n1,8\n", ":1: does .* scale its unit"),
        ("time (100 ms),rate_kbps\n0,5\n1,8\n", ":1: does .* scale its unit"),
        ("# packets per second\n0 100\n1 200\n", ":1: this line speaks of units"),
        ("12:00:00 4\n12:00:01 5\n", ":1: cannot read the time"),
        ("2024/05/01 12:00:00,4\n2024/05/01 12:00:01,5\n", ":1: cannot read the time"),
        ("0 0\n1 0\n", "mean rate is below"),
        ("0 5\n", "at least two rows"),
        ("3 5\n3 6\n", "all have the same time"),
    ],
)
def test_a_log_that_is_unclear_or_wrong_is_refused_with_the_cause(text, message):
    with pytest.raises(pe_lab.BadInput, match=f"link.trace: walk.log.*{message}"):
        load(text)


@pytest.mark.parametrize("scale", [0.1, 1, 500])
def test_a_log_delivers_its_integral_on_every_lap(scale):
    rows = [(0, 0), (0.4, 16), (1, 0.5), (2.5, 9), (3, 0)]  # 14.85 Mbit in 3.5 s
    text = "".join(f"{time / scale} {rate * scale}\n" for time, rate in rows)
    flows = [{"name": "flood", "rate": f"{20 * scale}mbit"}]
    result = pe_lab.simulate(load(text, duration=f"{7 / scale}s", flow=flows))
    assert result["link"]["capacity_bps"] == pytest.approx(14.85e6 * scale / 3.5)
    assert result["link"]["served_bps"] == pytest.approx(14.85e6 * scale / 3.5, rel=0.002)


def test_a_result_runs_again_without_its_log():
    Path("both.csv").write_text("time_s,rate_mbps,delay_ms\n0,3,10\n1,5,30\n")
    link = {"trace": "both.csv", "delay_trace": "both.csv"}
    first = pe_lab.simulate(pe_lab.from_dict({"duration": "2s", "link": link, "flow": FLOOD}))
    Path("result.json").write_text(json.dumps(first))
    Path("both.csv").unlink()
    assert pe_lab.simulate(pe_lab.load("result.json"))["flows"] == first["flows"]
    assert first["flows"][0]["base_rtt_ms"] == 40


def test_an_hour_at_10_gbit_is_stored_in_a_few_kilobytes():
    scenario = load("".join(f"{second} {9000 + second % 1000}\n" for second in range(3600)))
    assert len(scenario.traces["walk.log"]) < 20_000


@pytest.mark.parametrize("stored", ["log:", "log:AAAA", "log:eJwDAAAAAAE=", "log:é"])
def test_a_damaged_stored_log_is_refused(stored):
    with pytest.raises(pe_lab.BadInput, match="damaged"):
        pe_lab.from_dict({"link": {"trace": "t"}, "traces": {"t": stored}})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 20\n1 30\n", "what are its units"),
        ("time_s,delay\n0,20\n1,30\n", "what is the unit of 'delay'"),
        ("time_s,rtt_ms\n0,20\n1,30\n", "halve a round trip"),
        ("time_s,two_way_delay_ms\n0,20\n1,30\n", "halve a round trip"),
    ],
)
def test_a_log_of_delays_must_state_its_units(text, message):
    with pytest.raises(pe_lab.BadInput, match=message):
        load(text, "delay_trace")
