"""Where a key belongs, when it is in the wrong table or has the name that another tool gives it."""

from pe_lab.scenario import schema
from pe_lab.scenario.faults import KeyFault, Place
from pe_lab.scenario.schema import link_tables
from pe_lab.scenario.schema.fields import Table
from pe_lab.scenario.schema.flow_tables import KINDS, TrafficClass

_OTHER_TOOLS = {
    "bw": 'Mininet\'s bw is `rate` in [link], with a unit: rate = "10mbit"',
    "bandwidth": 'write `rate`, with a unit: rate = "10mbit"',
    "max_queue_size": "Mininet's max_queue_size is `capacity` in [router]",
    "enable_ecn": "Mininet's enable_ecn is `ecn` in [router]",
    "enable_red": 'for Mininet\'s enable_red, write discipline = "red" in [router]',
    "latency_ms": 'for Mininet\'s latency_ms, write capacity = "50ms" in [router]',
    "latency": "write `delay` in [link] for the path's, or `capacity` in [router] for the queue's",
    "limit": "tc's limit is `capacity` in [router]",
    "qdisc": "tc's qdisc is `discipline` in [router]",
    **dict.fromkeys(("buffer", "queue_size"), "a queue's size is `capacity` in [router]"),
    **dict.fromkeys(
        ("use_htb", "use_tbf", "use_hfsc"), "Mininet's choice of shaper is not needed: remove it"
    ),
}
_TABLES: dict[str, type[Table]] = {
    "[link]": link_tables.Link,
    "[router]": link_tables.Router,
    "[money]": schema.Money,
    "[fiat]": schema.Fiat,
    "[[host]]": link_tables.Host,
    "[[edge]]": link_tables.Edge,
    "[[class]]": TrafficClass,
}


def _has(table: type[Table], key: str) -> bool:
    return any(key == (field.alias or name) for name, field in table.model_fields.items())


def with_pointer(fault: KeyFault) -> KeyFault:
    if str(fault).startswith("unknown key") and (hint := _pointer(fault.place)):
        return KeyFault(fault.place, f"{str(fault).partition(';')[0]}; {hint}")
    return fault


def _pointer(place: Place) -> str | None:
    """What to tell of the unknown key at this place, if it is known elsewhere."""
    key = str(place[-1])
    if key in _OTHER_TOOLS:
        return _OTHER_TOOLS[key]
    kinds = [f'"{kind}"' for kind, table in KINDS.items() if _has(table, key)]
    if kinds and place[0] == "flow":
        return f"it is for a flow of kind {' or '.join(kinds)}"
    # An edge also takes every key of [link] and [router], which need not be said.
    homes = [name for name, table in _TABLES.items() if _has(table, key)]
    homes = [name for name in homes if name != "[[edge]]"] or homes
    homes += ["a [[flow]]"] * bool(kinds)
    if not homes and _has(schema.Scenario, key):
        return "it belongs at the top of the file, before any table"
    if homes[:1] in (["[link]"], ["[router]"]):
        return f"it belongs in {' or '.join(homes)}, as in {homes[0].strip('[]')}.{key}"
    return f"it belongs in {' or '.join(homes)}" if homes else None
