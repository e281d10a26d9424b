"""Each way to write a value or a file means what the manual says, and a fault names its line."""

import json
from functools import reduce
from pathlib import Path

import numpy
import pytest

import pe_lab
from support.cases import assert_said, each_case, settings
from support.graphs import edge

BASE = {"flow": [{"name": "a", "max_value": 9, "delay_cost": "1/s"}], "class": [{"name": "c"}]}


def stored(scenario, key):
    parts = [int(part) - 1 if part.isdigit() else part for part in key.split(".")]
    return reduce(lambda table, part: table[part], parts, scenario.to_dict())


@each_case("""
link.delay -> 0 = 0ms -> 0.5ns = 0.5ns -> 1000nsec = 1us -> +2 µs = 2us -> 999usecs = 999us
    -> 1e3us = 1ms -> .5 S = 500ms -> 1000msec = 1s -> 2min = 120s -> 1 Round = 1 rounds
    -> 1.50rounds = 1.5 rounds -> "1\\u00a0ms" = 1ms -> "1\\u202fms" = 1ms
reverse.rate -> 1000bit = 1kbit -> 64ki = 65.536kbit -> 1Mibit = 1.048576mbit
    -> 1gibit/s = 1.073741824gbit -> 999999 k bit ps = 999.999mbit -> 1e9bits = 1gbit
flow.1.delay_cost -> 0 = 0/s -> 4/ms = 4000/s -> 6 per minute = 0.1/s -> 4 / rounds = 4/round
router.capacity -> 7p = 7 -> 1 packet = 1 -> 7 packets = 7 -> 7pkts = 7 -> 2kB = 2000B
    -> 2 KiB = 2048B -> 2kbyte = 2000B -> 1500 bytes = 1500B -> 0.05s = 50ms
    -> 3 rounds = 3 rounds -> 1 round = 1 rounds
link.delay=9ms; router.capacity -> 1.50 BDP = 1.5bdp -> 2bdps = 2bdp
link.loss -> 2.5 % = 0.025 -> .5% = 0.005 -> 0 = 0.0
flow.1.bytes -> 1500 = 1500 -> 100kB = 100000 -> 2MiB = 2097152
flow.1.bytes=9kB; flow.1.load -> 50% = 0.5 -> 2 = 2.0 -> 5000kbit = 5mbit
flow.1.dscp -> EF = 46 -> le = 1 -> be = 0 -> va = 44 -> cs0 = 0 -> cs7 = 56 -> af11 = 10
    -> af43 = 38 -> af22 = 20
flow.1.from -> " LEFT2 " = left2
flow.1.strategy -> Never = never -> " m:C " = m:C
flow.1.kind=aimd; flow.1.ecn -> Scalable = scalable
class.1.source -> 198.18.1.7/24 = 198.18.1.0/24 -> " 198.18.1.7 " = 198.18.1.7/32 -> Left1 = left1
router.discipline -> FQ-CoDel = fq_codel -> " m:C " = m:C
router.price_rule -> " Posted " = posted -> " m:C " = m:C
""")
def test_a_value_is_stored_in_one_spelling(given, expected):
    key = given.rpartition(" ")[2]
    for written, kept in (pair.split(" = ") for pair in expected):
        assert str(stored(pe_lab.from_dict(BASE, settings(f"{given}={written}")), key)) == kept


@pytest.mark.parametrize("name", ["cs8", "af01", "af51", "af10", "af14"])
def test_a_dscp_that_has_no_such_name_is_refused(name):
    with pytest.raises(pe_lab.BadInput, match=name):
        pe_lab.from_dict(BASE, {"flow.a.dscp": name})


