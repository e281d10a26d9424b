"""PIE and DualPI2 on real packets, with our own classic flow and with the kernel's CUBIC."""

import shutil
from collections import Counter

import pytest

import pe_lab
from support.commands import run
from support.core import assert_balanced
from support.shared_runs import SharedRuns
from support.timing import timed

SCALABLE = {"name": "scalable", "kind": "aimd", "ecn": "scalable", "count": 2, "to": "right1"}
CLASSIC = {"name": "classic", "count": 2, "from": "left2", "to": "right2"}
CASES = {
    "aimd": ("dualpi2", [SCALABLE | {"ip_version": 6}, CLASSIC | {"kind": "aimd"}]),
    "cubic": ("dualpi2", [SCALABLE, CLASSIC | {"kind": "tcp", "congestion": "cubic"}]),
    "pie": ("pie", [CLASSIC | {"kind": "tcp", "congestion": "cubic", "count": 4}]),
}
NOT_ECT, ECT_1, CE = "0", "1", "3"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("l4s")


@pytest.fixture(scope="module")
def results(folder):
    def one(name):
        discipline, flows = CASES[name]
        data = {"duration": "12s", "warmup": "4s", "link": {"delay": "5ms"}, "flow": flows}
        scenario = pe_lab.from_dict(data | {"router": {"discipline": discipline}})
        shutil.rmtree(folder / name, ignore_errors=True)
        return pe_lab.emulate(scenario, folder / name, capture=discipline == "dualpi2")

    return SharedRuns(one, CASES)


def wait(flow):
    """The median, in milliseconds, less the link's delay and the packet's own service."""
    return flow["delay_ms"]["p50"] - 5 - 1


def test_pie_holds_cubic_at_its_target(results):
    with timed(results["pie"]):
        assert wait(results["pie"]["flows"][0]) == pytest.approx(15, rel=0.3)


@pytest.mark.parametrize("name", ["aimd", "cubic"])
def test_a_scalable_flow_waits_about_a_millisecond_and_shares_the_link(name, results):
    assert_balanced(results[name])
    scalable, classic = results[name]["flows"]
    with timed(results[name]):
        assert wait(scalable) < 2
        assert wait(classic) > 10
        assert 0.5 < scalable["throughput_bps"] / classic["throughput_bps"] < 2


@pytest.mark.parametrize(
    ("name", "field"), [("aimd", "ipv6.tclass.ecn"), ("cubic", "ip.dsfield.ecn")]
)
def test_tshark_sees_ect_1_and_ce_on_the_scalable_flow_alone(name, field, results, folder):
    def codepoints(host, field):
        words = "-n", "-r", folder / name / f"{host}.pcap", "-Y", "frame.len > 1000"
        return Counter(run("tshark", *words, "-T", "fields", "-e", field).stdout.split())

    marked = results[name]["flows"][0]["marked"]
    seen = codepoints("right1", field)
    assert set(seen) == {ECT_1, CE}
    assert seen[CE] >= marked > 0
    assert set(codepoints("right2", "ip.dsfield.ecn")) == {NOT_ECT}
