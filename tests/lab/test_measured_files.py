"""The edges of what traces, logs, CDFs of sizes and maps may hold, and what each is read as."""

import base64
import math
import struct
import zlib
from pathlib import Path

import pytest

import pe_lab
from support.cases import assert_said, each_case
from support.graphs import edge, hosts

PROBE = {"name": "probe", "rate": "1kbit"}


def load(key, text, **more):
    Path("f").write_text(text.replace("|", "\n").replace("¦", "|").replace("→", "\t"))
    data = {"duration": "4s", "router": {"discipline": "fifo", "capacity": 1}, "flow": [PROBE]}
    return pe_lab.from_dict(data | more, {key: "f"})


def refusal(*arguments, **more):
    with pytest.raises(pe_lab.BadInput) as caught:
        load(*arguments, **more)
    return [str(caught.value)]


@each_case("""
time_s,kilobits per second|0,1000|1,3000
secs,rate (megabit/sec)|0,1|1,3
time_s,gigabit/s|0,0.001|1,0.003
time_s,Mb/s|0,1|1,3
time_s,MBps|0,0.125|1,0.375
time_s,kbytes/s|0,125|1,375
time_s,KiB/s|0,122.0703125|1,366.2109375
milliseconds,mbps|0,1|1000,3
millis,mbps|0,1|1000,3
microseconds,mbps|0,1|1e6,3
nanoseconds,mbps|0,1|1e9,3
min time (s),mbps|0,1|1,3
s of time in ms,mbps|0,1|1000,3
mbps,whenever_s|1,0|3,1
time_s,rateKbps|0,1000|1,3000
time_s¦mbps|0¦1|1¦3
"time, s", "mbps"|0, 1|1, 3
"time_s" "mbps"|0 1|1 3
time_s→rate, in mbps|0→1,0|1→3,0
Run 2, day|# a|s,mbps,,|0,1,,|# b|";"|1,3,,
mbps,id,s|1,7,0|3,8,1
name;s;mbps|x;0;1|#|x;1;3
A walk by the river|0 1|1 3
# about us: Mbit/s or Mbps, in seconds|0 1|1 3
# packets, in Mb/s|0 1|1 3
# of a b c|0 1|1 3
# one|#→time_ms→kbps|0→1000|1000→3000
0, 1|1, 3
99999999999 1|100000000000 3
2024-05-01 12:00:00,1|2024-05-01T13:00:01+01:00,3
time_s;mbps|0;1,000|1;3,0
time_s;mbps|0;1.000|1;3.000
time_s,mbps|0,1.000|1,3.000
""")
def test_a_second_at_1_mbit_and_one_at_3_is_read_however_it_is_headed(given, expected):
    assert load("link.trace", given) == load("link.trace", "0 1|1 3")


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        ("{}_s,x,mbps", "t ts time timestamp datetime elapsed clock at epoch"),
        ("time_s,{}_mbit,x", "rate throughput bandwidth capacity bw speed"),
        ("time_s,{}_time_s,mbps", "duration interval gap delta dt length rtt trip delay"),
    ],
)
def test_each_word_for_a_clock_a_rate_or_a_span_tells_its_column(headings, words):
    for word in words.split():
        text = headings.format(word) + "|0,1,1|1,3,3"
        assert load("link.trace", text) == load("link.trace", "0 1|1 3"), word


def test_each_word_for_a_delay_is_taken_and_each_for_a_round_trip_is_not():
    for word in "delay", "latency", "owd", "propagation":
        scenario = load("link.delay_trace", f"# time_s {word}_us|0 1000|1 3000")
        assert pe_lab.simulate(scenario)["links"][0]["propagation_ms"] == 2
    for word in "rtt", "trip", "roundtrip", "ping", "two", "twoway", "2way":
        said = refusal("link.delay_trace", f"time_s,{word}_delay_ms|0,1|1,3")
        assert_said(said, ['…f:1: which of … is the delay, …"time_s,delay_ms"…halve a round trip'])