@each_case("""
LINK.Delay=1ms -> link.delay="1ms"
Flow.a.Count=2 -> flow.1.count=2
ROUTER.Options.Mixed=1; router.options.loss.x=2 -> router.options={Mixed=1,loss={x=2}}
flow=[{name="2"},{name="1"},{name="x.y"}]; flow.1.count=2; flow.x.y.count=3
    -> flow.1.count=1; flow.2.count=2; flow.3.count=3
hop=[{loss=0.1},{}]; hop.1.Loss.burst=2; hop.2.loss.rate=0.2
    -> hop.1.loss={rate=0.1,burst=2}; hop.2.loss={rate=0.2}
flow=[]; edge=[{between=["São Paulo",7]}]; edge.sao-paulo-7.back.loss.rate=0.1
    -> edge.1={between=["sao-paulo","7"],back={loss={rate=0.1}}}
host=[{name="left1"}]; host.left1.delay=1ms; class.c.port=80 -> host.1.delay="1ms"; class.1.port=80
link.schedule=[{at="1s",rate="1mbit"}]; link.trace=t; link.rate=2mbit -> link.rate="2mbit"
link.delay=1ms; link.delay_schedule=[{at="1s",delay="2ms"}]; link.delay_trace=d
    -> link.delay="0ms"; link.delay_trace="d"
link.delay_trace=d; link.delay=2ms -> link.delay="2ms"
link.delay_trace=d; link.delay_schedule=[{at="1s",delay="2ms"}] -> link.delay="0ms"
link.trace=t; link.rate -> link.trace="t"
""")
def test_a_setting_finds_its_table_and_replaces_what_contradicts_it(given, expected):
    Path("t").write_text("1\n")
    Path("d").write_text("time_s,delay_ms\n0,1\n1,2\n")
    scenario = pe_lab.from_dict(BASE, settings(given))
    wanted = settings(expected[0])
    assert {key: stored(scenario, key) for key in wanted} == wanted


def test_a_routers_name_is_cut_to_32_letters_with_no_hyphen_at_its_end():
    scenario = pe_lab.from_dict({"edge": [edge("A" * 40, "b" * 31 + " c")]})
    assert stored(scenario, "edge.1.between") == ["a" * 32, "b" * 31]


def test_a_notebooks_types_are_taken_as_a_files():
    Path("t").write_text("1\n")
    flows = ({"name": "a", "count": numpy.int64(2)},)
    scenario = pe_lab.from_dict({"flow": flows}, {"link.trace": Path("t")})
    plain = {"flow": [{"name": "a", "count": 2}], "link": {"trace": "t"}}
    assert scenario == pe_lab.from_dict(plain) != pe_lab.vary(scenario, {"seed": 2})
    assert pe_lab.load({"scenario": plain}, {"seed": 2}) == pe_lab.vary(scenario, {"seed": 2})
    assert pe_lab.load("Paper.TOML") == pe_lab.load("paper")


def refusal(source, changes=None):
    with pytest.raises(pe_lab.BadInput) as caught:
        pe_lab.load(source, changes)
    return [str(caught.value)]


