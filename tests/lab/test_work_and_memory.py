"""What is idle or finished holds little memory, and what links share is held once."""

import gc
import pickle
import resource
import tracemalloc
from pathlib import Path

import pytest

import pe_lab
from pe_hosts.flows.window import WindowFlow
from pe_lab.engines.simulator.run import simulate
from pe_lab.scenario.plan import make_plan
from pe_router.base.arena import Arena
from pe_router.economy.packet import Packet, Pool
from pe_router.link.link import Link
from pe_router.queues.registry import BUILT_IN
from support.core import ECONOMY, drain, make_link


def resident():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


LARGEST = [{"discipline": name, "capacity": 100_000} for name in BUILT_IN]
LARGEST.append({"pairing": "pipelined", "capacity": 2048})


@pytest.mark.parametrize("queue", LARGEST, ids=lambda queue: next(iter(queue.values())))
def test_a_link_with_the_largest_buffer_and_a_few_packets_takes_under_400_kb(queue):
    make_link(**queue)
    before, links = resident(), [make_link(**queue) for _ in range(40)]
    for link in links:
        for flow in range(5):
            link.arrive(Packet(flow=flow, terms=ECONOMY), 0)
        assert len(drain(link)) == 5
    assert resident() - before < 40 * 400_000


ROWS = 2000
FILES = {
    "rates": ("trace", "schedule", "time_s,rate_mbps\n", lambda row: f"{row},{5 + row % 9}\n"),
    "delays": ("delay_trace", "delay_steps", "time_s,delay_ms\n", lambda row: f"{row},{row % 9}\n"),
    "mahimahi": ("trace", "trace", "", lambda row: f"{row + 1}\n"),
}


@pytest.mark.parametrize("kind", FILES)
def test_links_that_name_one_file_share_its_rows(kind):
    key, field, header, line = FILES[kind]
    edges = [{"between": [f"r{n}", f"r{n + 1}"], key: f"{n % 5}.txt"} for n in range(10)]
    for number in range(5):
        Path(f"{number}.txt").write_text(header + "".join(map(line, range(ROWS + number))))
    hosts = [{"name": "x", "router": "r0"}, {"name": "y", "router": "r1"}]
    plan = make_plan(pe_lab.from_dict({"edge": edges, "host": hosts}))
    here = [link.settings for link in plan.links]
    in_a_router = pickle.loads(pickle.dumps(here))
    assert in_a_router == here
    for links in (here, in_a_router):
        assert len({id(getattr(each, field)) for each in links}) == 5

    meter, pool = here[0].meter(Arena(), plan.period()), Pool(Packet)
    Link(here[0], meter, pool)
    tracemalloc.start()
    second = Link(here[5], meter, pool)
    taken = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert second.backlog == 0
    assert taken < 8 * ROWS


@pytest.mark.parametrize("loss", [0, 0.1])
def test_a_finished_transfer_is_freed_with_no_help_from_the_garbage_collector(loss):
    def flows():
        return sum(issubclass(type(each), WindowFlow) for each in gc.get_objects())

    flow = {"name": "web", "kind": "aimd", "bytes": 1436, "load": "12mbit"}
    link = {"rate": "1gbit", "delay": "1ms", "loss": loss}
    plan = make_plan(pe_lab.from_dict({"duration": "1.5s", "link": link, "flow": [flow]}))
    gc.disable()
    try:
        before, alive = flows(), []
        result = simulate(plan, lambda _: alive or alive.append(flows() - before))
    finally:
        gc.enable()
    assert result["packets"]["sent"] > 1400
    # Many hundreds have started by then. On the lossy link, some wait for a timeout.
    assert 0 < alive[0] < (300 if loss else 40)