@each_case("""
#|1|x -> f:3: 'x' is not a time: … up to 4294967295
4294967296 -> f:1: '4294967296' is not a time…
1|² -> f:2: '²' is not a time…
1|#REF!|5 -> f:2: '#REF!' is not a time…
#|# time (us)|1|5 -> f:2: are the times in "us"?…
# Times are in seconds|1|5 -> f:1: are the times in "seconds"?…
1 2|3 -> f:1: '1 2' is not a time…
1|5|4 -> f:3: the trace runs backwards, from 5 to 4…
0 -> f: the trace has no length…
0 1|30.5 3 -> f: are its times seconds? Its rows would be 30.5 s apart. …"time_s,rate_kbps"
100000000001 1|100000000002 3 -> f: are its times seconds? Its rows would be 1 s apart…
0 1 2|1 2 3 -> f: which of its 3 columns …"time_s,rate_kbps"
#|# in ms|0 1|1 3 -> f:2: this line speaks of units…"time_s,rate_kbps"
# MB/s|0 1|1 3 -> f:1: this line speaks of units…
# pkts|0 1|1 3 -> f:1: this line speaks of units…
# pps|0 1|1 3 -> f:1: this line speaks of units…
#|# time mbps|0 1|1 3 -> f:2: what is the unit of 'time'? …"time_s,rate_kbps"
#|s,kb/s|0,1|1,3 -> f:2: is 'kb/s' bits or bytes? In the heading, write kbit/s or kbyte/s
s,BPS|0,1|1,3 -> f:1: is 'BPS' bits or bytes? In the heading, write bit/s or byte/s
s,mbit|0,1|1,3 -> f:1: which of 's', 'mbit' is the rate, and in what unit? …"time_s,rate_kbps"
s,rate_mbit_total|0,1|1,3 -> f:1: which of … is the rate…
s,mbps,kbps|0,1,1|1,3,3 -> f:1: which of 'mbps', 'kbps' is the rate? Rename or remove the others
a,b,mbps|0,1,1|1,3,3 -> f:1: which of 'a', 'b', 'mbps' is the time, …"time_s,rate_kbps"
mbps,gap_s|1,1|3,1 -> f:1: which of 'mbps', 'gap_s' is the time…
mbps,time x10 ms|1,0|3,1 -> f:1: does 'time x10 ms' scale its unit?…
s,rate (10 Mbps)|0,1|1,3 -> f:1: does 'rate (10 Mbps)' scale its unit?…
s,mbps|0,10000|1,10001 -> f:3: 10001 is above the limit of 10gbit
0 10001|1 1 -> f:1: 10001 is above the limit of 10gbit. If it is not in Mbit/s, …
s,bit/s|0,999|1,1000 -> f: its mean rate is below the limit of 1kbit
s,mbps|0,1|1000000001,3 -> f: it spans over 30 years…
s,mbps|0,1|1 -> f:3: '1' does not have 2 columns…
s;mbps|0;1|1;2,5|2;3.5 -> f:3: the comma in '2,5' is ambiguous…
s;mbps|0,5;1|1;2.500|2;3.500 -> f:3: beside decimal commas, the point in '2.500' is ambiguous…
s,mbps|2024-05-01 12:00:00,1|7,3 -> f:3: '7' is not a date and time like the first…
0,x|1,2|2,3 -> f:1: 'x' is not a plain number…
#|x,4|1,2|2,3 -> f:2: 'x,4' is neither a header nor a row of numbers…
#|12:00 4|12:01 5 -> f:2: cannot read the time in '12:00 4'…
s,mbps|0,1 -> f: a log needs at least two rows…
""")
def test_a_trace_or_log_that_is_in_doubt_is_refused_with_its_line_and_words(given, expected):
    assert_said(refusal("link.trace", given), [f"link.trace: {expected[0]}"])


@each_case("""
0 1|1 2 -> f: what are its units? …"time_s,delay_ms"
s,delay|0,1|1,2 -> f:1: what is the unit of 'delay'? …"time_s,delay_ms"
t,delay_ms|0,1|1,2 -> f:1: what is the unit of 't'? …"time_s,delay_ms"
s,delay_s|0,1|1,1100 -> f:3: 1100 is above the limit of 1100 s
""")
def test_a_log_of_delays_is_refused_likewise(given, expected):
    assert_said(refusal("link.delay_trace", given), [f"link.delay_trace: {expected[0]}"])


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("# a, b|# c, d|# e, f||0|#|2|2|2", 4 * 12_000 / 0.002),
        ("1", 12e6),
        ("# 12 Mbit/s for 60 s, times in ms|1", 12e6),
        ("0 1|30 3", 1e6),
        ("s,bit/s|0,1000|1,1000", 1000),
        ("2024-05-01 12:00:00,2|2024-05-01 12:01:00,3", 2e6),
    ],
)
def test_a_trace_or_log_at_the_edge_of_doubt_is_taken(text, bits):
    result = pe_lab.simulate(load("link.trace", text, duration="20s"))
    assert result["link"]["capacity_bps"] == pytest.approx(bits, rel=1e-3)