@each_case("""
seed = 1|seed = 2|# -> s.toml:2: cannot read 'seed = 2' (…); it is already set above, so remove one
[link]|[link]|# -> s.toml:2: cannot read '[link]' (…twice); it is already set above…
#|seed = 1,5 # a = b|# -> s.toml:2: cannot read 'seed = 1,5 # a = b' (…); use a point for decimals
warmup = 1 s=x # a # b|# -> s.toml:1: …; put the value in quotes: warmup = "1 s=x"
warmup = "1s|# -> s.toml:1: cannot read 'warmup = "1s' (illegal …); check its TOML syntax
warmup =|# -> s.toml:1: …; check its TOML syntax
warmup|# -> s.toml:1: …; check its TOML syntax
warmup = -> s.toml: this is not TOML: …end of document…
seed = 1|SEED = 2 -> s.toml: "SEED" is also written in another letter case…
[[flow]]|name = "a"|Name = "b" -> s.toml: "Name" is also written…
[[hop]]|[[flow]]|[[hop]]|delay = "1ms"|[[hop]]|DELAY = 3|[[hop]] -> s.toml:6: hop.3.delay: …
[link]|"loss".rate = 0.1|loss.burst = 0 -> s.toml:3: link.loss.burst: …
[link]|[link.loss]|rate = 0.1|burst = 0 -> s.toml:4: link.loss.burst: …
#|[link]|schedule = [|{at = "1s"}|] -> s.toml:3: link.schedule.1.rate: this key is missing…
#|link.delay = "1100s"|link.loss = 0 -> s.toml:2: link: with full queues…
link.rate = "1kbit" -> s.toml: duration: a run lasts from one round…
""")
def test_a_fault_in_a_file_is_given_with_its_line(given, expected):
    Path("s.toml").write_text(given.replace("|", "\n"))
    assert_said(refusal("s.toml"), expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "s.toml:2: link.loss.burst: …"),
        ({"link.delay": "1ms"}, "s.toml:2: link.loss.burst: …"),
        ({"link.loss.burst": -1}, "link.loss.burst: …"),
        ({"link.loss": {"rate": 0.1, "burst": 0}}, "link.loss.burst: …"),
        (
            {"graph": "none.graphml", "link.loss": None},
            "graph: cannot read none.graphml: No such file…",
        ),
        ({"router.options.a": "\udcff"}, "a setting's key or value is not UTF-8 text"),
    ],
)
def test_a_fault_in_a_setting_is_not_blamed_on_the_file(changes, message):
    Path("s.toml").write_text("[link]\nloss = {rate = 0.1, burst = 0}")
    assert_said(refusal("s.toml", changes), [message])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("s.toml", b"a\0b", "s.toml is damaged UTF-16-LE…"),
        ("s.toml", b"seed = 1\0", "s.toml is not a text file"),
        ("s.toml", b"#" * 2**20, "s.toml sets nothing…"),
        ("s.toml", b"#" * (2**20 + 1), "s.toml is larger than the limit of 1 MiB"),
        ("r.JSON", b"{", "r.JSON is not a result…"),
        ("r.json", b'{"scenario": 3}', "r.json is not a result…"),
        ("r.json", b'{"scenario": {"seed": -1}}', "r.json: seed: should be at least 0…"),
    ],
    ids=range(7),
)
def test_a_file_that_is_no_scenario_is_refused_by_name(name, content, message):
    Path(name).write_bytes(content)
    assert_said(refusal(name), [message])


def test_a_source_that_is_not_there_is_told_from_one_of_the_wrong_type():
    assert_said(refusal("in/paper"), ["there is no file in/paper"])
    assert_said(refusal("zzz"), ["there is no file zzz, and no shipped scenario; choose from …"])
    assert_said(refusal({"seed": 1}), ["give a name, a path or a result, not a dict; …"])
    Path("paper").mkdir()
    assert pe_lab.load("paper").flow[0].name == "business"


@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_silently_and_a_guess_is_warned_of_if_it_matters(codec, capsys):
    text = '[[flow]]\r\nname = "é€"\r[router.Options]\nMixed = TRUE\n\x1a'
    wanted = pe_lab.from_dict({"flow": [{"name": "é€"}], "router": {"options": {"Mixed": True}}})
    for mark in "\ufeff", "\ufeff" * ("32" in codec):
        Path("s.toml").write_bytes((mark + text).encode(codec))
        assert pe_lab.load("s.toml") == wanted
    Path("s.toml").write_bytes(b"seed = 1 # \xe9\x81")
    assert (pe_lab.load("s.toml").seed, capsys.readouterr().err) == (1, "")
    Path("s.toml").write_bytes(text.encode("cp1252"))
    assert pe_lab.load("s.toml") == wanted
    assert_said(capsys.readouterr().err.splitlines(), ["warning: s.toml is not UTF-8, …1252"])


