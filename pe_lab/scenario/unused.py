"""The keys of a scenario that cannot act as they seem to. None of them is refused.

A key counts as set if it differs from its default, since a stored scenario spells out every one.
A discipline of the user's own may read any key, so nothing is said on its account.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from pe_lab.scenario import flow_tables, queue_keys, schema, units, unused_delays, unused_values
from pe_lab.scenario.fields import Place, Table
from pe_lab.scenario.link_tables import Hop, Router
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.switches import switched_off
from pe_lab.scenario.units import time_ns
from pe_lab.scenario.values import Named, Valued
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


def _only(discipline: str, readers: Sequence[str]) -> str:
    verb = "reads" if len(readers) == 1 else "read"
    return f"the discipline is {discipline}, and only {_listed(readers)} {verb} that"


def _spelt(place: Place) -> str:
    return "".join(f"{part + 1 if isinstance(part, int) else part}." for part in place)


def _set(prefix: str, table: Table, keys: Sequence[str], why: str) -> Iterator[Finding]:
    fields = type(table).model_fields
    for key in (key for key in keys if key in fields):
        if getattr(table, key) != fields[key].get_default(call_default_factory=True):
            yield f"{prefix}{key}", why


class _Audit:
    def __init__(self, plan: Plan, simulated: bool) -> None:
        self.plan, self.scenario, self.simulated = plan, plan.scenario, simulated
        self.markets = registry.going_by("offers")
        self.queues = [lane for lane in plan.lanes if lane.link.queue_tables]
        # Those that the flows' data meets, here or in a run beside this one.
        carrying = [
            lane.settings.queue.discipline for lane in self.queues if plan.carries_data(lane)
        ]
        self.disciplines = list(dict.fromkeys([*carrying, *plan.compared_with]))

    def runs(self, *names: str) -> bool:
        return any(name in names or ":" in name for name in self.disciplines)

    def only(self, *names: str) -> str:
        return _only(self.disciplines[0], names)

    def _in_markets(self, key: str) -> list[object]:
        """What this parameter is in each queue that runs `market`."""
        queues = [lane.settings.queue for lane in self.queues]
        if "market" not in self.plan.compared_with:
            queues = [queue for queue in queues if queue.discipline == "market"]
        default = queue_keys.spelt_default(key, "market")
        return [queue.parameters.get(key, default) for queue in queues]

    def _prices_windows(self) -> bool:
        """Whether a window flow's time is anywhere priced at V / delay."""
        return self.runs("trade") or not all(self._in_markets("price_by_cost"))

    def findings(self) -> Iterator[Finding]:
        yield from self._queues()
        yield from self._money()
        yield from self._network()
        if not self.runs(*registry.going_by("delay_cost")):
            yield from unused_values.idle_costs(self.scenario)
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

    def _queues(self) -> Iterator[Finding]:
        scenario = self.scenario
        tables: dict[Place, Hop | Router] = {("router",): scenario.router}
        tables |= {
            at: table for at, table in scenario.link_tables().items() if isinstance(table, Hop)
        }
        for place, table in tables.items():
            yield from self._queue(place, table)
        if self.simulated:
            yield from _set("", scenario, ["hosts"], "the simulator has no real packets")
        if scenario.edge:
            yield from _set(
                "", scenario, ["hosts"], "a network of edges has only its [[host]] tables"
            )
        for lane in self.queues:
            discipline = lane.settings.queue.discipline
            by_values = discipline in (*self.markets, "smith", "priority")
            if by_values and not scenario.edge and not self.plan.carries_data(lane):
                yield (
                    "reverse.discipline",
                    "acknowledgements have no values, so they keep their order",
                )

    def _queue(self, place: Place, table: Hop | Router) -> Iterator[Finding]:
        prefix = _spelt(place)
        lanes = [lane for lane in self.queues if place in dict(lane.link.queue_tables)]
        given = queue_keys.given(table)
        if self.simulated:
            keys = "intake", "parser", "aggregates"
            yield from _set(prefix, table, keys, "the simulator has no real packets")
        if not lanes:
            why = "with no reverse.rate or reverse.trace, nothing queues on the way back"
            yield from _set(prefix, table, ("capacity", "discipline", "options", *given), why)
            return
        names = [*(lane.settings.queue.discipline for lane in lanes), *self.plan.compared_with]
        if any(":" in name for name in names):
            return
        yield from _set(prefix, table, ["options"], "that is for a discipline of your own")
        for key, value in given.items():
            readers = registry.readers(key)
            if not set(names) & set(readers) and value != queue_keys.spelt_default(key, names[0]):
                yield prefix + key, _only(names[0], readers)
        for key, value in given.items():
            if value != queue_keys.spelt_default(key, names[0]):
                reasons = [
                    switched_off(key, name, self.plan, lane)
                    for name in set(names) & set(registry.readers(key))
                    for lane in lanes
                ]
                if reasons and all(reasons):
                    yield prefix + key, reasons[0]
        flows = self.plan.flows
        unseen = self.scenario.classes or not flows or any(flow.kind == "command" for flow in flows)
        windows = unseen or any(flow.terms.window_based for flow in flows)
        if given.get("price_by_cost") is False and not windows:
            yield f"{prefix}price_by_cost", "no flow has window pricing"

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
        elif not self.runs("trade") and not any(self._in_markets("compensation")):
            idle = ["max_budget"]
            if not any(flow.terms.budget > 0 for flow in flows):
                idle.append("confiscate_profit")
            yield from _set("money.", money, idle, "no packet earns without router.compensation")
        valued = [flow.terms for flow in flows if flow.terms.max_value or flow.terms.delay_cost]
        if self.scenario.classes or any(flow.kind == "command" for flow in flows):
            return
        if all(terms.pays_fiat for terms in valued):
            why = "flows that trade in fiat money are exempt" if valued else "no flow has values"
            yield from _set("money.", money, list(schema.Money.model_fields), why)

    def _network(self) -> Iterator[Finding]:
        plan = self.plan
        ends = {host for pair in plan.ends for host in pair}
        commands = any(flow.kind == "command" for flow in plan.flows)
        for number in range(1, len(self.scenario.hop) + 1) if plan.flows and not commands else ():
            if not plan.lanes[number].groups:
                yield f"hop.{number}", "no flow crosses that link"
        for host in self.scenario.host if plan.flows and not commands else ():
            if host.name not in ends and not self.scenario.edge:
                why = "no flow starts or ends at that host"
                yield from _set(f"host.{host.name}.", host, ("delay", "router"), why)
        for place, table in self.scenario.link_tables().items():
            yield from unused_delays.findings(plan, _spelt(place), table)
            changes = table.schedule or []
            for number, change in enumerate(changes, 1):
                ends_outage = number > 1 and not units.parse_rate(changes[number - 2].rate)
                late = time_ns(change.at, plan.round) >= plan.duration
                if plan.flows and late and not ends_outage:
                    yield f"{_spelt(place)}schedule.{number}", "the run ends before then"

    def _weights(self, prefix: str, table: Named) -> Iterator[Finding]:
        for key in ("weight", "priority"):
            if not self.runs(*registry.going_by(key)):
                yield from _set(prefix, table, [key], self.only(*registry.going_by(key)))

    def _values(self, prefix: str, table: Valued) -> Iterator[Finding]:
        if table.max_value is None:
            why = "without max_value and delay_cost there is nothing to trade by"
            yield from _set(prefix, table, _STRATEGY_KEYS, why)
            return
        if table.has_own_strategy and self.runs(*registry.going_by("delay_cost")):
            return  # it may turn any of these keys into a cost
        if not self.runs(*self.markets):
            yield from _set(
                prefix, table, (*_STRATEGY_KEYS, "claimed_value"), self.only(*self.markets)
            )
        elif not self.runs("trade"):
            why = "under market a packet defends its place with its bid, and has no ask"
            yield from _set(prefix, table, ["ask_factor"], why)
            if table.strategy == "buy":
                yield f"{prefix}strategy", why
            if not self._prices_windows():
                why = "market prices time by its cost, unless router.price_by_cost is false"
                yield from _set(prefix, table, ["pricing"], why)
        if not self.runs(*self.markets, *registry.going_by("delay_cost")):
            yield from _set(
                prefix,
                table,
                ["claimed_delay_cost"],
                self.only(*dict.fromkeys([*self.markets, *registry.going_by("delay_cost")])),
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
        if not ruled and not (self._prices_windows() and spec.terms.window_based):
            why = "a budget counts only in trade's window prices and under the rules of [money]"
            yield from _set(prefix, flow, ["budget"], why)
        terms = spec.terms
        lasts = worthless_after(terms.max_value, terms.delay_cost) >= terms.deadline
        lasts = lasts and terms.linear and not spec.strategy
        if terms.window_based and lasts and not self.runs(*registry.going_by("delay_cost")):
            why = 'window prices go by V and the delay: claim a value, or set pricing = "rate"'
            yield from _set(prefix, flow, ["claimed_delay_cost"], why)
        if not self.runs(*registry.going_by("ecn")):
            yield from _set(prefix, flow, ["ecn"], f"{self.disciplines[0]} marks no packet")
        elif all(lane.settings.queue.parameters.get("ecn") is False for lane in self.queues):
            yield from _set(prefix, flow, ["ecn"], "router.ecn is false")
        if self.simulated and all(table.dscp is None for table in scenario.classes):
            yield from _set(prefix, flow, ["dscp"], "no [[class]] goes by DSCP")
        if not spec.failure_probability:
            yield from _set(prefix, flow, ["failure_rounds"], "failure_probability is 0")
        if not spec.off or spec.start + spec.on >= spec.stop:
            yield from _set(prefix, flow, ("on", "off"), "the flow is never off")


def _surprises(plan: Plan) -> Iterator[str]:
    """Keys that do act, but not in the way that they suggest."""
    money = plan.scenario.money
    disciplines = [lane.settings.queue.discipline for lane in plan.lanes]
    trades = any(":" in name or name in registry.going_by("offers") for name in disciplines)
    valued = [flow for flow in plan.flows if flow.terms.max_value or flow.terms.delay_cost]
    yield from unused_values.silent_deadlines(plan.scenario) if trades else ()
    if money.entry_fee and not trades:
        yield (
            f"money.entry_fee is charged under {disciplines[0]} too, though nothing is traded. It "
            "lowers the flows' money, and changes no delay."
        )
    exempt = [f'"{flow.name}"' for flow in valued if flow.terms.pays_fiat]
    if money != schema.Money() and 0 < len(exempt) < len(valued):
        yield f"The rules of [money] do not cover {_listed(exempt)}, which trade in fiat money."
    sources: dict[tuple[str, int], list[str]] = {}
    for flow in valued if money.credit_limit is not None and trades else ():
        if not flow.terms.pays_fiat:
            source = plan.ends[flow.session][0], flow.ip_version
            sources.setdefault(source, []).append(f'"{flow.name}"')
    for (host, _), names in sources.items():
        if len(names) > 1:
            yield (
                f"money.credit_limit is kept for each source address, and {_listed(names)} share "
                f"{host}: they have one account, in which what one pays another cancels out. "
                "Give each its own host with `from`."
            )
    for link in (lane.settings for lane in plan.lanes if lane.settings.trace):
        if link.trace[0] > 1000 and link.trace[0] > 10 * _longest_gap(link.trace):
            yield (
                f"A trace's first chance to deliver comes at {link.trace[0] / 1e3:g} s, and the "
                "link is dead until then, on every lap. Its times count from the start of the "
                "run: subtract the first from them all."
            )
            break


def _longest_gap(times: Sequence[int]) -> int:
    return max((later - earlier for earlier, later in pairwise(times)), default=0)
