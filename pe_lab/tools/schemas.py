"""The JSON Schemas of scenarios and results, generated from their types."""

import json
from typing import Any

from pydantic import TypeAdapter

from pe_lab.results.figures.model import Result
from pe_lab.scenario.schema import Scenario
from pe_router.errors import BadInput

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def json_schema(name: str) -> str:
    if name not in ("scenario", "result"):
        raise BadInput(f'there is no schema "{name}": choose scenario or result')
    schema = _of_scenarios() if name == "scenario" else TypeAdapter(Result).json_schema()
    return json.dumps({"$schema": _DIALECT, **schema}, indent=1, ensure_ascii=False) + "\n"


def _of_scenarios() -> dict[str, Any]:
    schema = Scenario.model_json_schema()
    meaning = "In a result's copy: the same tables, with only the keys that the user gave"
    schema["properties"]["given"] = {"type": "object", "description": meaning}
    meaning = "In a result's copy: the disciplines' defaults that its [router] spells out"
    schema["properties"]["defaults"] = {"type": "object", "description": meaning}
    return schema
