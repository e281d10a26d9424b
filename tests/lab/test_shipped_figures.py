"""A seeded run of a shipped scenario with no timing noise gives the figures of bab9647."""

import json

import pytest

import pe_lab
from support.commands import ROOT

STORED = ROOT / "tests/data/bab9647/shipped-figures.json"
OF_A_FLOW = "sent", "delivered", "dropped", "marked", "throughput_bps", "money", "wealth_rate"


def figures(name, discipline):
    """Of 1.5 s. With no discipline, the scenario keeps its own."""
    settings = {"duration": "1500ms", "warmup": "300ms", "flow.*.timing_noise": False}
    settings |= {"router.discipline": discipline} if discipline else {}
    settings |= {"flow.web.stop": "1200ms"} if name == "web" else {}
    result = pe_lab.simulate(pe_lab.load(name, settings))
    found = {"run": [result[key] for key in ("round_s", "wealth_rate", "trades", "fairness")]}
    for flow in result["flows"]:
        delay = [flow["delay_ms"][key] for key in ("mean", "p99")]
        found[f"flow {flow['name']}"] = [*(flow[key] for key in OF_A_FLOW), *delay]
    for link in result["links"]:
        found[f"link {link['name']}"] = [link["utilisation"], link["mean_queue"]]
    return found


# In `mesh`, acknowledgements share links with data, and that release gave them no terms.
MOVED = [["mesh", ""]]
# Its PIE, and its FQ-CoDel after an overflow, were not Linux's.
MOVED += [["mesh", "pie"], ["mixed", "pie"], ["cellular", "fq_codel"], ["web", "fq_codel"]]
RUNS = [run for run in json.loads(STORED.read_text()) if run[:2] not in MOVED]


@pytest.mark.parametrize("run", RUNS, ids=lambda run: "-".join(run[:2]))
def test_a_shipped_scenario_gives_the_stored_figures(run):
    name, discipline, stored = run
    assert figures(name, discipline) == stored
