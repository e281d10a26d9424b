"""A plug-in is known by its path and content, and is blamed for its own errors alone."""

import hashlib
import random
import sys
from pathlib import Path

import pytest

import pe_lab
from pe_lab import BadInput, Failure
from pe_lab.results import provenance
from pe_lab.scenario.schema.plugin_names import plugin_names
from pe_lab.tools import conformance
from pe_router import plugins
from pe_router.queues import registry

HEAD = "from pe_router.queues import Discipline\nfrom pe_router.queues.fifo import Fifo\n"
PLAIN = HEAD + "class Mine(Fifo): pass\n"
DROPS_ALL = HEAD + "class Mine(Fifo):\n    def enqueue(self, packet, now): self.drop(packet)\n"
SCENARIO = """
duration = "0.2s"
warmup = "0s"
[router]
discipline = "{}"
[[flow]]
name = "one"
kind = "aimd"
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def simulate(folder, source, name="mine:Mine"):
    write({f"{folder}/mine.py": source, f"{folder}/s.toml": SCENARIO.format(name)})
    return pe_lab.simulate(pe_lab.load(f"{folder}/s.toml"))


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize("second_folder", ["a", "b"])
def test_an_edited_file_or_another_of_the_same_name_runs_as_itself(second_folder):
    first, second = simulate("a", PLAIN), simulate(second_folder, DROPS_ALL)
    assert first["flows"][0]["delivered"] > 0
    assert second["flows"][0]["delivered"] == 0
    assert first["versions"]["plugins"] == {"mine:Mine": sha256(PLAIN)}
    assert second["versions"]["plugins"] == {"mine:Mine": sha256(DROPS_ALL)}


def test_an_edit_during_a_run_does_not_change_what_is_recorded():
    source = PLAIN + "open(__file__, 'a').write('# later')\n"
    write({"a/mine.py": source})
    registry.find("mine:Mine", "a")
    assert plugins.digest_as_loaded("mine:Mine", "a") == sha256(source)
    assert plugins.digest("mine:Mine", "a") == sha256(source + "# later")


@pytest.mark.parametrize(
    ("sibling", "statement"),
    [
        ("helper.py", "from helper import N"),
        ("helper.py", "import helper; N = helper.N"),
        ("helper.py", "from .helper import N"),
        ("kit/helper.py", "import kit.helper; N = kit.helper.N"),
        ("kit/helper.py", "from kit import helper; N = helper.N"),
        ("kit/__init__.py", "from kit import N"),
    ],
)
def test_a_sibling_file_is_part_of_the_plugin(sibling, statement):
    source = HEAD + f"class Mine(Fifo):\n    def number():\n        {statement}; return N\n"
    digests = set()
    for folder, number in (("a", 1), ("b", 2), ("a", 3)):
        write({f"{folder}/mine.py": source, f"{folder}/{sibling}": f"N = {number}"})
        assert registry.find("mine:Mine", folder).number() == number
        digests.add(plugins.digest("mine:Mine", folder))
    assert len(digests) == 3
    assert not {"mine", "helper", "kit"} & set(sys.modules)


@pytest.mark.parametrize("module", ["random", "pytest"])
def test_a_plugin_may_have_the_name_of_another_module(module):
    before = sys.modules[module]
    write({f"a/{module}.py": HEAD + "import random\nclass Mine(Fifo): uses = random\n"})
    assert registry.find(f"{module}:Mine", "a").uses is random
    assert sys.modules[module] is before


def test_an_installed_plugin_is_found_recorded_and_blamed(monkeypatch):
    source = PLAIN + "class Bad(Fifo):\n    def dequeue(self, now): 1 / 0\n"
    write({"site/their_queues/__init__.py": "", "site/their_queues/mod.py": source})
    monkeypatch.syspath_prepend(Path("site").resolve())
    name = "their_queues.mod:Mine"
    assert simulate("a", "", name)["versions"]["plugins"] == {name: sha256(source)}
    with pytest.raises(Failure, match=r"ZeroDivisionError at .*mod\.py:5"):
        simulate("a", "", "their_queues.mod:Bad")


def test_plugins_are_found_at_any_depth_of_a_scenario():
    data = {"router": {"pairing": "a:A", "discipline": "fifo"}, "flow": [{"strategy": "b:B"}]}
    assert plugin_names(data | {"name": "c:C"}) == ["a:A", "b:B"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("class Mine(Discipline): pass", "lacks the method enqueue"),
        ("class Mine(Fifo):\n def dequeue(self, now): return 7", "dequeue .* wrong type"),
        ("class Mine(Fifo):\n def enqueue(self): pass", "enqueue takes the wrong arguments"),
        ("class Mine(Fifo):\n def __init__(self): pass", r"__init__\(self, settings\)"),
        ("class Mine(Fifo):\n def enqueue(self, p, now): self.drop(7)", r"mine\.py:4"),
        ("class Mine(Fifo):\n def enqueue(self, p, now): open('absent')", r"mine\.py:4"),
        ("class Mine(", "SyntaxError"),
        ("import absent", r"mine\.py:3: No module named 'absent'"),
        ("raise SystemExit(3)", r"SystemExit at .*mine\.py:3"),
    ],
)
def test_a_plugins_fault_is_one_message(body, message):
    with pytest.raises(Failure, match=message):
        simulate("a", HEAD + body)


@pytest.mark.parametrize("name", [":Mine", "mine:", ".mine:Mine", "a/mine.py:Mine"])
def test_a_malformed_name_is_told_the_form(name):
    with pytest.raises(BadInput, match="module:Class"):
        registry.find(name, ".")


@pytest.mark.parametrize("kind", [TypeError, NotImplementedError])
def test_our_own_bug_is_not_blamed_on_the_plugin(monkeypatch, kind):
    def bug(*_, **__):
        raise kind("ours")

    monkeypatch.setattr(provenance, "versions", bug)
    with pytest.raises(kind, match="ours"):
        simulate("a", DROPS_ALL)
    monkeypatch.setattr(conformance, "_offer", bug)
    with pytest.raises(kind, match="ours"):
        conformance.check("fifo")


RULE = "from pe_router.queues import PriceRule\nclass Rule(PriceRule):\n    def price(self, m): "
BRIEF = {"duration": "0.3s", "warmup": "0s"}


def test_plugins_from_two_folders_are_refused_and_never_swapped():
    Path("theirs").mkdir()
    Path("theirs/s.toml").write_text('[router]\nprice_rule = "rule:Rule"\n')
    for file in ("theirs/rule.py", "rule.py", "other.py"):
        Path(file).write_text(RULE + "return None")
    assert pe_lab.load("theirs/s.toml").folder == str(Path("theirs").resolve())
    with pytest.raises(BadInput, match=r"rule:Rule.*other:Rule.*put them in one folder"):
        pe_lab.load("theirs/s.toml", {"reverse.price_rule": "other:Rule"})


@pytest.mark.slow
def test_a_sweep_is_not_resumed_over_an_edited_plugin_in_a_package():
    Path("rules").mkdir()
    Path("rules/toll.py").write_text(RULE + "return None")
    scenario = pe_lab.load("paper", BRIEF | {"router.price_rule": "rules.toll:Rule"})
    assert not pe_lab.sweep(scenario, out="out", jobs=1).errors
    Path("rules/toll.py").write_text(RULE + "return m.ask")
    with pytest.raises(BadInput, match="has since been edited"):
        pe_lab.sweep(scenario, out="out", jobs=1)


def test_a_plugin_that_exits_is_blamed():
    Path("rule.py").write_text(RULE + "raise SystemExit")
    with pytest.raises(Failure, match="the price rule raised SystemExit"):
        pe_lab.simulate(pe_lab.load("paper", BRIEF | {"router.price_rule": "rule:Rule"}))