@each_case("""
trace=0 10|1 10|2 10|3 1|600 10|601 10 -> f has no row for 597 s, from 3 s on. … keeps 1 Mbit/s …
trace=0 10|1 10|2 10|3 1|12.9 10
trace=0 10|20 1|40 10|160 10
trace=1|2|60003 -> f has no chance to deliver for 60.001 s, from 0.002 s on…
trace=1|2|60002
delay_trace=s,delay_ms|0,1|1,1|2,7|90,1 -> f has no row for 88 s, from 2 s on. … delay of 7 ms …
delay_trace=s,delay_ms|0,1|9,1|18,1|30,7|900,1
""")
def test_a_pause_between_measurements_is_warned_of_once(given, expected):
    key, text = given.split("=")
    said = pe_lab.simulate(load(f"link.{key}", text, hop=[{}], duration="30s"))["warnings"]
    assert_said([line for line in said if line.startswith("f ")], expected)


def test_a_stored_cdf_is_not_asked_about_again():
    scenario = load("flow.a.cdf", "bytes cdf|1.1250 0.5|2.5 1", **SENDER)
    assert pe_lab.from_dict(scenario.to_dict()) == scenario


def packed(form, *numbers):
    return base64.b64encode(zlib.compress(struct.pack(form, *numbers))).decode()


def test_a_scenario_stores_each_gap_of_a_trace_and_each_step_of_a_log():
    assert load("link.trace", "2|2|7").traces == {"f": packed("<3I", 2, 0, 5)}
    steps = 10**9, 1e6, 2 * 10**9, 3e6, 2 * 10**9, 0
    assert load("link.trace", "5 1|6 3|8 0").traces == {"f": "log:" + packed("<qdqdqd", *steps)}


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("AAAA", "trace is damaged"),
        (packed("<2I", 2**32 - 1, 1), "trace is damaged"),
        (packed("<2I", 0, 0), "trace is empty"),
        (packed(""), "trace is empty"),
        ("log:AAAA", "log is damaged"),
        ("log:" + packed("<qd", 1, 999), "log is damaged"),
        ("log:" + packed("<qdqd", 0, 1e6, 1, 1e6), "log is damaged"),
        ("log:" + packed("<qdqd", 1, -1, 1, 1e6), "log is damaged"),
        ("log:" + packed("<qd", 1, 2e12), "log is damaged"),
        ("log:" + packed("<qd", 2 * 10**18 + 1, 1e6), "log is damaged"),
        ("log:" + packed("<qd", 1, 1e6)[:-4], "log is damaged"),
    ],
)
def test_a_stored_trace_or_log_that_no_file_could_give_is_refused(content, fault):
    with pytest.raises(pe_lab.BadInput, match=rf"^link(\.trace)?: a stored {fault}$"):
        pe_lab.from_dict({"link": {"trace": "t"}, "traces": {"t": content}})


SENDER = {"flow": [{"name": "first", "rate": "1kbit"}, {"name": "a"}]}


@each_case("""
100 0.5|100 0.5|300 1
size,cdf|"100";50 # half, in kB|100 50||3e2→100
100.000 0.5|100.0 0.5|300.000 1
# a 1 # b|# once in kB|Bytes share # not packets|100 .5|100 .5|300 1
""")
def test_a_cdf_is_stored_as_shares_from_0_to_1(given, expected):
    points = "100.0 0.0\n100.0 0.5\n100.0 0.5\n300.0 1.0"
    assert load("flow.a.cdf", given, **SENDER).traces == {"cdf:f": points}


