"""A scenario is one run, whether it is a file, a command's flags, a sweep's point or a result.

Each case is a drawn scenario and drawn settings. Every route must give the figures and warnings of
a file in which those settings are written out.
"""

import json
import os
import random
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pe_lab
from pe_lab.cli.app import app_for
from pe_lab.studies.deviation import single_out
from pe_lab.studies.sweep import plots, workers
from pe_lab.studies.sweep.point import Point, run_point
from support.commands import ROOT, flags

CASES = int(os.environ.get("PE_EXAMPLES", 15))
FILES = {
    "mine.py": "from pe_router.queues import codel, pie\n"
    "class Pie(pie.Pie): pass\nclass Codel(codel.Codel): pass\n",
    "own/cell.trace": "1\n2\n2\n4\n",
    "cell.trace": "1\n3\n",
    "own/delays.csv": "time_s,delay_ms\n0,1\n0.1,4\n",
    "own/map.graphml": (ROOT / "tests/data/bab9647/map.graphml").read_text(),
}
DISCIPLINES = ["trade", "codel", "pie", "market", "red", "mine:Pie", "mine:Codel"]
TRADE_DEFAULTS = {
    "router.trading_periods": 1,
    "router.seller_share": 0.5,
    "router.keep_flow_order": True,
    "router.pairing": "uniform",
}
# Most of these values are some discipline's default, and not another's.
ANYWHERE = {
    "router.discipline": DISCIPLINES,
    "router.target": ["5ms", "5ms", "15ms", "1ms"],
    "router.interval": ["100ms", "500ms"],
    "router.capacity": [100, 30],
    "link.loss.rate": [0.01, 0.03],
    "link.loss.burst": [3, 8],
    "flow.bulk.count": [1, 3],
    "seed": [1, 7],
}
ON_A_CHAIN = {
    "link.trace": ["cell.trace"],
    "reverse.trace": ["cell.trace"],
    "reverse.discipline": ["fifo", "pie"],
    "hop.1.discipline": DISCIPLINES,
}
ON_A_MAP = {
    "edge.xanthi-athens.rate": ["6mbit", "9mbit"],
    "edge.xanthi-athens.discipline": DISCIPLINES,
    "edge.xanthi-athens.back.capacity": [20, 100],
}
LISTS = {"flow": "name", "host": "name", "edge": "between", "hop": None}


def draw(seed):
    """A scenario and its settings, both as dotted keys."""
    rng = random.Random(seed)
    base = {"duration": "500ms", "flow.bulk.kind": "aimd", "flow.flood.rate": "11mbit"}
    base |= {"flow.bulk.max_value": 900, "flow.bulk.delay_cost": "2/ms"}
    if seed % 3:
        choices = ANYWHERE | ON_A_CHAIN
        base |= {"hop.1.rate": "10mbit"}
        base |= rng.choice([{"link.delay": "2ms"}, {"link.delay_trace": "delays.csv"}])
    else:
        choices = ANYWHERE | ON_A_MAP
        base |= {"graph": "map.graphml", "host.a.router": "patras", "host.b.router": "xanthi"}
        base |= {"edge.xanthi-athens.jitter": "100us"}
        for flow in "bulk", "flood":
            base |= {f"flow.{flow}.from": "a", f"flow.{flow}.to": "b"}

    def some(share):
        keys = [key for key in choices if rng.random() < (0.7 if "router." in key else 1) * share]
        return {key: rng.choice(choices[key]) for key in keys}

    base |= some(0.6) | rng.choice([{}, TRADE_DEFAULTS])
    settings = some(0.35) | {"router.discipline": rng.choice(DISCIPLINES)}
    if "link.loss.burst" in base:
        base.setdefault("link.loss.rate", 0.02)
    elif "link.loss.burst" in settings and "link.loss.rate" not in base:
        settings.setdefault("link.loss.rate", 0.02)
    return base, settings, rng


def write(name, keys):
    """As a TOML file in the folder `own`."""
    lines, tables = [], {}
    for key, value in keys.items():
        head, _, rest = key.partition(".")
        if head in LISTS:
            which, _, rest = rest.partition(".")
            named = json.dumps(which.split("-") if head == "edge" else which)
            start = [f"[[{head}]]", f"{LISTS[head]} = {named}" if LISTS[head] else ""]
            tables.setdefault((head, which), start).append(f"{rest} = {json.dumps(value)}")
        else:
            lines.append(f"{key} = {json.dumps(value)}")
    Path("own", name).write_text("\n".join(sum(tables.values(), lines)))
    return f"own/{name}"


def shuffled(settings, rng):
    """With the loss's rate in its short form, which must keep any burst."""
    keys = rng.sample(list(settings), len(settings))
    return {key.replace("loss.rate", "loss"): settings[key] for key in keys}


def of_result(result):
    flows = [
        (flow["sent"], flow["dropped"], flow["throughput_bps"], flow["delay_ms"]["mean"])
        for flow in result["flows"]
    ]
    return flows, " ".join(result["warnings"])


def of_sweep(done):
    columns = "sent", "dropped", "throughput_bps", "delay_ms_mean"
    # Like --discipline, a sweep of disciplines also names the queues that keep their own.
    warnings = done.rows[0]["warnings"].partition("Not every queue of data")[0].strip()
    return [tuple(row[key] for key in columns) for row in done.rows], warnings


def simulated(scenario):
    return of_result(pe_lab.simulate(scenario))


def by_command(source, settings):
    words = ["sim", source, *flags(settings), "--json"]
    done = CliRunner().invoke(app_for(words), words, catch_exceptions=False)
    return of_result(json.loads(done.stdout))


