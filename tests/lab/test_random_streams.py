"""What is drawn at random follows the seed, and no two links draw alike."""

from pe_lab.scenario.load import from_dict
from pe_lab.scenario.plan import make_plan
from support.core import sim
from support.graphs import edge, flow, network
from support.loads import poisson_load


def test_the_seed_decides_when_poisson_packets_are_sent():
    def arrivals(seed):
        result = sim(poisson_load(0.1, 100), {"seed": seed, "duration": "1s"})
        return result["flows"][0]["series"]["throughput_bps"]

    assert arrivals(1) == arrivals(1) != arrivals(2)


def test_each_way_of_each_edge_has_a_random_stream_of_its_own():
    edges = [
        edge(one, other, loss="30%", back={"loss": "30%"}) for one, other in ("ab", "bc", "cd")
    ]
    pairs = "wx", "xw", "xy", "yx", "yz", "zy"
    flows = [flow(*pair, rate="1mbit") for pair in pairs]
    scenario = network(edges, dict(zip("wxyz", "abcd", strict=True)), flows)
    streams = [link.settings.queue.seed for link in make_plan(from_dict(scenario)).links]
    assert len(set(streams)) == len(streams) == 6