@each_case("""
#|# sizes in KB|100 1 -> f:2: are the sizes in "kb"?…
size (K bytes),cdf|100 1 -> f:1: are the sizes in "kbytes"?…
packets cdf # bytes # x|100 1 -> f:1: are the sizes in "packets"?…
size cdf|more words|100 1 -> f:2: cannot read 'more words'…
100 0.5 7|200 1 -> f:1: cannot read '100 0.5 7'…
#|100 -1 -> f:2: cannot read '100 -1'…
50 0|100 0.5|99 1 -> f:3: a CDF never falls…
50 0|100 0.5|200 0.4 -> f:3: a CDF never falls…
bytes→percent|1.000→50|250.000→100 -> f:2: does the point in '1.000' mark thousands?…
500 0.1|2.500 1 -> f:2: does the point in '2.500' mark thousands?…
0.5 0.2|30 1 -> f:1: is '0.5' in bytes?…
100,0.2|#DIV/0!,0.6|900,1 -> f:2: cannot read '#DIV/0!,0.6'…
#N/A #N/A|900 1 -> f:1: cannot read '#N/A #N/A'…
100;0.2|#####;0.6|900;1 -> f:2: cannot read '#####;0.6'…
# size (x1000)|100 1 -> f:1: are the sizes in "x1000"?…
bytes in thousands,cdf|100 1 -> f:1: are the sizes in "thousands"?…
size (K),cdf|100 1 -> f:1: are the sizes in "k"?…
percent,bytes|50,10|100,100 -> f:1: are the shares first?…
100 0.9 -> f: a CDF's second column must end at 1…
# -> f: a CDF's second column must end at 1…
1 1 -> f: the first column is in bytes…
2 0|1000000000001 1 -> f: the first column is in bytes…
""")
def test_a_cdf_that_is_in_doubt_is_refused_with_its_line(given, expected):
    assert_said(refusal("flow.a.cdf", given, **SENDER), [f"flow.a.cdf: {expected[0]}"])
    assert load("flow.a.cdf", "2 1", **SENDER) != load("flow.a.cdf", "1e12 1", **SENDER)


def graphml(nodes, edges, way="undirected"):
    """Nodes are (label, latitude, longitude), and edges (from, to, speed). Any may be None."""

    def data(names, values):
        pairs = zip(names, values, strict=True)
        return "".join(f'<data key="{k}">{v}</data>' for k, v in pairs if v is not None)

    names = "label", "Latitude", "Longitude", "LinkSpeedRaw"
    parts = [f'<key id="{name}" attr.name="{name}" attr.type="string"/>' for name in names]
    parts += [f'<graph edgedefault="{way}">']
    parts += [f'<node id="{n}">{data(names[:3], node)}</node>' for n, node in enumerate(nodes)]
    parts += [f'<edge source="{a}" target="{b}">{data(names[3:], [v])}</edge>' for a, b, v in edges]
    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{"".join(parts)}</graph></graphml>'
    )


PLACES = [("a", 0, 0), ("b", 0, 90), ("c", 90, -360), ("d", 60, 180), ("e", 60, 0), ("f", 1, None)]


def test_a_maps_edges_have_their_great_circles_and_summed_speeds_and_the_rest_is_told():
    speeds = [(0, 1, 2e6), (1, 0, 3e6), (1, 1, 9), (1, 2, 1e10), (2, 3, 2e10), (3, 4, 5), (4, 5, 0)]
    ends = {"host": hosts(x="a", y="b"), "flow": [PROBE | {"from": "x", "to": "y"}]}
    scenario = load("graph", graphml(PLACES, speeds), **ends)
    degree = 6371 * math.pi / 180 / 200
    assert [(e.between, e.rate, e.delay and float(e.delay[:-2])) for e in scenario.edge] == [
        (["a", "b"], "5mbit", round(90 * degree, 3)),
        (["b", "c"], "10gbit", round(90 * degree, 3)),
        (["c", "d"], "10gbit", round(30 * degree, 3)),
        (["d", "e"], "1kbit", round(60 * degree, 3)),
        (["e", "f"], None, None),
    ]
    notes = "have no speed", "have an end with no position", "are several", "are faster than 10gbit"
    assert_said(pe_lab.simulate(scenario)["warnings"], [f"In f, 1 of 5 edges {n}…" for n in notes])


def test_a_label_that_repeats_or_is_missing_gets_its_nodes_id():
    nodes = [(label, None, None) for label in ("x" * 30, "X" * 30, None)]
    scenario = load("graph", graphml(nodes, [(0, 1, None), (1, 2, None)]), flow=[])
    long = "x" * 24
    assert [e.between for e in scenario.edge] == [[f"{long}-0", f"{long}-1"], [f"{long}-1", "2"]]


