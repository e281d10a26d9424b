"""What only real packets can do to a result, shown by altering a simulated run's readings."""

import copy
from dataclasses import replace

import pytest

import pe_lab
from pe_hosts.flows.readings import TcpCounts
from pe_lab.engines.simulator import run as simulator
from pe_lab.results.build import build_result
from pe_lab.results.figures.rows import flow_rows
from pe_lab.scenario.plan import make_plan
from pe_router.meters.readings import IntakeCounts
from support.cases import assert_said, each_case, settings

EVEN = {"name": "a", "rate": "1.2mbit", "timing_noise": False}
STEADY = {
    "duration": "1s",
    "router": {"discipline": "fifo"},
    "flow": [EVEN | {"max_value": 5, "delay_cost": "1/ms"}],
}
"""100 packets, each of which takes 1 ms a link."""
OF_THE_BOOKS = "A ledger", 'Flow "a" had', *"123456789"
"""How their warnings begin, as against those about the machine's timing."""
AS_COMMAND = "flow=[{name='a',kind='command',command='true',from='left1'}]"


def spread(mean):
    return {"count": 1, "mean": mean, "sd": 0, "max": mean, "percentiles": [mean] * 101}


class Altered:
    """The readings of a simulation, and the result that they give once a test has changed them."""

    def __init__(self, given="", as_if=""):
        scenario = pe_lab.from_dict(STEADY, settings(given))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(simulator, "build_result", lambda plan, readings: readings)
            self.readings = pe_lab.simulate(scenario)
        self.plan = make_plan(pe_lab.vary(scenario, settings(as_if)))
        self.sender, self.sink = self.readings.senders[0], self.readings.sinks[0]
        self.groups = [link["groups"][0] for link in self.readings.links]
        if not self.plan.flows[0].logic:
            del self.readings.senders[0], self.readings.sinks[0]

    def intake(self, link=0, **counts):
        intake = dict.fromkeys(IntakeCounts.__annotations__, 0) | {"option": 100} | counts
        router = {"intake": intake, "lateness": spread(7000), "hold_ups": []}
        self.readings.links[link]["router"] = router

    def result(self, **changes):
        return build_result(self.plan, replace(self.readings, **changes))


def add(counts, **more):
    counts.update({key: counts[key] + amount for key, amount in more.items()})


def nonzero(counts):
    return {key: amount for key, amount in counts.items() if amount}


@each_case("""
-> network=10 -> 10 packets were lost outside the queues…
send_failed=3; overflows=2; truncated=1 -> sender_failed=3; receiver_full=2; truncated=1; network=4
    -> 3 packets could not be sent by their host. -> 4 packets were lost outside…
kernel_lost=1; kernel_held=3 -> kernel_queue=7; in_flight=3
kernel_lost=12 -> kernel_queue=12; imbalance=-2 -> A ledger does not balance…
kernel_lost=11; both_ways=1 -> kernel_queue=10
kernel_lost=2; kernel_held=13; both_ways=1 -> in_flight=10
send_failed=3; killed=1 -> sender_failed=3; in_flight=7 -> 3 packets could not be sent by their…
""")
def test_ten_packets_that_reach_no_router_are_put_down_to_their_causes(given, expected):
    seen = dict.fromkeys(("send_failed", "overflows", "killed", "both_ways"), 0) | settings(given)
    two = "flow=[{name='a',rate='1.2mbit'},{name='b',rate='1.2mbit',from='right1'}]; "
    run = Altered((two + "reverse.rate=12mbit") * seen["both_ways"])
    add(run.sender, sent=10, all_sent=10, issued=2500, send_failed=seen["send_failed"])
    run.intake(**{key: seen[key] for key in seen.keys() & IntakeCounts.__annotations__})
    result = run.result(receiver_overflows=seen["overflows"], settled=not seen["killed"])
    ledger, arrived = result["packets"], 100 + 100 * seen["both_ways"]
    assert (ledger.pop("sent"), ledger.pop("delivered")) == (arrived + 10, arrived)
    assert nonzero(ledger.pop("dropped") | ledger) == settings(expected[0])
    assert nonzero(result["money"]) == {"issued": 2.5, "lost_by_kernel": 2.5}
    assert result["money_imbalance"] == (None if seen["killed"] else 0)
    flow, held = result["flows"][0], 10 * seen["killed"]
    assert (flow["sent"], flow["dropped"], flow["in_flight"]) == (110, 10 - held, held)
    left = ['Flow "a" had 10 of its 110 packets still on their way…'] * seen["killed"]
    said = [line for line in result["warnings"] if line.startswith(OF_THE_BOOKS)]
    assert_said(said, expected[1:] + left)


