"""What a scenario's keys and defaults come to on each link and for each flow, worked by hand."""

from pathlib import Path

import pytest

import pe_lab
from pe_hosts.flows.transfers import draw_transfers
from pe_lab.scenario.plan import make_plan
from support.cases import each_case, settings
from support.graphs import edge, hosts

ONE = {"duration": "0.1s", "router": {"discipline": "fifo"}, "flow": [{"name": "a"}]}
LINE = ONE | {
    "edge": [edge("p", "q", 1), edge("q", "r", 2)],
    "host": hosts(ann="p", bob="r"),
    "flow": [{"name": "a", "from": "ann", "to": "bob"}],
}


def scenario(given):
    Path("gaps").write_text("1\n2\n50\n100\n")
    Path("late").write_text("90\n100\n")
    Path("log").write_text("0 12\n0.01 0\n0.31 0\n")  # 10 packets, and then nothing for 0.6 s
    on_edges = given.startswith("LINE")
    return pe_lab.from_dict(LINE if on_edges else ONE, settings(given.removeprefix("LINE")))


def run(given):
    return pe_lab.simulate(scenario(given))


def numbers(text):
    return [None if word == "-" else pytest.approx(float(word)) for word in text.split()]


@each_case("""
router.capacity=1 -> 200
router.capacity=100 -> 2200
link.delay=50ms; host=[{name="left1",delay="7ms"},{name="right1",delay="3ms"}] -> 2440
link.delay=1ms; link.delay_schedule=[{at="50ms",delay="50ms"}] -> 2400
hop=[{rate="6mbit"}] -> 6600
flow.a.size=3000 -> 4400
reverse={rate="336kbit",capacity=10} -> 2240
reverse={rate="12mbit",capacity=10}; flow=[{name="a"},{name="b",from="right1"}] -> 2220
link.schedule=[{at="1s",rate="6mbit"}] -> 2400
link.schedule=[{at="1s",rate="1.2mbit"},{at="1.5s",rate="0mbit"},{at="2s",rate="6mbit"}] -> 4200
link.schedule=[{at="1s",rate="1.2mbit"},{at="2s",rate="0mbit"},{at="2.1s",rate="12mbit"}] -> 4000
link.trace=gaps; router.capacity=2 -> 1196
link.trace=gaps; router.capacity=7 -> 3898
link.trace=late; router.capacity=1 -> 1180
link.trace=log; router.capacity=1 -> 2422
flow.a.timeout=7ms -> 7
""")
def test_a_default_timeout_is_twice_the_longest_round_trip_with_ten_more_queues(given, expected):
    assert [make_plan(scenario(given)).flows[0].timeout / 1e6] == numbers(expected[0])


@each_case("""
router.capacity=30kB; reverse={rate="6mbit",capacity="40ms"} -> 20 20
router.capacity=7 rounds; hop=[{rate="24mbit"},{capacity=3}] -> 7 14 3
router.capacity=30kB; link.packet_size=500; hop=[{packet_size=1000}] -> 60 30
router.capacity=1.5bdp; link.delay=5ms; reverse.delay=3ms; host=[{name="left1",delay="2ms"}]
    -> 18 - -
router.capacity=1bdp; link.delay=5ms; host=[{name="left2",delay="5ms"}] -> 10 - -
router.capacity=1bdp; link.delay=5ms; host=[{name="left2",delay="5ms"}];
    flow=[{name="a"},{name="b",from="left2"}] -> 20 - -
router.capacity=1bdp; hop=[{delay="4ms"}]; link.delay=1ms; host=[{name="right1",router=1}]
    -> 2 10 - -
LINE router.capacity=2bdp; edge.2.back.capacity=5 -> 12 12 12 5
LINE router.capacity=3bdp; host.bob.router=q -> 6 12 6 12
LINE router.capacity=1bdp; host.bob.router=q; edge.2.delay=1us -> 2 1 2 1
""")
def test_a_buffer_in_bytes_time_or_bdps_holds_so_many_full_packets(given, expected):
    assert [link["buffer_packets"] for link in run(given)["links"]] == numbers(expected[0])


