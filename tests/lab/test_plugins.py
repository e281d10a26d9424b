import shutil
from pathlib import Path

import pytest

from support.commands import ROOT, pe

STACK = """
from pe_router.queues import Discipline
class Mine(Discipline):
    def __init__(self, settings):
        super().__init__(settings)
        self.held = []
    def enqueue(self, packet, now):
        {}
    def dequeue(self, now):
        return {}
"""


def test_the_manuals_discipline_conforms():
    shutil.copy(ROOT / "docs/examples/edf.py", ".")
    assert pe("conform", "edf:EarliestDeadline").stdout.count("ok ") == 5


@pytest.mark.parametrize(
    ("enqueue", "dequeue", "fault"),
    [
        ("self.held.append(packet)", "self.held.pop()", "reordered a flow"),
        ("self.held.append(packet)", "self.held[0]", "did not hold"),
        ("pass", "None", "gave None"),
        ("self.drop(packet)", "None", "alone on the link"),
        ("self.held.append(packet); packet.budget += 1", "self.held.pop(0)", "budgets"),
    ],
)
def test_conformance_finds_each_kind_of_fault(enqueue, dequeue, fault):
    Path("mine.py").write_text(STACK.format(enqueue, dequeue))
    assert fault in pe("conform", "mine:Mine", status=1).stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dequeue", "status", "fault"),
    [
        ("mine:Mine", "1 / 0", 1, "mine.py:10: division by zero"),
        ("mine:Mine", "7", 1, "TypeError"),
        ("mine:Other", "None", 2, "has no attribute 'Other'"),
        ("absent:Mine", "None", 2, "No module named 'absent'"),
        ("os:getcwd", "None", 2, "not a subclass"),
    ],
)
def test_a_broken_plugin_gets_one_message(name, dequeue, status, fault):
    Path("mine.py").write_text(STACK.format("pass", dequeue))
    assert fault in pe("sim", "paper", "--discipline", name, status=status).stderr