def test_what_a_router_holds_or_fails_to_send_is_in_both_ledgers():
    run = Altered()
    add(run.sender, sent=5, all_sent=5, issued=9000)
    add(run.groups[0], packets_in=5, stranded=3, stranded_money=4000, dropped=2)
    add(run.groups[0]["drops"], send_failed=2)
    add(run.readings.links[0]["bank"], classes=100, fees=200, confiscated=400, forfeited=800)
    result = run.result()
    assert nonzero(result["packets"].pop("dropped")) == {"router_send_failed": 2}
    assert result["packets"] == {"sent": 105, "delivered": 100, "in_flight": 3, "imbalance": 0}
    held = {"classes": 0.1, "fees": 0.2, "confiscated": 0.4, "dropped": 0.8, "in_flight": 4}
    assert (nonzero(result["money"]), result["money_imbalance"]) == (held | {"issued": 9}, -3.5)
    assert [result["flows"][0][key] for key in ("dropped", "in_flight")] == [2, 3]
    words = (
        "2 packets could not be sent on by a router.",
        "A ledger does not balance…",
        "…3 of its…",
    )
    assert_said(result["warnings"], words)


def test_fiat_money_is_found_wherever_it_lies():
    teams = "flow=[{name='a'},{name='b'}]; flow.*.max_value=9; flow.*.delay_cost=1/ms; "
    run = Altered(teams + "router.discipline=trade; fiat={business='a',economy='b',supply=50}")
    for sender in run.readings.senders.values():
        sender.update(fiat_held=10_000, fiat_out=0, fiat_back=1000, team_resets=3)
    for sink in run.readings.sinks.values():
        sink["all_fiat"] = 1500
    add(run.sender, all_sent=1, fiat_out=8000)
    run.groups[0].update(fiat_in=0, stranded_fiat=2000)
    run.readings.links[0]["bank"]["treasury"] = 4000
    run.readings.links[0]["trades"]["fiat_paid"] = 6000
    found = {"teams": 20, "router": 4, "in_flight": 3, "lost_by_kernel": 8, "issued": 50}
    found |= {"imbalance": -15, "paid": 6, "exchange_rate": 1, "team_resets": 6}
    assert run.result()["fiat"] == found
    assert "A ledger does not balance" in str(run.result()["warnings"])
    assert run.result(settled=False)["fiat"]["imbalance"] is None


def test_a_real_run_adds_the_figures_of_its_routers_and_its_hosts_clocks():
    run = Altered("link.rate=6mbit")
    run.intake(read_late=1)
    run.readings.links[0]["stalled"] = 3e6
    run.sender.update(wall_clock=1, timing_error=spread(5000))
    run.sink["one_way"] = spread(2.1e6)
    result = run.result(engine="emulator", notes=["A note."], daemons=[{"name": "d"}])
    link, (flow,) = result["link"], result["flows"]
    assert (link["pacing_error_us"]["mean"], link["stalled_s"]) == (7, 0.003)
    assert nonzero(link["intake"]) == {"option": 100, "read_late": 1}
    assert (flow["timing_error_us"]["p99"], flow["one_way_delay_rounds"]["mean"]) == (5, 1.05)
    assert (result["daemons"], result["complete"]) == ([{"name": "d"}], True)
    assert "A note." in result["warnings"]
    assert pe_lab.report(result, plot="queue").rows[0]["one_way_delay_ms_mean"] == 2.1


def test_a_run_that_was_cut_short_has_rates_over_what_it_measured_or_none():
    run = Altered("warmup=0.5s; hop=[{}]; reverse.rate=1mbit; class=[{name='c'}]")
    result = run.result(elapsed=750_000_000, interrupted="it was stopped")
    assert (result["complete"], result["measured_s"]) == (False, 0.25)
    assert result["warnings"] == ["The run is incomplete: it was stopped."]
    assert result["flows"][0]["throughput_bps"] == pytest.approx(2.4e6)
    for series in result["flows"][0]["series"]["throughput_bps"], result["link"]["queue_series"]:
        assert (None in series[:150], series[150:]) == (False, [None] * 50)
    assert list(pe_lab.report(result, plot="queue").figures) == ["queue"]
    for elapsed in 400_000_000, 500_000_000:
        result = run.result(elapsed=elapsed, interrupted="it was stopped")
        assert (result["measured_s"], result["wealth_rate"]) == (0, None)
        for flow in *result["flows"], *result["classes"]:
            assert {flow[key] for key in ("throughput_bps", "wealth_rate", "benefit_rate")} == {
                None
            }
        for link in result["link"], *result["hops"], *result["reverse"], *result["links"]:
            rates = "served_bps", "capacity_bps", "utilisation", "mean_queue"
            assert {link[key] for key in rates} == {None}
            assert not any(flow["throughput_bps"] for flow in link.get("flows", []))


