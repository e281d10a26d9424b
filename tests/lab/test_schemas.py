"""The published JSON Schemas, against real scenarios and results."""

import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

import pe_lab
from pe_lab.results.figures.figure import columns
from pe_lab.results.figures.model import FlowResult, LinkResult, Result
from pe_lab.results.figures.rows import flow_rows
from pe_lab.scenario.load import SHIPPED, shipped
from pe_lab.tools.schemas import json_schema
from support.commands import ROOT, pe

BRIEF = {"duration": "1.2s", "warmup": "0.2s"}


def faults(name, data):
    """A key of a result that the schema does not know counts too."""
    schema = json.loads(json_schema(name))
    for table in [schema, *schema["$defs"].values()]:
        table.setdefault("additionalProperties", False)
    return [error.message[:200] for error in Draft202012Validator(schema).iter_errors(data)]


@pytest.mark.parametrize("name", ["scenario", "result"])
def test_the_schema_in_the_manual_has_the_tables_and_keys_of_the_code(name):
    def keys(text):
        schema = json.loads(text)
        tables = {name: schema} | schema["$defs"]
        return {title: set(table.get("properties", ())) for title, table in tables.items()}

    assert keys((ROOT / f"docs/schemas/{name}.json").read_text()) == keys(json_schema(name))


@pytest.mark.parametrize("name", shipped())
def test_a_scenario_fits_its_schema_as_written_and_as_stored(name):
    assert faults("scenario", tomllib.loads((SHIPPED / f"{name}.toml").read_text())) == []
    assert faults("scenario", pe_lab.load(name).to_dict()) == []


def test_the_scenario_schema_takes_each_spelling_and_refuses_a_wrong_key():
    flows = [{"name": "a", "dscp": "ef"}, {"name": "b", "kind": "command", "command": "ls -l"}]
    assert faults("scenario", {"link": {"loss": "1%"}, "flow": flows}) == []
    assert faults("scenario", {"link": {"capacty": 5}})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fiat", "parking-lot", "cellular"])
def test_a_simulated_result_fits_its_schema(name):
    words = "--set", "duration=1s", "--set", "warmup=0s", "--seeds", "2", "--json"
    result = json.loads(pe("sim", name, *words).stdout)
    assert faults("result", result) == []
    assert faults("result", result | {"trades": "many"})


@pytest.mark.namespaces
@pytest.mark.parametrize("name", ["tcp", "programs"])
def test_a_result_of_real_packets_fits_its_schema(name):
    assert faults("result", pe_lab.emulate(pe_lab.load(name, BRIEF))) == []


def test_a_stored_result_of_format_1_fits_the_schema():
    path = ROOT / "tests/data/result-1.json"
    assert faults("result", json.loads(path.read_text())) == []
    assert faults("result", pe_lab.read_result(path)) == []


def test_every_figure_is_a_column_of_the_csv_and_is_in_the_manual():
    row = next(flow_rows(pe_lab.simulate(pe_lab.load("mixed", BRIEF))))
    every = [column for table in (FlowResult, LinkResult, Result) for column in columns(table)]
    assert {column.name for column in every} < row.keys()
    stored = (ROOT / "tests/data/sweep-1/results.csv").read_text().splitlines()[0].split(",")
    assert set(stored) - {"seed", "error"} < row.keys()
    manual = (ROOT / "docs/results.md").read_text()
    assert {column.path[0] for column in every if f"`{column.path[0]}`" not in manual} == set()
