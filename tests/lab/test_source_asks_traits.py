"""Outside scenario/, and the code that upgrades stored files, no flow's kind is told by name."""

import re

import pytest

from pe_lab.scenario.schema.flow_tables import KINDS
from support.commands import ROOT

_NAME = rf"""["'](?:{"|".join(KINDS)})["']"""
_KIND = r"""\bkind\b(?:["'](?:, [^)]*)?[\])])?"""
_WAYS = (
    rf"{_KIND}(?:, [^)]*\))? (?:[=!]=|(?:not )?in) [(\[{{]?{_NAME}",
    rf"{_NAME} [=!]= \S*{_KIND}",
    rf"\{{{_NAME}: .*\}}(?:\.get\(|\[)\S*{_KIND}",
    rf"case {_NAME}",
)
BY_NAME = re.compile("|".join(_WAYS))


@pytest.mark.parametrize(
    "line",
    [
        'spec.kind == "rate"',
        'flow["kind"] not in ("aimd", "tcp")',
        'flow.get("kind") != "rate"',
        '(flow.kind, flow.window) == ("window", 1)',
        '"command" == flow.kind',
        '{"tcp": "congestion"}.get(kind, "")',
    ],
)
def test_the_search_finds_each_way_of_naming_a_kind(line):
    assert BY_NAME.search(line)


def test_no_code_after_the_plan_compares_a_kind_with_its_name():
    files = [path for ending in ("py", "pyx") for path in ROOT.glob(f"pe_*/**/*.{ending}")]
    exempt = ROOT / "pe_lab/scenario", ROOT / "pe_lab/results/store"
    found = [
        f"{path.relative_to(ROOT)}: {line.strip()}"
        for path in files
        if not any(map(path.is_relative_to, exempt))
        for line in path.read_text().splitlines()
        if "kind" in line or "case " in line
        if BY_NAME.search(line)
    ]
    assert len(files) > 100
    assert not found
