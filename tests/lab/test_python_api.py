"""What a notebook's user does first."""

import json
import sys
import threading
from pathlib import Path

import pytest

import pe_lab
from pe_router.queues import Discipline
from support.commands import pe, run

SCRIPT = """
import pe_lab
from pe_router.queues import Discipline

LOSES_EVERY = 1000

class Lossy(Discipline):
    waiting, seen = (), 0

    def enqueue(self, packet, now):
        self.seen += 1
        if self.seen % LOSES_EVERY:
            self.waiting += (packet,)
        else:
            self.drop(packet)

    def dequeue(self, now):
        packet, self.waiting = (self.waiting or (None,))[0], self.waiting[1:]
        return packet

data = {"duration": "600ms", "warmup": "0s", "flow": [{"name": "a", "rate": "1200kbit"}]}
by_class = pe_lab.from_dict(data, {"router.discipline": Lossy})
by_name = pe_lab.from_dict(data, {"router.discipline": "__main__:Lossy"})
LOSES_EVERY = 4
for scenario in by_class, by_name:
    for engine in pe_lab.simulate, pe_lab.emulate:
        (flow,) = engine(scenario)["flows"]
        print(flow["dropped"] / flow["sent"])
pe_lab.simulate(by_class, "stored")
"""


def test_one_import_brings_the_whole_api_and_dir_lists_it():
    program = "import pe_lab; print(pe_lab.theory.delay.expected_delay(100), *dir(pe_lab));"
    program += "pe_lab.conformance.check; pe_lab.theory.wealth.Economy"
    delay, *names = run(sys.executable, "-c", program).stdout.split()
    assert float(delay) == pe_lab.theory.delay.expected_delay(100)
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text()
    assert {"simulate", "theory", "conformance"} <= set(names)
    assert [name for name in names if f"`{name}" not in manual] == []


def test_an_engine_takes_a_name_or_a_path():
    Path("s.toml").write_text('duration = "2s"\n[[flow]]\nname = "a"\nrate = "1200kbit"\n')
    assert pe_lab.simulate(Path("s.toml"))["flows"] == pe_lab.simulate("s.toml")["flows"]
    assert pe_lab.simulate("small")["flows"] == pe_lab.simulate(pe_lab.load("small"))["flows"]
    with pytest.raises(pe_lab.BadInput, match="not a dict; from_dict"):
        pe_lab.simulate({"duration": "1s"})


@pytest.mark.namespaces
def test_a_class_with_no_file_is_a_plugin_on_both_engines():
    lost = list(map(float, run(sys.executable, "-c", SCRIPT).stdout.split()))
    assert lost == pytest.approx([0.25] * 4, abs=0.03)
    assert json.loads(Path("stored/result.json").read_text())["flows"][0]["dropped"] == 15
    assert "give the class again" in pe("sim", "stored/result.json", status=2).stderr


def test_a_class_that_cannot_reach_another_process_is_refused_with_the_cure():
    class Locked(Discipline):
        lock = threading.Lock()

    with pytest.raises(pe_lab.BadInput, match=r"Locked uses something .* make it in __init__"):
        pe_lab.load("small", {"router.discipline": Locked})


@pytest.mark.slow
def test_whatever_takes_a_scenario_takes_its_name():
    assert pe_lab.vary("small", {"seed": 4}) == pe_lab.load("small", {"seed": 4})
    assert pe_lab.theory.markov.markov_chain("small").ergodic
    with pytest.raises(pe_lab.BadInput, match="are counts"):
        pe_lab.sweep("small", seeds=[1, 2])


RESUMING = """
import sys, pe_lab
from pe_router.queues import Deal, PriceRule

KINDS = {"a", "b", "c", "d"}
SHARE = 0.5

def between(ask, bid):
    return ask + SHARE * (bid - ask) if KINDS else None

class Mine(PriceRule):
    def price(self, meeting):
        return Deal(between(meeting.ask, meeting.bid)) if meeting.bid > 9 + meeting.ask else None

scenario = pe_lab.load("paper", {"router.price_rule": Mine, "duration": "0.3s", "warmup": "0s"})
SHARE = float(sys.argv[1])
try:
    print(pe_lab.sweep(scenario, out="out", jobs=1).resumed, set(pe_lab.conformance.check(Mine)))
except pe_lab.BadInput as error:
    print(error)
"""


@pytest.mark.slow
def test_a_notebooks_sweep_resumes_in_another_process_unless_a_global_has_changed():
    first, same, changed = (run(sys.executable, "-c", RESUMING, n).stdout for n in (0.5, 0.5, 0.9))
    assert (first[:2], same[:2]) == ("0 ", "1 ")
    assert "conserves money" in first
    assert "has since been edited" in changed
