"""Which table each of a link's keys comes from."""

from collections.abc import Collection, Iterable
from typing import Any

from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault, Place
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.fields import SAME, Table
from pe_router.queues import parameters

CAPACITY_KEYS = "rate", "trace", "schedule"
DELAY_KEYS = "delay", "delay_trace", "delay_schedule"
"""A table that gives one key of either group replaces the whole group."""


class LinkKeys:
    """The keys that are in force on a link, each with the place of the table that gave it."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.places: dict[str, Place] = {}
        self.follows_router = False
        """Whether its discipline is that of [router], which --discipline sets."""

    def overlay(self, place: Place, table: Table, only: Collection[str] = ()) -> "LinkKeys":
        """These keys, with the table's in the place of theirs."""
        own = {
            key: value
            for key, value in vars(table).items()
            if value is not None and value != [] and (key in only or not only)
        }
        groups = [group for group in (CAPACITY_KEYS, DELAY_KEYS) if own.keys() & group]
        kept = self.values.keys() - {key for group in groups for key in group}
        keys = LinkKeys()
        keys.values = {key: value for key, value in self.values.items() if key in kept} | own
        keys.places = {key: self.places[key] for key in kept} | dict.fromkeys(own, place)
        keys.follows_router = self.follows_router
        if own.get("discipline") == SAME:
            keys.values["discipline"] = self["discipline"]
        elif "discipline" in own:
            keys.follows_router = place == ("router",)
        return keys

    def __getitem__(self, key: str) -> Any:
        """None if no table gives it."""
        return self.values.get(key)

    def in_core_units(
        self, declared: Iterable[parameters.Parameter[Any]], round_ns: int
    ) -> dict[str, Any]:
        """The values of those of these parameters that were given."""
        values = {}
        for each in (each for each in declared if each.name in self.values):
            value = self.values[each.name]
            if isinstance(each, parameters.Time):
                value = units.time_ns(value, round_ns)
                if not (value or each.may_be_zero):
                    place = *self.places[each.name], each.name
                    raise KeyFault(place, f"the {each.name} must be above 0", is_whole=True)
            elif isinstance(each, parameters.Price):
                value = units.parse_cost(value).per_second(round_ns)
            values[each.name] = value
        return values


def usual_keys(scenario: Scenario) -> LinkKeys:
    """Those of [link] and [router]."""
    return LinkKeys().overlay(("link",), scenario.link).overlay(("router",), scenario.router)
