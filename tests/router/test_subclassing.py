"""Our compiled rivals can be subclassed in plain Python, and their heap finds the longest flow."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pe_router.queues.longest import LongestFlow
from pe_router.queues.registry import BUILT_IN
from support.core import delays, sim

SHORT = {"duration": "1s", "warmup": "0.3s"}


@pytest.mark.parametrize("name", ["priority", "smith", "drr", "wf2q", "codel", "fq_codel"])
def test_a_subclass_sees_every_packet_and_changes_nothing_else(name):
    module, _, base = BUILT_IN[name].partition(":")
    Path(f"marking_{name}.py").write_text(f"""
from {module} import {base}

class Marking({base}):
    def __init__(self, settings):
        super().__init__(settings)
        self.count = 0

    def enqueue(self, packet, now):
        self.count += 1
        super().enqueue(packet, now)

    def dequeue(self, now):
        packet = super().dequeue(now)
        if packet is not None and self.count:
            packet.budget += 1000
        return packet
""")
    ours = sim("mixed", SHORT | {"router.discipline": name})
    theirs = sim("mixed", SHORT | {"router.discipline": f"marking_{name}:Marking"})
    assert delays(theirs) == delays(ours)
    video = theirs["flows"][0]
    assert video["money"] == pytest.approx(video["throughput_bps"] * 0.7 / 12000)


def test_a_subclass_of_priority_may_rank_by_anything_that_compares():
    Path("backwards.py").write_text("""
from pe_router.queues.priority import Priority

class Backwards(Priority):
    def rank(self, packet):
        return -packet.priority, packet.size
""")
    settings = SHORT | {"flow.business.count": 95, "flow.economy.count": 1}
    business, economy = delays(
        sim("paper", settings | {"router.discipline": "backwards:Backwards"})
    )
    assert economy <= 2 < business


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(0, 6)), max_size=200))
def test_the_longest_flow_is_the_one_that_a_walk_over_all_would_find(notes):
    longest, lengths = LongestFlow(), {}
    for flow, packets in notes:
        weight = 1 + flow % 2
        longest.note(flow, packets, weight)
        lengths.pop(flow, None)
        if packets > 1:
            lengths[flow] = packets / weight
        assert longest.beyond(0, 1) == max(lengths, key=lengths.get, default=None)
