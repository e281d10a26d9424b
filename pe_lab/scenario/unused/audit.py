"""The keys of queues, money and flows that cannot act under the disciplines that run."""

from collections.abc import Iterator, Sequence

from pe_lab.scenario import schema
from pe_lab.scenario.faults import Place
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.schema import flow_tables, queue_keys
from pe_lab.scenario.schema.link_tables import Hop, Router
from pe_lab.scenario.schema.values import Named, Valued
from pe_lab.scenario.units import time_ns
from pe_lab.scenario.unused import links, values
from pe_lab.scenario.unused.findings import Finding, if_set, listed, spelt
from pe_lab.scenario.unused.switches import switched_off
from pe_router.economy.terms import worthless_after
from pe_router.queues import registry

_STRATEGY_KEYS = ("pricing", "strategy", "ask_factor", "bid_factor")


def _only(discipline: str, readers: Sequence[str]) -> str:
    verb = "reads" if len(readers) == 1 else "read"
    return f"the discipline is {discipline}, and only {listed(readers)} {verb} that"


class Audit:
    def __init__(self, plan: Plan, simulated: bool, flow: int | None = None) -> None:
        """With `flow`, only the queues on that flow's way count."""
        self.plan, self.scenario, self.simulated = plan, plan.scenario, simulated
        self.markets = registry.going_by("offers")
        self.queues = [link for link in plan.links if link.queue_tables]
        self.met = [link for link in self.queues if plan.queues_data(link, flow)]
        # Those that the data meets, here or in a run beside this one.
        names = [link.settings.queue.discipline for link in self.met]
        if any(link.takes_from_router("discipline") for link in self.met):
            names += plan.compared_with
        self.disciplines = list(dict.fromkeys(names)) or ["fifo"]

    def runs(self, *names: str) -> bool:
        """Whether one of these does, or a plug-in, which may do as they do."""
        return any(name in names or ":" in name for name in self.disciplines)

    def only(self, *names: str) -> str:
        return _only(self.disciplines[0], names)

    def _in_markets(self, key: str) -> list[object]:
        """What this parameter is in each queue that runs `market`."""
        queues = [link.settings.queue for link in self.queues]
        if "market" not in self.plan.compared_with:
            queues = [queue for queue in queues if queue.discipline == "market"]
        default = queue_keys.spelt_default(key, "market")
        return [queue.parameters.get(key, default) for queue in queues]

    def _only_markets_without(self, switch: str) -> bool:
        """Whether all trading is under `market`, with this switch off."""
        return self.runs("market") and not self.runs("trade") and not any(self._in_markets(switch))

    def _prices_windows(self) -> bool:
        """Whether a window flow's time is anywhere priced at V / delay."""
        return self.runs("trade") or not all(self._in_markets("price_by_cost"))

    def findings(self) -> Iterator[Finding]:
        yield from self._queues()
        yield from self._money()
        yield from links.findings(self.plan)
        if not self.runs(*registry.going_by("delay_cost")):
            yield from values.idle_costs(self.scenario)
        for index, flow in enumerate(self.scenario.flow):
            yield from Audit(self.plan, self.simulated, index)._flow(f"flow.{flow.name}.", flow)
        for table in self.scenario.classes:
            yield from self._weights(f"class.{table.name}.", table)
            yield from self._values(f"class.{table.name}.", table)

    def _flow(self, prefix: str, flow: flow_tables.Flow) -> Iterator[Finding]:
        yield from self._weights(prefix, flow)
        if isinstance(flow, flow_tables.OwnFlow):
            yield from self._values(prefix, flow)
            yield from self._sending(prefix, flow)
        if time_ns(flow.stop, self.plan.round) > self.plan.duration:
            yield f"{prefix}stop", "the run ends before then"

    def _queues(self) -> Iterator[Finding]:
        scenario = self.scenario
        tables: dict[Place, Hop | Router] = {("router",): scenario.router}
        tables |= {
            at: table for at, table in scenario.link_tables().items() if isinstance(table, Hop)
        }
        for place, table in tables.items():
            yield from self._queue(place, table)
        if self.simulated:
            yield from if_set("", scenario, ["hosts"], "the simulator has no real packets")
        if scenario.edge:
            yield from if_set(
                "", scenario, ["hosts"], "a network of edges has only its [[host]] tables"
            )
        for link in self.queues if self.plan.flows else ():
            discipline = link.settings.queue.discipline
            by_values = discipline in (*self.markets, "smith", "priority")
            if by_values and not scenario.edge and not self.plan.carries_data(link):
                yield (
                    "reverse.discipline",
                    "acknowledgements have no values, so they keep their order",
                )

    def _queue(self, place: Place, table: Hop | Router) -> Iterator[Finding]:
        prefix = spelt(place)
        links = [link for link in self.queues if place in dict(link.queue_tables)]
        given = queue_keys.given(table)
        if self.simulated:
            keys = "intake", "parser", "aggregates"
            yield from if_set(prefix, table, keys, "the simulator has no real packets")
        if not links:
            why = "with no reverse.rate or reverse.trace, nothing queues on the way back"
            yield from if_set(prefix, table, ("capacity", "discipline", "options", *given), why)
            return
        names = [*(link.settings.queue.discipline for link in links), *self.plan.compared_with]
        if any(":" in name for name in names):
            return
        yield from if_set(prefix, table, ["options"], "that is for a discipline of your own")
        for key, value in given.items():
            readers = registry.readers(key)
            if not set(names) & set(readers) and value != queue_keys.spelt_default(key, names[0]):
                yield prefix + key, _only(names[0], readers)
        for key, value in given.items():
            if value != queue_keys.spelt_default(key, names[0]):
                reasons = [
                    switched_off(key, name, self.plan, link)
                    for name in set(names) & set(registry.readers(key))
                    for link in links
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
            yield from if_set("money.", money, ["allowance"], "there is no money.credit_limit")
        if not self.runs(*self.markets):
            idle = ["max_budget"]
            if not money.entry_fee:
                idle.append("min_budget")
            if not any(flow.terms.budget > 0 for flow in flows):
                idle += [
                    "confiscate_profit",
                    *["credit_limit", "allowance"] * (not money.entry_fee),
                ]
            yield from if_set("money.", money, idle, self.only(*self.markets))
            if self.scenario.fiat:
                yield "[fiat]", self.only(*self.markets)
        elif not self.runs("trade") and not any(self._in_markets("compensation")):
            idle = ["max_budget"]
            if not any(flow.terms.budget > 0 for flow in flows):
                idle.append("confiscate_profit")
            yield from if_set("money.", money, idle, "no packet earns without router.compensation")
        if self._only_markets_without("charge") and not money.entry_fee:
            idle = ["min_budget", "credit_limit", "allowance"]
            if not any(flow.terms.budget > 0 for flow in flows):
                yield from if_set("money.", money, idle, "router.charge is false")
        valued = [flow.terms for flow in flows if flow.terms.max_value or flow.terms.delay_cost]
        if self.scenario.classes or any(flow.kind == "command" for flow in flows):
            return
        if all(terms.pays_fiat for terms in valued):
            why = "flows that trade in fiat money are exempt" if valued else "no flow has values"
            yield from if_set("money.", money, list(schema.Money.model_fields), why)

    def _weights(self, prefix: str, table: Named) -> Iterator[Finding]:
        for key in ("weight", "priority"):
            if not self.runs(*registry.going_by(key)):
                yield from if_set(prefix, table, [key], self.only(*registry.going_by(key)))

    def _values(self, prefix: str, table: Valued) -> Iterator[Finding]:
        if table.max_value is None:
            why = "without max_value and delay_cost there is nothing to trade by"
            yield from if_set(prefix, table, _STRATEGY_KEYS, why)
            return
        if table.has_own_strategy and self.runs(*registry.going_by("delay_cost")):
            return  # it may turn any of these keys into a cost
        if not self.runs(*self.markets):
            yield from if_set(
                prefix, table, (*_STRATEGY_KEYS, "claimed_value"), self.only(*self.markets)
            )
        elif not self.runs("trade"):
            why = "under market a packet defends its place with its bid, and has no ask"
            yield from if_set(prefix, table, ["ask_factor"], why)
            if table.strategy == "buy":
                yield f"{prefix}strategy", why
            if self._only_markets_without("trade_on_arrival") and table.bid_factor:
                yield from if_set(prefix, table, ["bid_factor"], "router.trade_on_arrival is false")
            if not self._prices_windows():
                why = "market prices time by its cost, unless router.price_by_cost is false"
                yield from if_set(prefix, table, ["pricing"], why)
        if not self.runs(*self.markets, *registry.going_by("delay_cost")):
            yield from if_set(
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
        yield from if_set(prefix, table, idle.get(table.strategy, ()), why)

    def _sending(self, prefix: str, flow: flow_tables.OwnFlow) -> Iterator[Finding]:
        scenario, money = self.scenario, self.scenario.money
        spec = next(spec for spec in self.plan.flows if spec.name == flow.name)
        ruled = money != schema.Money()
        if not ruled and not (self._prices_windows() and spec.terms.window_based):
            why = "a budget counts only in trade's window prices and under the rules of [money]"
            yield from if_set(prefix, flow, ["budget"], why)
        terms = spec.terms
        lasts = worthless_after(terms.max_value, terms.delay_cost) >= terms.deadline
        lasts = lasts and terms.linear and not spec.strategy
        if terms.window_based and lasts and not self.runs(*registry.going_by("delay_cost")):
            why = 'window prices go by V and the delay: claim a value, or set pricing = "rate"'
            yield from if_set(prefix, flow, ["claimed_delay_cost"], why)
        if not self.runs(*registry.going_by("ecn")):
            yield from if_set(prefix, flow, ["ecn"], f"{self.disciplines[0]} marks no packet")
        elif not self.runs() and all(
            link.settings.queue.parameters.get("ecn") is False for link in self.met
        ):
            yield from if_set(prefix, flow, ["ecn"], "router.ecn is false")
        if self.simulated and all(table.dscp is None for table in scenario.classes):
            yield from if_set(prefix, flow, ["dscp"], "no [[class]] goes by DSCP")
        if not spec.failure_probability:
            yield from if_set(prefix, flow, ["failure_rounds"], "failure_probability is 0")
        if not spec.off or spec.start + spec.on >= spec.stop:
            yield from if_set(prefix, flow, ("on", "off"), "the flow is never off")
