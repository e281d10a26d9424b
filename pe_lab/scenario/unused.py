"""The keys of a scenario that cannot act as they seem to. None of them is refused.

A key counts as set if it differs from its default, since a stored scenario spells out every one.
A discipline of the user's own may read any key, so nothing is said on its account.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from pe_lab.scenario import flow_tables, queue_keys, schema, units
from pe_lab.scenario.fields import Table
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.units import time_ns
from pe_router.economy.terms import worthless_after
from pe_router.queues import registry

_STRATEGY_KEYS = ("pricing", "strategy", "ask_factor", "bid_factor")

Finding = tuple[str, str]
"""A key as --set spells it, and why it has no effect."""


def unused_keys(plan: Plan, simulated: bool) -> list[str]:
    """One warning for each cause, with all the keys that it applies to."""
    keys: dict[str, list[str]] = {}
    for key, why in _Audit(plan, simulated).findings():
        if not any(key in listed for listed in keys.values()):
            keys.setdefault(why, []).append(key)
    found = [
        f"{_listed(names)} {'has' if len(names) == 1 else 'have'} no effect: {why}."
        for why, names in keys.items()
    ]
    return [*found, *_surprises(plan)]


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _set(prefix: str, table: Table, keys: Sequence[str], why: str) -> Iterator[Finding]:
    fields = type(table).model_fields
    for key in (key for key in keys if key in fields):
        if getattr(table, key) != fields[key].get_default(call_default_factory=True):
            yield f"{prefix}{key}", why


class _Audit:
    def __init__(self, plan: Plan, simulated: bool) -> None:
        self.plan, self.scenario, self.simulated = plan, plan.scenario, simulated
        self.markets = registry.going_by("offers")
        reverse = self.scenario.reverse
        self.shaped_back = bool(reverse and (reverse.rate or reverse.trace is not None))
        self.disciplines = [self.scenario.router.discipline, *plan.compared_with]

    def runs(self, *names: str) -> bool:
        return any(name in names or ":" in name for name in self.disciplines)

    def only(self, *names: str) -> str:
        verb = "reads" if len(names) == 1 else "read"
        return f"the discipline is {self.disciplines[0]}, and only {_listed(names)} {verb} that"

    def findings(self) -> Iterator[Finding]:
        yield from self._router()
        yield from self._money()
        yield from self._network()
        for flow in self.scenario.flow:
            yield from self._weights(f"flow.{flow.name}.", flow)
            if isinstance(flow, flow_tables.OwnFlow):
                yield from self._values(f"flow.{flow.name}.", flow)
                yield from self._sending(f"flow.{flow.name}.", flow)
            if time_ns(flow.stop, self.plan.round) > self.plan.duration:
                yield f"flow.{flow.name}.stop", "the run ends before then"
        for table in self.scenario.classes:
            yield from self._weights(f"class.{table.name}.", table)
            yield from self._values(f"class.{table.name}.", table)

    def _router(self) -> Iterator[Finding]:
        router, reverse = self.scenario.router, self.scenario.reverse
        back = reverse.discipline if reverse and self.shaped_back else "fifo"
        for key, value in queue_keys.given(router).items():
            readers = registry.readers(key)
            is_read = self.runs(*readers) or back in readers or ":" in back
            if not is_read and value != queue_keys.spelt_default(key, router.discipline):
                yield f"router.{key}", self.only(*readers)
        if not self.runs() and ":" not in back:
            yield from _set("router.", router, ["options"], "that is for a discipline of your own")
        if self.simulated:
            why = "the simulator has no real packets"
            yield from _set("router.", router, ("intake", "parser"), why)
            yield from _set("", self.scenario, ["hosts"], why)
        if reverse and not self.shaped_back:
            why = "with no reverse.rate or reverse.trace, nothing queues on the way back"
            yield from _set("reverse.", reverse, ("capacity", "discipline"), why)
        commands = any(flow.kind == "command" for flow in self.scenario.flow)
        if back in ("trade", "smith", "priority") and not commands:
            yield "reverse.discipline", "acknowledgements have no values, so they keep their order"

    def _money(self) -> Iterator[Finding]:
        money, flows = self.scenario.money, self.plan.flows
        if money.credit_limit is None:
            yield from _set("money.", money, ["allowance"], "there is no money.credit_limit")
        if not self.runs(*self.markets):
            idle = ["max_budget"]
            if not money.entry_fee:
                idle.append("min_budget")
            if not any(flow.terms.budget > 0 for flow in flows):
                idle += [
                    "confiscate_profit",
                    *["credit_limit", "allowance"] * (not money.entry_fee),
                ]
            yield from _set("money.", money, idle, self.only(*self.markets))
            if self.scenario.fiat:
                yield "[fiat]", self.only(*self.markets)
        valued = [flow.terms for flow in flows if flow.terms.max_value or flow.terms.delay_cost]
        if self.scenario.classes or any(flow.kind == "command" for flow in flows):
            return
        if all(terms.pays_fiat for terms in valued):
            why = "flows that trade in fiat money are exempt" if valued else "no flow has values"
            yield from _set("money.", money, list(schema.Money.model_fields), why)

    def _network(self) -> Iterator[Finding]:
        plan = self.plan
        crossed = {hop for flow in plan.flows for hop in plan.hops(flow.session)}
        ends = {host for pair in plan.layout.ends for host in pair}
        commands = any(flow.kind == "command" for flow in plan.flows)
        for number in range(1, len(plan.routers)) if plan.flows and not commands else ():
            if number not in crossed:
                yield f"hop.{number}", "no flow crosses that link"
        for host in self.scenario.host if plan.flows and not commands else ():
            if host.name not in ends:
                why = "no flow starts or ends at that host"
                yield from _set(f"host.{host.name}.", host, ("delay", "router"), why)
        for name, table in _links(self.scenario).items():
            changes = table.schedule or []
            for number, change in enumerate(changes, 1):
                ends_outage = number > 1 and not units.parse_rate(changes[number - 2].rate)
                late = time_ns(change.at, plan.round) >= plan.duration
                if plan.flows and late and not ends_outage:
                    yield f"{name}.schedule.{number}", "the run ends before then"

    def _weights(self, prefix: str, table: flow_tables.Named) -> Iterator[Finding]:
        for key in ("weight", "priority"):
            if not self.runs(*registry.going_by(key)):
                yield from _set(prefix, table, [key], self.only(*registry.going_by(key)))

    def _values(self, prefix: str, table: flow_tables.Valued) -> Iterator[Finding]:
        if table.max_value is None:
            why = "without max_value and delay_cost there is nothing to trade by"
            yield from _set(prefix, table, _STRATEGY_KEYS, why)
            return
        if not self.runs(*self.markets):
            yield from _set(
                prefix, table, (*_STRATEGY_KEYS, "claimed_value"), self.only(*self.markets)
            )
        if not self.runs(*self.markets, *registry.going_by("delay_cost")):
            yield from _set(
                prefix,
                table,
                ["claimed_delay_cost"],
                self.only(*self.markets, *registry.going_by("delay_cost")),
            )
        idle = {
            "never": ("pricing", "ask_factor", "bid_factor", "claimed_value"),
            "buy": ("ask_factor",),
            "sell": ("bid_factor",),
        }
        why = f'the strategy is "{table.strategy}"'
        yield from _set(prefix, table, idle.get(table.strategy, ()), why)

    def _sending(self, prefix: str, flow: flow_tables.OwnFlow) -> Iterator[Finding]:
        scenario, money = self.scenario, self.scenario.money
        spec = next(spec for spec in self.plan.flows if spec.name == flow.name)
        ruled = money != schema.Money()
        if not ruled and not (self.runs(*self.markets) and spec.terms.window_based):
            why = "a budget counts only in trade's window prices and under the rules of [money]"
            yield from _set(prefix, flow, ["budget"], why)
        terms = spec.terms
        lasts = worthless_after(terms.max_value, terms.delay_cost) >= terms.deadline
        if terms.window_based and lasts and not self.runs(*registry.going_by("delay_cost")):
            why = 'window prices go by V and the delay: claim a value, or set pricing = "rate"'
            yield from _set(prefix, flow, ["claimed_delay_cost"], why)
        if not self.runs(*registry.going_by("ecn")):
            yield from _set(prefix, flow, ["ecn"], f"{self.disciplines[0]} marks no packet")
        elif queue_keys.given(scenario.router).get("ecn") is False:
            yield from _set(prefix, flow, ["ecn"], "router.ecn is false")
        if self.simulated and all(table.dscp is None for table in scenario.classes):
            yield from _set(prefix, flow, ["dscp"], "no [[class]] goes by DSCP")
        if not spec.failure_probability:
            yield from _set(prefix, flow, ["failure_rounds"], "failure_probability is 0")
        if not spec.off or spec.start + spec.on >= spec.stop:
            yield from _set(prefix, flow, ("on", "off"), "the flow is never off")


def _links(scenario: schema.Scenario) -> dict[str, schema.Hop]:
    tables: dict[str, schema.Hop] = {"link": scenario.link}
    tables |= {f"hop.{number}": hop for number, hop in enumerate(scenario.hop, 1)}
    return tables | ({"reverse": scenario.reverse} if scenario.reverse else {})


def _surprises(plan: Plan) -> Iterator[str]:
    """Keys that do act, but not in the way that they suggest."""
    scenario, money = plan.scenario, plan.scenario.money
    discipline = scenario.router.discipline
    valued = [flow for flow in plan.flows if flow.terms.max_value or flow.terms.delay_cost]
    if money.entry_fee and discipline != "trade" and ":" not in discipline:
        yield (
            f"money.entry_fee is charged under {discipline} too, though nothing is traded. It "
            "lowers the flows' money, and changes no delay."
        )
    exempt = [f'"{flow.name}"' for flow in valued if flow.terms.pays_fiat]
    if money != schema.Money() and 0 < len(exempt) < len(valued):
        yield f"The rules of [money] do not cover {_listed(exempt)}, which trade in fiat money."
    sources: dict[tuple[str, int], list[str]] = {}
    for flow in valued if money.credit_limit is not None and discipline == "trade" else ():
        if not flow.terms.pays_fiat:
            source = plan.layout.ends[flow.session][0], flow.ip_version
            sources.setdefault(source, []).append(f'"{flow.name}"')
    for (host, _), names in sources.items():
        if len(names) > 1:
            yield (
                f"money.credit_limit is kept for each source address, and {_listed(names)} share "
                f"{host}: they have one account, in which what one pays another cancels out. "
                "Give each its own host with `from`."
            )
    for link in (link for router in plan.routers for link in router.links() if link.trace):
        if link.trace[0] > 1000 and link.trace[0] > 10 * _longest_gap(link.trace):
            yield (
                f"A trace's first chance to deliver comes at {link.trace[0] / 1e3:g} s, and the "
                "link is dead until then, on every lap. Its times count from the start of the "
                "run: subtract the first from them all."
            )
            break


def _longest_gap(times: Sequence[int]) -> int:
    return max((later - earlier for earlier, later in pairwise(times)), default=0)
