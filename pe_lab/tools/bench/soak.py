"""Ten minutes at half the top rate, with flows of every kind coming and going."""

from pathlib import Path
from tempfile import TemporaryDirectory

from pe_lab.engines.emulator.daemon import agents
from pe_lab.engines.emulator.run import emulate
from pe_lab.engines.testbed.processes import memory_mb
from pe_lab.results.figures.model import measured
from pe_lab.results.store.folders import output_folder
from pe_lab.scenario.load import from_dict
from pe_lab.scenario.plan import make_plan
from pe_lab.tools.bench.exactness import known_top
from pe_lab.tools.bench.rates import bits, delivered, unaccounted_for
from pe_lab.tools.bench.record import Measurements


def measure(record: Measurements, scale: float) -> None:
    rate, seconds = known_top(record, scale) / 2, 600 * scale
    cheap = {"max_value": 5000, "delay_cost": "1/round"}
    dear = {"max_value": 10_000, "delay_cost": "40/round"}
    flows = [
        cheap | {"name": "steady", "rate": bits(0.7 * rate)},
        cheap | {"name": "bursts", "rate": bits(0.3 * rate), "on": "3s", "off": "2s"},
        dear
        | {"name": "calls", "rate": "1mbit", "count": 20, "size": 300, "on": "7s", "off": "4s"},
        cheap | {"name": "tcp", "kind": "tcp", "on": "5s", "off": "12s"},
    ]
    for tenth in range(10):
        times = {
            "start": f"{tenth * seconds / 10:.3f}s",
            "stop": f"{(tenth + 1.5) * seconds / 10:.3f}s",
        }
        kind = ("window", "aimd")[tenth % 2]
        flows.append(dear | times | {"name": f"visitor {tenth}", "kind": kind, "count": 3})
    scenario = from_dict({"duration": f"{seconds}s", "link": {"rate": bits(rate)}, "flow": flows})
    memory: dict[int, float] = {}

    def sample(done: float) -> None:
        if (step := int(10 * done + 0.1)) not in memory:
            memory[step] = sum(map(memory_mb, agents()))

    with TemporaryDirectory() as scratch, output_folder(Path(scratch)) as folder:
        result = emulate(make_plan(scenario), folder, sample)
    for name, unit, value in (
        ("link", "Mbit/s", rate / 1e6),
        ("delivered", "Mbit/s", delivered(result) / 1e6),
        ("packets sent", "million", result["packets"]["sent"] / 1e6),
        ("trades", "million", result["trades"] / 1e6),
        *((f"all daemons' memory at {10 * step}%", "MB", memory[step]) for step in (1, 5, 10)),
        ("packets not accounted for", "packets", unaccounted_for(result)),
        ("money imbalance", "units", measured(result["money_imbalance"])),
    ):
        record.add("soak", name, unit, value)
