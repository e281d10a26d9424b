"""Scenarios and traces as people write and save them."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pe_lab
from pe_lab.scenario import schema, units
from pe_lab.scenario.load import shipped
from pe_lab.scenario.schema import flow_tables
from support.commands import ROOT, pe

CLEAN = """duration = "2s"
warmup = "500ms"
[link]
rate = "12mbit"
[router]
discipline = "fifo"
keep_flow_order = true
[[flow]]
name = "café"
kind = "window"
max_value = 1000
delay_cost = "4/round"
deadline = "400 rounds"
"""
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n  ")).encode(),
    "upper case": lambda text: text.upper().replace("CAFÉ", "café").encode(),
}


def load(data, settings=None):
    Path("s.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return pe_lab.load("s.toml", settings)


@pytest.mark.parametrize("saved", SAVED)
def test_a_scenario_and_a_trace_read_the_same_however_they_were_saved(saved):
    assert load(SAVED[saved](CLEAN)) == load(CLEAN)
    scenarios = []
    for trace in (b"1\n1\n5\n", SAVED[saved]("# café\n1\n1\n5")):
        Path("t").write_bytes(trace)
        scenarios.append(load(CLEAN, {"link.trace": "t"}))
    assert scenarios[0] == scenarios[1]


@pytest.mark.parametrize(
    "rate", ["12Mbit", "12 Mbit/s", "12M", "12m", "12000kbit", "0.012 Gbits/sec", "1.2e7bit"]
)
def test_a_rate_may_be_spelt_as_tc_or_iperf3_do(rate):
    assert load(CLEAN.replace("12mbit", rate)) == load(CLEAN)


@given(st.integers(1000, 10**10), st.integers(0, 10**15))
def test_canonical_spellings_lose_nothing(rate, nanoseconds):
    assert units.parse_rate(units.format_rate(float(rate))) == rate
    assert units.parse_time(str(units.parse_time(f"{nanoseconds}ns"))).ns(1) == nanoseconds


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"400 rounds"', "400", r's.toml:13: flow.café.deadline: 400 needs a unit.*"400 rounds"'),
        ("deadline", "deadlin", r's.toml:13: .*unknown key.*did you mean "deadline"'),
        ("[router]", "[routers]", r's.toml:5: .*did you mean "router"'),
        ('"12mbit"', '"12mbps"', r's.toml:4: .*ambiguous.*"12mbit".*"96mbit"'),
        ('"12mbit"', "12mbit", r's.toml:4: .*rate = "12mbit"'),
        ('"12mbit"', '"1,5mbit"', r"s.toml:4: .*comma"),
        ('"12mbit"', '"11gbit"', r"s.toml:4: .*limit of 10gbit"),
        ('"12mbit"', "“12mbit”", r"s.toml:4: .*straight quotes"),
        ('"500ms"', '"3s"', r"s.toml:2: warmup: .*duration, 2s"),
        ('"fifo"', '"fiffo"', r's.toml:6: .*did you mean "fifo"'),
        ('"window"', '"windows"', r's.toml:10: .*did you mean "window"'),
        ('"window"', '"rate"', r"s.toml:8: flow.café.rate: this key is missing"),
        ("[[flow]]", "[flow]", r"s.toml:8: .*\[\[flow\]\]"),
        ("[[flow]]", '[[flow]]\nname = "café"\n[[flow]]', r"s.toml:11: .*already named"),
        ("= 1000", "= 3000000", r"s.toml:11: .*does not fit the option"),
        ("= 1000", "= nan", r"s.toml:11: .*finite"),
        ("= 1000", "= true", r"s.toml:11: .*number"),
        ('"400 rounds"', '"20min"', r"s.toml:8: .*deadline of 1200 s does not fit"),
        ("max_value = 1000\n", "", r"s.toml:11: .*needs max_value too"),
        ("true", "true\ncapacity = 100001", r"s.toml:8: router.capacity: .*at most 100000"),
        ("true", "true\ntrading_periods = 10001", r"s.toml:8: .*at most 10000"),
        ("true", "true\noptions.most = inf", r"s.toml:8: router.options.most: .*cannot store"),
        ("= 1000", "= 1000\ncount = 16001", r"s.toml:12: .*at most 16000"),
        ("= 1000", '= 1000\nfrom = "left101"', r"s.toml:12: .*limit of 100 hosts"),
        ("= 1000", '= 1000\nfrom = "alice"', r's.toml:12: .*no host "alice"'),
        ('"12mbit"', '"12mbit"\nloss = 5', r's.toml:5: .*write "5%"'),
        (CLEAN, "# nothing", r"s.toml sets nothing"),
        ("rate = ", "rate =\u00a0", r"s.toml:4: .*no-break space"),
        ("duration", "format = 2\nduration", r"s.toml:1: .*upgrade"),
    ],
)
def test_a_fault_is_given_with_its_file_its_line_and_a_cure(old, new, message):
    with pytest.raises(pe_lab.BadInput, match=message):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("trace", "message"),
    [
        ("1\n5\n3\n", r"t:3: the trace runs backwards"),
        ("1\n2.5\n", r"t:2: '2.5' is not a time"),
        ("0\n0\n", r"has no length"),
        ("", r"has no length"),
    ],
)
def test_a_bad_trace_is_refused_with_its_line(trace, message):
    Path("t").write_text(trace)
    with pytest.raises(pe_lab.BadInput, match=rf"s.toml:4: link.trace: .*{message}"):
        load(CLEAN.replace('rate = "12mbit"', 'trace = "t"'))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["papr"], 'did you mean "paper"'),
        (["."], "Is a directory"),
        (["/dev/zero"], "limit of 1 MiB"),
        (["paper", "--set", "router.capacty=1"], 'did you mean "capacity"'),
        (["paper", "--set", "flow.busines.count=1"], 'did you mean "business"'),
        (["paper", "--set", "link.trace=/dev/zero"], "limit of 64 MiB"),
        (["paper", "--set", 'link.schedule=[{at="1s"}]'], "pe: link.schedule.1.rate: this key"),
        (["paper", "--set", "seed"], "KEY=VALUE"),
    ],
)
def test_bad_input_is_one_line_and_status_2_and_leaves_no_folder(words, message):
    done = pe("run", *words, "--json", status=2)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n"), list(Path().iterdir())) == ("", 1, [])


TEXTS = "", "0s", "1ns", "1e99s", "1e-99s", "9e9 rounds", "1kbit", "10gbit", "1e99/ns", "100%", "x"
ODD = st.sampled_from([0, -1, 1, 2**70, 1e308, 0.5, True, *TEXTS, "right9", [], [{}], {}, {"a": 1}])
KEYS = sorted(
    {
        f"{table}{key}"
        for table, model in {
            "": "Scenario", "link.": "LinkTable", "router.": "RouterTable", "money.": "Money",
            "reverse.": "ReverseTable", "fiat.": "Fiat",
        }.items()
        for key in getattr(schema, model).model_fields
    }
    - {"duration", "warmup"}
    | {f"flow.1.{key}" for key in flow_tables.WindowTable.model_fields}
)  # fmt: skip


@pytest.mark.parametrize("key", KEYS)
@given(value=ODD)
def test_any_odd_value_is_either_refused_or_runs_with_balanced_books(key, value):
    try:
        settings = {"duration": "60 rounds", "warmup": "0s", key: value}
        result = pe_lab.simulate(pe_lab.load("fiat", settings))
    except pe_lab.BadInput as error:
        assert "\n" not in str(error)
    else:
        assert result["money_imbalance"] == result["packets"]["imbalance"] == 0


@pytest.mark.parametrize("name", shipped())
def test_a_scenario_survives_being_stored(name):
    scenario = pe_lab.load(name)
    assert pe_lab.from_dict(scenario.to_dict()) == scenario


def test_every_key_is_in_the_manual():
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    tables = schema.Scenario.model_json_schema()
    keys = {key for table in [tables, *tables["$defs"].values()] for key in table["properties"]}
    assert {key for key in keys if not re.search(rf"`\[*{key}\]*`", manual)} == set()