def command_across_two_links(more=""):
    """Its packets take 5 ms and then 6, and all have the option. Those that come back have none."""
    given = "hop=[{rate='6mbit'}]; link.delay=4ms; class=[{name='c',dscp=1}]; reverse.rate=512kbit"
    run = Altered(f"{given}; {more}", AS_COMMAND)
    for link in run.readings.links[2:]:  # a command's replies may join a class
        link["classes"] = run.readings.links[0]["classes"]
    count = run.groups[0]["arrived"]
    for group, delay in zip(run.groups, (5e6, 11e6, 4.5e6, 4.5e6), strict=True):
        group["out"]["delay"] = spread(delay) | {"count": count}
    for back in run.groups[2:]:
        back.update(optionless=count, optionless_delay=count * 4.5e6)
    return run


def test_what_a_commands_option_carries_across_routers_is_not_summed_again():
    run = command_across_two_links()
    first, second = run.groups[:2]
    add(first, money_in=100 * 7000)  # a budget of 7 each
    add(first["out"], money=100 * 7000 + 500)
    second["out"].update(packets=100, money=100 * 7000 + 2000, value=9000)
    result = run.result()
    (flow,) = result["flows"]
    assert (flow["delay_ms"]["mean"], flow["delay_ms"]["p99"], flow["money"]) == (11, 11, 2)
    assert (flow["value"], flow["back"]["value"], result["wealth_rate"]) == (9, 0, 9 / 1000)
    assert flow["back"]["delay_ms"]["mean"] == 9
    assert not any("unknown" in line for line in result["warnings"])


@pytest.mark.parametrize(
    ("warmup", "optionless", "sent", "dropped"), [("0s", 100, 100, 5), ("0.5s", 10, 50, 2)]
)
def test_a_commands_packets_with_no_option_have_only_the_sum_of_their_mean_delays(
    warmup, optionless, sent, dropped
):
    run = command_across_two_links(f"warmup={warmup}")
    first, second = run.groups[:2]
    add(first, optionless=optionless, optionless_delay=optionless * 5e6, optionless_money=500)
    add(first["out"], money=500 + 300)
    add(second, dropped=2, optionless=optionless, optionless_delay=optionless * 6e6)
    add(second["drops"], queue_full=4, link_loss=1)
    add(second["out"], all_packets=-8, money=1200 + 300)
    second["out"]["delay"]["mean"] = 11e6 - 5e6 * optionless / sent
    result = run.result(commands={0: {"exit_status": 3}})
    (flow,) = result["flows"]
    counts = [flow[key] for key in ("sent", "dropped", "in_flight", "delivered", "exit_status")]
    assert counts == [sent, dropped, 3, sent - dropped - 3, 3]
    unknown = dict.fromkeys(("sd", "p50", "p99", "max"))
    assert flow["delay_ms"] == flow["delay_rounds"] == unknown | {"mean": 11}
    assert (flow["money"], flow["delay_percentiles_ms"], flow["series"]) == (2, [], None)
    assert [row["flow"] for row in pe_lab.report(result, plot="queue").rows] == ["a", "a (back)"]
    second["out"]["delay"]["count"] = 0
    assert run.result()["flows"][0]["delay_ms"]["mean"] is None


def test_a_value_that_is_unknown_on_the_way_back_makes_the_wealth_unknown_and_is_warned_of():
    run = command_across_two_links()
    add(run.groups[2], optionless_valued=1)
    result = run.result()
    back = result["flows"][0]["back"]
    assert {back[key] for key in ("value", "wealth_rate", "benefit_rate")} == {None}
    assert (result["flows"][0]["value"], result["wealth_rate"]) == (0, None)
    assert 'Flow "a (back)" has no option to sum its delay across' in str(result["warnings"])
    assert {row["total_wealth_rate"] for row in flow_rows(result)} == {None}


def test_a_program_that_gives_its_packets_values_is_not_told_that_they_have_none():
    run = Altered("router.discipline=trade; link.delay=1ms", AS_COMMAND)
    run.groups[0]["out"]["value"] = 1000
    assert "a FIFO: the queue held 0.1 packets on average" in str(run.result()["warnings"])


def test_the_counts_of_two_links_that_reorder_one_flow_are_not_added():
    run = command_across_two_links()
    add(run.groups[1]["out"], reordered=60)
    assert run.result()["flows"][0]["reordered"] == 60
    add(run.groups[0]["out"], reordered=60)
    assert run.result()["flows"][0]["reordered"] is None


