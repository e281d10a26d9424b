import pytest

from support.commands import emulate
from support.core import assert_balanced, delays
from support.timing import noise_warnings, timed

SHORT = {"duration": "5s", "warmup": "1s"}


@pytest.mark.parametrize(("version", "intake"), [(4, "netfilterqueue"), (6, "netlink")])
def test_trading_gives_the_papers_numbers(version, intake):
    result = emulate("paper", SHORT | {"flow.*.ip_version": version, "router.intake": intake})
    assert_balanced(result)
    assert result["complete"]
    business, economy = result["flows"]
    assert business["wallet"] == -economy["wallet"] < 0
    with timed(result):
        assert delays(result) == pytest.approx([14.5, 144.7], rel=0.1)
        assert result["wealth_rate"] == pytest.approx(556.6, rel=0.03)
        for flow in result["flows"]:
            measured = flow["one_way_delay_rounds"]["mean"]
            assert flow["delay_rounds"]["mean"] < measured < flow["delay_rounds"]["mean"] * 1.1
            assert flow["dropped"] == 0


def test_fifo_gives_everyone_a_hundred_rounds():
    result = emulate("paper", {"duration": "2s", "warmup": "0.5s", "router.discipline": "fifo"})
    assert result["trades"] == 0
    with timed(result):
        assert delays(result) == pytest.approx([100, 100], rel=0.05)


@pytest.mark.loads_a_core
def test_the_scapy_parser_trades_too():
    settings = {"duration": "2s", "warmup": "0.5s", "router.parser": "scapy", "link.rate": "6mbit"}
    result = emulate("paper", settings)
    assert_balanced(result)
    assert result["trades"] > 0
    with timed(result):
        assert delays(result)[0] < 20


@pytest.mark.loads_a_core
def test_a_link_too_fast_for_a_window_flows_hosts_is_warned_of():
    result = emulate("small", {"link.rate": "10gbit", "duration": "0.3s"})
    (warning,) = noise_warnings(result)
    assert "the throughput of" in warning
