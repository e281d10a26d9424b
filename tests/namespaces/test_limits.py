"""Scenarios at the stated limits run, and balance their books."""

import pytest

import pe_lab
from pe_lab.scenario import schema
from pe_lab.scenario.schema import fields, flow_tables
from support.core import assert_balanced

VALUE = {"max_value": 500, "delay_cost": "1/round"}
GROUPS = range(schema.MAX_GROUPS)
LARGEST = {
    "tables": {
        "flow": [VALUE | {"name": f"f{n}"} for n in GROUPS],
        "class": [VALUE | {"name": f"c{n}", "port": n + 1} for n in GROUPS],
    },
    "hosts": {"flow": [{"name": "a", "from": f"left{fields.MAX_HOSTS}"}]},
    "routers": {"hop": [{}] * (schema.MAX_HOPS - 1), "flow": [VALUE | {"name": "a"}]},
    "flows": {"flow": [VALUE | {"name": "a", "count": flow_tables.MAX_FLOWS, "rate": "1kbit"}]},
    "capacity": {"router": {"capacity": fields.MAX_CAPACITY}, "flow": [VALUE | {"name": "a"}]},
}


@pytest.mark.parametrize("limit", LARGEST)
@pytest.mark.parametrize("engine", [pe_lab.simulate, pe_lab.emulate])
def test_a_scenario_at_a_limit_runs(engine, limit):
    result = engine(pe_lab.from_dict({"duration": "0.3s"} | LARGEST[limit]))
    assert_balanced(result)
    assert result["complete"]
    assert result["packets"]["delivered"] > 0
