from hypothesis import given
from hypothesis import strategies as st

from pe_router.base.heap import NEVER
from pe_router.link.wire import Wire

POP = None


@given(st.lists(st.sampled_from([POP, 0, 0, 1, 1, 1, 2, -1, -3]), min_size=80, max_size=300))
def test_a_wire_gives_packets_by_time_and_then_in_the_order_that_they_came(steps):
    wire, waiting, time = Wire(), [], 1000
    for number, step in enumerate([*steps, *[POP] * len(steps)]):
        if step is not POP:
            time += step
            wire.push(time, number)
            waiting = sorted([*waiting, (time, number)])
        elif waiting:
            assert wire.pop() == waiting.pop(0)[1]
        assert (len(wire), wire.first) == (len(waiting), waiting[0][0] if waiting else NEVER)