@each_case("""
link={rate="6mbit",delay="2ms"}; hop=[{},{rate="3mbit",delay="0ms"}] -> 6 6 3 - - - -> 2 2 0 2 2 0
link.delay=2ms; hop=[{}]; reverse={rate="1mbit",delay="5ms"} -> 12 12 1 1 -> 2 2 5 5
link.delay=2ms; link.delay_schedule=[{at="25 rounds",delay="6 rounds"}] -> 12 - -> 5 5
link.schedule=[{at="25 rounds",rate="4mbit"}]; hop=[{},{rate="1mbit"}] -> 6 6 1 -> 0 0 0
link.trace=gaps; hop=[{}]; duration=1s; warmup=0.5s -> 0.48 0.48 -> 0 0
LINE link.rate=6mbit; edge.2.rate=3mbit; edge.2.back={delay="7ms"}; edge.1.back.rate=1mbit
    -> 6 3 1 3 -> 1 2 1 7
""")
def test_a_link_takes_each_key_from_its_nearest_table(given, expected):
    links = run(given)["links"]
    rates = [link["capacity_bps"] and link["capacity_bps"] / 1e6 for link in links]
    assert [rates, [link["propagation_ms"] for link in links]] == list(map(numbers, expected))


def test_a_hops_own_parameter_wins_over_the_routers():
    crowd = "router.discipline=trade; flow=[{name='a',count=5},{name='b',count=5}]; "
    crowd += "flow.*.max_value=999; flow.*.pricing=rate; flow.a.delay_cost=9/ms; "
    crowd += "flow.b.delay_cost=1/ms; hop=[{rate='3mbit'}]; "
    for router, hop in (0, 1), (1, 0):
        result = run(f"{crowd} router.trading_periods={router}; hop.1.trading_periods={hop}")
        assert [link["trades"] > 0 for link in result["links"]] == [router, hop]


@each_case("""
link.rate=7mbit; link.packet_size=1000 -> 1142857 1000
link.rate=9mbit; link.packet_size=300; hop=[{packet_size=200}] -> 266667 300
LINE edge.1.rate=6mbit; edge.1.packet_size=600; edge.2.packet_size=400 -> 800000 400
LINE link.packet_size=900; edge.1.packet_size=1200 -> 800000 900
LINE link.packet_size=900; host.bob.router=p; flow.a.rate=1mbit -> 600000 900
""")
def test_the_round_is_the_first_links_and_a_packet_fits_its_way(given, expected):
    result = pe_lab.simulate(scenario(given), "out", log=True)
    sizes = {
        int(row.split(",")[2])
        for log in Path("out").glob("packets*.csv")
        for row in log.read_text().splitlines()[1:]
        if "(back)" not in row
    }
    assert [result["round_s"] * 1e9, *sizes] == numbers(expected[0])


@each_case("""
flow.a.to=right3 -> left1 right3 -> link
flow.a.from=left12 -> left12 right12 -> link
flow.a.to=left3 -> right3 left3 -> reverse
flow.a.from=left1; flow.a.to=left2; flow.a.rate=1mbit -> left1 left2 -> local
hop=[{},{}]; host=[{name="left1",router=2}] -> left1 right1 -> link 2,link 3
hop=[{},{}]; host=[{name="right1",router="router2"}]; flow.a.to=left1
    -> right1 left1 -> reverse 2,reverse 1
hop=[{}]; host=[{name="left2",router=2}]; flow.a.from=left1; flow.a.to=left2
    -> left1 left2 -> link 1
hop=[{}]; flow.a.from=right1; flow.a.to=right2; flow.a.rate=1mbit
    -> right1 right2 -> within router2
""")
def test_a_flows_ends_and_way_follow_from_what_it_names(given, expected):
    (flow,) = run(given)["flows"]
    assert [f"{flow['from']} {flow['to']}", ",".join(flow["path"])] == expected


def test_a_command_gets_the_first_left_host_that_no_other_flow_sends_from():
    command = {"kind": "command", "command": "true"}
    flows = [command, {}, command | {"from": "left3"}, command, {"from": "left4"}, command]
    data = {"flow": [flow | {"name": str(n)} for n, flow in enumerate(flows)]}
    ends = make_plan(pe_lab.from_dict(data)).ends
    assert ends == [(f"left{n}", f"right{n}") for n in (2, 1, 3, 5, 4, 6)]
    assert make_plan(pe_lab.from_dict({"flow": data["flow"][:1]})).ends == [("left1", "right1")]


@each_case("""
class.c.source=left1; class.c.destination=right1; class.c.protocol=udp; class.c.port=20000 -> takes
class.c.source=198.18.1.0/24; class.c.destination=198.19.1.2 -> takes
flow.a.ip_version=6; class.c.source=left1; class.c.destination=fd00:19:1::2 -> takes
flow.a.dscp=ef; class.c.dscp=46 -> takes
LINE class.c.source=ann; class.c.destination=198.18.2.2 -> takes
class.c.source=left9
class.c.source=198.18.2.0/24
class.c.destination=left1
class.c.protocol=tcp
class.c.port=20001
class.c.dscp=46
""")
def test_a_flow_with_no_values_is_worth_what_the_class_that_takes_it_says(given, expected):
    _, line, rest = given.rpartition("LINE")
    result = run(f"{line} class=[{{name='c',max_value=7,delay_cost='0/s'}}]; {rest}")
    delivered = result["flows"][0]["throughput_bps"] * 0.1 / 12_000
    assert delivered > 10
    assert result["flows"][0]["value"] == pytest.approx(7 * delivered * len(expected))
    assert any('Class "c" took no packet' in line for line in result["warnings"]) != bool(expected)