@pytest.mark.parametrize("seed", range(CASES))
def test_every_route_gives_the_run_of_a_file_with_the_settings_written_out(seed, monkeypatch):
    monkeypatch.setattr(plots, "draw", lambda *_: {})
    monkeypatch.setattr(workers, "locally", lambda points, **_: enumerate(map(run_point, points)))
    Path("own").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)
    base, settings, rng = draw(seed)
    # A name in a setting leads from here, and one in a file from that file.
    written = {key: f"../{v}" if key.endswith("trace") else v for key, v in settings.items()}
    file, whole = write("base.toml", base), write("whole.toml", base | written)
    expected = of_result(pe_lab.simulate(whole, "whole"))
    assert all(sent for sent, *_ in expected[0])
    plain = pe_lab.load(file)
    stored = pe_lab.simulate(plain, "base")
    changed = pe_lab.load(file, shuffled(settings, rng))
    first = dict(list(shuffled(settings, rng).items())[:1]) if "link.loss.rate" in base else {}
    rest = {key: value for key, value in shuffled(settings, rng).items() if key not in first}

    def swept(out):
        axes = {key: [value] for key, value in shuffled(settings, rng).items() if key != "seed"}
        start = pe_lab.vary(plain, {"seed": settings["seed"]}) if "seed" in settings else plain
        return pe_lab.sweep(start, axes, out=out, jobs=1)

    pe_lab.sweep(plain, {"router.discipline": [settings["router.discipline"]]}, out="used", jobs=1)
    routes = {
        "--set": by_command(file, shuffled(settings, rng)),
        "--set, on a stored result": by_command("base/result.json", shuffled(settings, rng)),
        "its own stored result": simulated("whole/result.json"),
        "load": simulated(changed),
        "load, of a result": simulated(pe_lab.load(stored, shuffled(settings, rng))),
        "vary, twice": simulated(pe_lab.vary(pe_lab.vary(plain, first), rest)),
        "from_dict": simulated(pe_lab.from_dict(changed.to_dict())),
        "from_dict, changed": simulated(pe_lab.from_dict(plain.to_dict(), shuffled(settings, rng))),
        "a fresh sweep": of_sweep(swept("fresh")),
        "a resumed sweep": of_sweep(resumed := swept("fresh")),
        "a sweep in a folder that varied other keys": of_sweep(swept("used")),
    }
    assert routes == dict.fromkeys(routes, expected), (base, settings)
    assert resumed.resumed == 1


SHORT = {"duration": "4s", "warmup": "1s"}
HOP = {"hop": [{"rate": "10mbit"}]}
PIE_BACK = {"reverse.discipline": "pie", "reverse.capacity": "8bdp"}  # so PIE drops, not the tail
# In each, some link's `target` has another default than that of the router's discipline.
MIXED = {
    "way back": ("download", PIE_BACK),
    "given": ("download", PIE_BACK | {"router.target": "5ms"}),
    "hop": ("mixed", HOP | {"hop.1.discipline": "market"}),
    "under market": ("mixed", HOP | {"router.discipline": "market", "hop.1.discipline": "codel"}),
    "subclass": ("mixed", {"router.discipline": "mine:Mine"}),
    "subclass, given": ("mixed", {"router.discipline": "mine:Mine", "router.target": "5ms"}),
}


def load(case):
    Path("mine.py").write_text("from pe_router.queues.pie import Pie\nclass Mine(Pie): pass\n")
    name, settings = MIXED[case]
    return pe_lab.load(name, SHORT | settings)


def delays(result):
    return [flow["delay_ms"]["mean"] for flow in result["flows"]]


@pytest.mark.parametrize("case", MIXED)
def test_no_route_gives_a_link_another_disciplines_default(case):
    scenario = load(case)
    result = pe_lab.simulate(scenario, "out")
    for again in pe_lab.from_dict(scenario.to_dict()), "out/result.json", pe_lab.load(result):
        assert delays(pe_lab.simulate(again)) == delays(result)
    assert [row["delay_ms_mean"] for row in pe_lab.sweep(scenario, jobs=1).rows] == delays(result)
    assert ("target" in result["scenario"]["router"]) == ("given" in case)


def test_a_key_that_is_given_at_one_links_default_makes_another_run():
    settled = {"duration": "15s", "warmup": "8s"}
    left_out, given = (pe_lab.vary(load(case), settled) for case in ("way back", "given"))
    assert delays(pe_lab.simulate(left_out))[0] > 1.1 * delays(pe_lab.simulate(given))[0]
    assert left_out != given
    assert Point.of(left_out, False).key != Point.of(given, False).key


def test_singling_a_flow_out_adds_no_key():
    assert single_out(load("subclass"), "downloads")[0].router.target is None


def test_a_result_spells_out_the_defaults_that_were_in_force():
    Path("own.py").write_text("from pe_router.queues.fifo import Fifo\nclass Own(Fifo): pass\n")
    for discipline, target in {"fifo": "5ms", "pie": "15ms", "own:Own": "5ms"}.items():
        result = pe_lab.simulate(pe_lab.load("small", {"router.discipline": discipline}))
        assert result["scenario"]["router"]["target"] == target


@pytest.mark.parametrize("first", ["codel", "own:Own"])
def test_a_stored_scenario_given_another_discipline_has_that_ones_defaults(first):
    plugin = "from pe_router.queues.fifo import Fifo\nclass Own(Fifo):\n    parameters = {'a': 1}\n"
    Path("own.py").write_text(plugin)
    scenario, pie = pe_lab.load("small", {"router.discipline": first}), {"router.discipline": "pie"}
    result = pe_lab.simulate(scenario)
    for stored in scenario.to_dict(), result["scenario"]:
        assert pe_lab.from_dict(stored, pie).to_dict()["router"]["target"] == "15ms"