@pytest.mark.parametrize(
    ("key", "beside", "here"),
    [
        ("link.trace", "1\n", "2\n"),
        ("link.delay_trace", "t_s,delay_ms\n0,1\n1,1", "t_s,delay_ms\n0,2\n1,2"),
        ("flow.a.cdf", "100 1", "200 1"),
    ],
)
def test_a_file_is_sought_beside_its_scenario_unless_a_setting_names_it(key, beside, here):
    Path("in").mkdir()
    table, last = ("link", key[5:]) if key.startswith("link") else ("[flow]", 'name = "a"\ncdf')
    Path("in/s.toml").write_text(f'[{table}]\n{last} = "f"')
    Path("in/f").write_text(beside)
    Path("f").write_text(here)
    first, second = pe_lab.load("in/s.toml"), pe_lab.load("in/s.toml", {key: "f"})
    assert first != second == pe_lab.vary(first, {key: "f"})
    Path("f").write_text(beside)
    assert pe_lab.vary(second, {key: "f"}) == first
    Path("f").unlink()
    assert pe_lab.vary(second, {"seed": 1}) == second
    assert_said(refusal("in/s.toml", {key: "f"}), [f"{key}: cannot read f: No such file…"])


@pytest.mark.parametrize(
    ("key", "program", "changes", "is_kept"),
    [
        ("command", "./run", {}, True),
        ("server", "./run", {}, True),
        ("command", "run", {}, False),
        ("command", "./other", {}, False),
        ("command", "/bin/sh", {}, False),
        ("command", "./run", {"flow.a.command": "./run"}, False),
        ("server", "./run", {"flow.a.server": "./run"}, False),
    ],
)
def test_a_scenario_keeps_its_folder_if_it_runs_a_program_there(key, program, changes, is_kept):
    Path("in").mkdir()
    Path("in/run").touch()
    keys = {"name": "a", "kind": "command", "command": "true", key: f"{program} x"}
    lines = (f"{key} = {json.dumps(value)}" for key, value in keys.items())
    Path("in/s.toml").write_text("\n".join(("[[flow]]", *lines)))
    assert pe_lab.load("in/s.toml", changes).folder == str(Path("in").resolve()) * is_kept


@pytest.mark.parametrize(("key", "shown"), [("flow.a.bytes", 60), ("duration", 60), ("seed", 59)])
def test_a_refusal_quotes_only_the_start_of_a_long_value(key, shown):
    with pytest.raises(pe_lab.BadInput, match=f"'x{{{shown}}}(?!x)"):
        pe_lab.from_dict(BASE, {key: "x" * 99})


def test_a_plugins_own_options_name_no_plugin_whatever_their_keys():
    assert pe_lab.from_dict({"router": {"options": {"strategy": "m:C"}}}).folder == ""
    assert pe_lab.from_dict({"router": {"discipline": "m:C"}}).folder == str(Path.cwd())


def test_a_scenario_cannot_be_changed_in_place():
    with pytest.raises(ValueError, match="frozen"):
        pe_lab.load("paper").router.capacity = 0


def test_a_file_with_a_shipped_scenarios_name_is_the_users():
    Path("paper").write_text("seed = 7")
    assert pe_lab.load("paper").seed == 7


@pytest.mark.parametrize(("count", "ending"), [(40, "n39"), (41, "n39, …")])
def test_at_most_40_choices_are_listed(count, ending):
    with pytest.raises(pe_lab.BadInput, match=f"{ending}$"):
        pe_lab.from_dict({"flow": [{"name": f"n{n}"} for n in range(count)]}, {"flow.zzz.count": 1})


@pytest.mark.parametrize(
    ("in_file", "changes", "files", "folder"),
    [
        ("m:C", {}, [], "in"),
        ("m:C", {}, ["m.py"], ""),
        ("m:C", {}, ["m.py", "in/m.py"], "in"),
        ("fifo", {"router.discipline": "m:C"}, [], ""),
        ("fifo", {"router.discipline": "m:C"}, ["in/m.py"], "in"),
    ],
)
def test_a_plugin_is_sought_beside_the_scenario_and_then_here(in_file, changes, files, folder):
    Path("in").mkdir()
    Path("in/s.toml").write_text(f'router.discipline = "{in_file}"')
    for name in files:
        Path(name).touch()
    assert pe_lab.load("in/s.toml", changes).folder == str(Path(folder).resolve())