@each_case("""
flow.a.weight=3 -> 3
flow.a.weight=0.5; flow.b.weight=2 -> 0.25
flow.a.max_value=999; flow.a.delay_cost=4/round -> 1
flow.*.max_value=999; flow.a.delay_cost=4/round; flow.b.delay_cost=2/round -> 2
flow.a.max_value=999; flow.a.delay_cost=0.6/s; class=[{name="c",dscp=1,max_value=9,
    delay_cost="0.0002/round"}] -> 3
flow.a.max_value=999; flow.a.delay_cost=6/ms; class=[{name="c",dscp=1,max_value=9,
    delay_cost="2/ms",weight=1}] -> 1
""")
def test_shares_go_by_weight_or_cost_and_a_flow_with_neither_has_the_least(given, expected):
    both = "duration=1s; router.discipline=wf2q; flow=[{name='a'},{name='b'}]; flow.*.window=20; "
    one, other = (flow["throughput_bps"] for flow in run(both + given)["flows"])
    assert one / other == pytest.approx(float(expected[0]), rel=0.03)


@each_case("""
flow.a.load=0.5 -> 6
flow.a.load=3mbit; flow.a.ip_version=6; flow.a.bytes=1500 -> 3
flow.a.load=0.5; hop=[{rate="4mbit"},{}] -> 2
flow.a.load=0.5; link.schedule=[{at="5s",rate="4mbit"}] -> 3
flow.a.load=0.5; flow.a.bytes=10 -> 6
flow.a.load=0.5; flow.a.bytes=700; flow.a.distribution=exponential -> 6
flow.a.load=0.5; flow.a.bytes=700; flow.a.distribution=pareto; flow.a.shape=4 -> 6
""")
def test_a_workload_offers_its_load_in_ip_bits_of_its_slowest_link(given, expected):
    (flow,) = make_plan(scenario(f"duration=20s; flow.a.bytes=2kB; {given}")).flows
    drawn = [each for each, _ in zip(draw_transfers(flow), range(3000), strict=False)]
    bits = 8 * sum(flow.transfers.ip_bytes(size) for _, _, size in drawn)
    assert bits / drawn[-1][1] * 1e3 == pytest.approx(float(expected[0]), rel=0.06)


@pytest.mark.parametrize(
    ("default", "spelt", "other"),
    [
        ("flow.a.distribution=pareto", "flow.a.shape=1.5", "flow.a.shape=2"),
        ("flow.a.distribution=lognormal", "flow.a.sigma=1", "flow.a.sigma=2"),
        ("flow.a.bytes; flow.a.failure_probability=0.3", "flow.a.failure_rounds=3", "seed=2"),
        (
            "flow.a.bytes; flow.a.failure_probability=0.3; router.capacity=1",
            "flow.a.failure_rounds=1",
            "flow.a.failure_rounds=2",
        ),
    ],
)
def test_a_default_is_what_the_manual_says(default, spelt, other):
    base = f"router.capacity=4; flow.a.bytes=9kB; flow.a.count=3; {default}; "
    assert run(base)["flows"] == run(base + spelt)["flows"] != run(base + other)["flows"]


def test_each_link_loses_packets_by_chances_of_its_own():
    for given in "hop=[{},{}]", "LINE edge.*.delay=0s":
        lossy = f"{given}; duration=1s; link.loss=0.2; flow.a.rate=6mbit"
        result = pe_lab.simulate(scenario(lossy), "out" + given[0], log=True)
        fates = [
            tuple(",forwarded," in row for row in log.read_text().splitlines()[1:200])
            for log in Path("out" + given[0]).glob("packets*.csv")
        ]
        assert len(set(fates)) == len(fates) >= len(result["flows"][0]["path"])