@pytest.mark.parametrize(
    ("node", "link", "message"),
    [
        (("a", 90.5, 0), (0, 1, 1), "f: the Latitude of \"a\" cannot be '90.5'"),
        (("a", 0, -360.5), (0, 1, 1), "f: the Longitude of \"a\" cannot be '-360.5'"),
        (("a", 0, 0), (0, 1, "fast"), "f: the LinkSpeedRaw cannot be 'fast'"),
        (("a", 0, 0), (0, 1, "inf"), "f: the LinkSpeedRaw cannot be 'inf'"),
        (("a", 0, 0), (0, 0, 1), "f has no edge between two nodes"),
    ],
)
def test_a_map_with_an_impossible_number_is_refused(node, link, message):
    assert refusal("graph", graphml([node, PLACES[1]], [link])) == [f"graph: {message}"]


@pytest.mark.parametrize(
    ("back", "own", "expected"),
    [
        (2e6, {}, {"rate": "2mbit"}),
        (None, {}, {"rate": "2mbit"}),
        (3e6, {"rate": "9mbit"}, {"rate": "9mbit"}),
        (3e6, {"trace": "t"}, {"trace": "t"}),
        (3e6, {"back": {"loss": 0.1}}, {"rate": "2mbit", "back": {"rate": "3mbit", "loss": 0.1}}),
        (3e6, {"back": {"rate": "9mbit"}}, {"rate": "2mbit", "back": {"rate": "9mbit"}}),
        (3e6, {"back": {"trace": "t"}}, {"rate": "2mbit", "back": {"trace": "t"}}),
    ],
)
def test_an_edge_of_ones_own_changes_just_its_keys_of_the_maps(back, own, expected):
    Path("t").write_text("1")
    Path("d").write_text("s,delay_ms\n0,1\n1,2")
    own = {"between": ["a", "b"], "delay_trace": "d"} | own
    text = graphml(PLACES[:3], [(0, 1, 2e6), (1, 0, back), (1, 2, 1e6)], "directed")
    edges = load("graph", text, edge=[edge("c", "z"), own], flow=[]).to_dict()["edge"]
    assert edges[0] == {"between": ["a", "b"], "delay_trace": "d"} | expected
    assert [each["between"] for each in edges[1:]] == [["b", "c"], ["c", "z"]]


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("link.trace", "1|LONG"),
        ("link.trace", "0 1|1 2|2 LONG"),
        ("link.trace", "0,1|1,2|LONG,1,2"),
        ("link.trace", "LONG,4|1,2|2,3"),
        ("link.trace", "LONG,mbps|0,1|1,2"),
        ("link.trace", "s,LONG|0,1|1,2"),
        ("flow.a.cdf", "1 0|LONG"),
    ],
)
def test_a_refusal_quotes_only_40_letters_of_a_line(key, text):
    assert f"'{'x' * 40}'" in refusal(key, text.replace("LONG", "x" * 99), **SENDER)[0]


def test_only_the_last_comment_may_be_a_header():
    assert "speaks of units" in refusal("link.trace", "# time_s kbps|# go|0 1|1 3")[0]


def test_a_fault_in_one_of_a_maps_edges_is_given_at_the_line_that_names_the_map():
    Path("f").write_text(graphml(PLACES[:3], [(0, 1, 2e6), (1, 2, 1e6)]))
    Path("s.toml").write_text('#\ngraph = "f"\nlink.jitter = "1s"\n[[edge]]\nbetween = ["c", "z"]')
    with pytest.raises(pe_lab.BadInput, match=r"^s\.toml:2: edge\.1\.jitter: "):
        pe_lab.load("s.toml")


def test_each_flows_cdf_outlasts_its_file():
    Path("g").write_text("# in kB # or bytes\n7 1")
    flows = [{"name": "b", "cdf": "g"}, {"name": "a"}]
    assert "kb" in refusal("flow.a.cdf", "9 1", flow=flows)[0]
    Path("g").write_text("7 1")
    scenario = load("flow.a.cdf", "9 1", flow=flows)
    for name in "fg":
        Path(name).unlink()
    result = pe_lab.simulate(pe_lab.vary(scenario, {"seed": 2}))
    assert [flow["transfers"]["by_size"][0]["max_bytes"] for flow in result["flows"]] == [7, 9]


def test_a_map_that_a_setting_names_is_sought_here():
    Path("in").mkdir()
    Path("in/s.toml").write_text('graph = "f"')
    for name, speed in ("in/f", 1e6), ("f", 2e6):
        Path(name).write_text(graphml(PLACES[:2], [(0, 1, speed)]))
    rates = [pe_lab.load("in/s.toml", changes).edge[0].rate for changes in ({}, {"graph": "f"})]
    assert rates == ["1mbit", "2mbit"]