@pytest.mark.parametrize(
    ("there", "back", "words"),
    [
        (7000, 14_999, []),
        (
            7000,
            15_000,
            ['Flow "a" carried 0.24 Mbit/s from right1 to left1, which is the way back…'],
        ),
        (7500, 15_000, []),
    ],
)
def test_a_commands_data_is_what_goes_the_busier_way(there, back, words):
    run = Altered("warmup=0.5s; link.delay=1ms", AS_COMMAND)
    run.groups[0]["out"].update(bytes=there, value=1000)
    run.groups[1]["out"].update(bytes=back, value=4000, money=3000)
    run.intake(1, kernel_lost=6)
    result = run.result()
    returned = result["flows"][0]["back"]
    assert (returned["name"], returned["throughput_bps"], returned["money"]) == ("a", 16 * back, 3)
    assert (result["wealth_rate"], result["fairness"]) == (pytest.approx(5 / 500), 1)
    assert (result["packets"]["sent"], result["packets"]["imbalance"]) == (206, 0)
    assert_said([line for line in result["warnings"] if line.startswith("Flow")], words)
    blank = run.result(elapsed=1, interrupted="stopped")["flows"][0]["back"]
    assert blank["throughput_bps"] is None


def kernel_tcp(as_if="", **counts):
    run = Altered("link.delay=1ms", f"flow=[{{name='a',kind='tcp',count=2}}]; {as_if}")
    series = copy.deepcopy(run.sender["series"])
    for key, amount in zip(series, (30, 3, 8e6, 2, 5), strict=True):
        series[key] = [amount] + [0] * 199
    run.readings.tcp[0] = dict.fromkeys(TcpCounts.__annotations__, 0) | {
        "congestion": "cubic",
        "member_bytes": [1000, 3000],
        "on_us": 1000,
        "written": 1000,
        "series": series,
        "rtt": spread(20e6),
        "timing_error": spread(0),
        **counts,
    }
    return run


def test_a_tcp_flow_has_its_kernels_figures_and_is_shared_out_as_it_was_acknowledged():
    run = kernel_tcp(retransmits=5)
    result = run.result()
    (flow,) = result["flows"]
    assert (flow["goodput_bps"], flow["retransmits"], flow["rtt_ms"]["mean"]) == (32_000, 5, 20)
    assert (flow["sent"], flow["throughput_bps"], result["fairness"]) == (100, 1.2e6, 16 / 20)
    series = [flow["series"][key][:2] for key in ("window_packets", "rtt_ms", "retransmits")]
    assert series == [[10, None], [4, None], [5, None]]
    assert run.result(elapsed=0, interrupted="stopped")["flows"][0]["goodput_bps"] is None


@each_case("""
starved_us=50; send_buffer_us=50; receive_window_us=50; left_at_pause=50
on_us=0; starved_us=9; written=0; left_at_pause=9
broken=2 -> lost 2 of its connections.
on_us=10; send_buffer_us=20 -> was held back by its send buffer, … for 100% of …net.ipv4.tcp_mem.
receive_window_us=70 -> was held back by its receiver's window, … for 7% of …net.ipv4.tcp_mem.
left_at_pause=60 -> sent 6% of its data while off…
written=10; left_at_pause=20 -> sent 100% of its data while off…
reorderings=4 -> met reordering 4 times by its kernel's count…
""")
def test_a_tcp_flow_that_its_kernel_held_back_for_over_5_percent_is_warned_of(given, expected):
    said = kernel_tcp(**settings(given)).result()["warnings"]
    assert_said(said, [f'Flow "a" {words}' for words in expected])


def test_a_tcp_flow_is_warned_of_an_on_under_its_round_trip_but_not_of_a_links_reordering():
    assert kernel_tcp("flow.a.on=20ms; flow.a.off=9ms").result()["warnings"] == []
    said = kernel_tcp("flow.a.on=19ms; flow.a.off=9ms").result()["warnings"]
    assert_said(said, ['Flow "a" is on for 19 ms, less than its round trip of 20 ms…'])
    for link, key in (0, "reordered"), (1, "reordered"), (1, "dropped"), (0, "dropped"):
        run = kernel_tcp(reorderings=4)
        add(run.groups[link]["out"] if key == "reordered" else run.groups[link], **{key: 1})
        assert len(run.result()["warnings"]) == ((link, key) == (0, "dropped"))


def test_tcp_transfers_have_their_senders_timing_error():
    run = Altered("flow=[{name='a',bytes=1436}]", "flow=[{name='a',kind='tcp',bytes=1412}]")
    run.readings.tcp[0] = kernel_tcp(timing_error=spread(40_000)).readings.tcp[0]
    result = run.result()
    assert result["flows"][0]["timing_error_us"]["mean"] == 40
    assert result["flows"][0]["transfers"]["offered_bps"] == 12_000