@each_case("""
fiat.supply=30 -> 60 -> 2.5
fiat.supply=0.5; fiat.exchange_rate=7 -> 1 -> 7
link.rate=6mbit; flow.a.delay_cost=4/ms; flow.b.delay_cost=1/ms -> 2000 -> 5
""")
def test_teams_are_issued_their_supply_at_the_mean_of_their_costs_a_round(given, expected):
    teams = "flow=[{name='a',delay_cost='4/round'},{name='b',delay_cost='1/round'}]; "
    teams += "flow.*.max_value=99; flow.*.count=2; fiat={business='a',economy='b'}; "
    fiat = run(teams + given)["fiat"]
    assert [[fiat["issued"]], [fiat["exchange_rate"]]] == list(map(numbers, expected))


@each_case("""
duration=50ms -> 50
duration=1ms -> 1
duration=1s -> 200
""")
def test_a_series_has_200_bins_but_none_under_a_round(given, expected):
    assert [len(run(given)["link"]["queue_series"])] == numbers(expected[0])


@each_case("""
warmup=@; flow.a.start=@; host=[{name="left1",delay="@"}]; router.capacity=@
link.delay=@; link.jitter=@; reverse={delay="@",rate="1mbit",capacity="@"}; flow.a.timeout=@
flow.a.on=@; flow.a.off=@; link.schedule=[{at="@",rate="3mbit"}]
flow.a.stop=@; hop=[{delay="@"}]; link.delay_schedule=[{at="@",delay="@"}]
flow.a.window=40; router={discipline="codel",target="@",interval="@"}
flow.a.max_value=9; flow.a.delay_cost=0/s; flow.a.deadline=@; flow.a.window=12
class=[{name="c",max_value=9,delay_cost="0/s",deadline="@"}]; flow.a.window=12
LINE host.ann.delay=@; edge.1.delay=@; edge.2.back.delay=@
""")
def test_any_time_may_be_given_in_rounds(given, expected):
    def flows(time):
        return run(f"{given}; link.rate=6mbit; duration=0.3s".replace("@", time))["flows"]

    assert flows("10 rounds") == flows("20ms") != flows("30ms")


@each_case("""
router.discipline=smith; flow.a.claimed_delay_cost=@
router.price_rule=posted; router.posted_price=@
money.credit_limit=50; money.allowance=@
router.discipline=smith; flow.a.delay_cost=@
""")
def test_any_cost_may_be_given_for_a_round(given, expected):
    crowd = "router.discipline=trade; link.rate=6mbit; flow=[{name='a',delay_cost='9/ms'},"
    crowd += "{name='b',delay_cost='1/ms',from='left2'}]; flow.*.max_value=999; flow.*.window=5; "

    def flows(cost):
        return run(f"{crowd} flow.*.pricing=rate; {given}".replace("@", cost))["flows"]

    assert flows("6/round") == flows("3/ms") != flows("0.3/ms")


@pytest.mark.parametrize(("direct", "links"), [("3ms", 1), ("3000001ns", 2)])
def test_a_nanosecond_less_delay_outweighs_a_further_link(direct, links):
    edges = [*LINE["edge"], {"between": ["p", "r"], "delay": direct}]
    (flow,) = pe_lab.simulate(pe_lab.from_dict(LINE | {"edge": edges}))["flows"]
    assert len(flow["path"]) == links


def test_a_link_that_served_none_of_a_flows_packets_gives_it_no_delay():
    (flow,) = run("flow.a.stop=10ms; warmup=50ms")["links"][0]["flows"]
    assert [flow[key] for key in ("queueing_ms", "max_queueing_ms", "delay_ms")] == [None] * 3


@each_case("""
link.delay=1ms -> link
reverse.rate=1mbit -> link
reverse={rate="1mbit",discipline="drr"} -> link reverse
reverse.rate=1mbit; flow.a.from=right1 -> link reverse
link.delay=1ms; flow.a.from=right1 -> link
LINE seed=1 -> p>q q>r q>p r>q
""")
def test_a_class_has_an_account_at_each_queue_but_a_fifo_of_acknowledgements(given, expected):
    rows = run(f"{given}; class=[{{name='c'}}]")["classes"]
    assert [row["link"] for row in rows] == expected[0].split()


def test_acknowledgements_have_their_flows_class_and_weight():
    narrow = "duration=1s; reverse={rate='128kbit',discipline='wf2q'}; class=[{name='c'}]; "
    result = run(narrow + "flow=[{name='a',weight=3},{name='b'}]; flow.*.window=9")
    assert [row["sent"] > 0 for row in result["classes"]] == [True, True]
    one, other = (flow["throughput_bps"] for flow in result["links"][1]["flows"])
    assert one == pytest.approx(3 * other, rel=0.05)


def test_a_packet_astride_the_end_of_the_warm_up_does_not_take_utilisation_past_1():
    assert run("warmup=0.9ms; duration=2.1ms; flow.a.window=5")["link"]["utilisation"] == 1
