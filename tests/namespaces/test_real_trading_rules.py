"""The manual's trading rules, and the market, on real packets and in the simulator."""

import csv
import shutil
from pathlib import Path

import pytest

import pe_lab
from support.commands import ROOT
from support.core import assert_balanced
from support.timing import timed

engines = pytest.mark.parametrize("engine", [pe_lab.simulate, pe_lab.emulate])
FLOW = {"kind": "window", "pricing": "rate", "max_value": 9000}


def run(engine, router):
    flows = [
        FLOW | {"name": "business", "delay_cost": "4/round"},
        FLOW | {"name": "economy", "delay_cost": "1/round", "count": 20},
    ]
    scenario = {"duration": "2s", "link": {"rate": "3mbit"}, "router": router, "flow": flows}
    result = engine(pe_lab.from_dict(scenario), out="out", log=True)
    assert_balanced(result)
    business, economy = (flow["delay_rounds"]["mean"] for flow in result["flows"])
    with timed(result):
        assert business < economy / 2
    rows = list(csv.DictReader(Path("out/trades.csv").read_text().splitlines()))
    assert sum(float(row["fee"]) for row in rows) == pytest.approx(result["money"]["fees"])
    assert result["film"]["swaps"]
    return rows


@engines
def test_the_manuals_rules_trade_and_their_fees_reach_the_ledger(engine):
    shutil.copytree(ROOT / "docs/examples", ".", dirs_exist_ok=True)
    rows = run(engine, {"price_rule": "taxed:TaxedSplit", "pairing": "keenest:KeenestFirst"})
    for row in rows:  # the surplus is 3 a place: a fifth is the fee, and the seller has 1 + 1.2
        places = int(row["back"]) - int(row["front"])
        assert float(row["fee"]) == pytest.approx(0.6 * places, abs=0.002)
        assert float(row["price"]) == pytest.approx(2.2 * places, abs=0.002)


@engines
def test_in_the_market_business_pays_economys_cost_for_each_place(engine):
    rows = run(engine, {"discipline": "market", "control_queue": False})
    fees = {float(row["fee"]) for row in rows if row["reason"] == "swap"}
    assert fees == {1.0}
