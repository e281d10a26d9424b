"""Keys that do act, but not in the way that they suggest."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from pe_lab.scenario import schema
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.read import imported_graph
from pe_lab.scenario.schema.link_tables import Router
from pe_lab.scenario.unused import values
from pe_lab.scenario.unused.findings import listed, spelt
from pe_router.queues import registry


def surprises(plan: Plan) -> Iterator[str]:
    yield from imported_graph.recorded(plan.scenario.traces).notes
    yield from _of_money(plan)
    yield from _of_queues(plan)
    yield from _of_traces(plan)


def _of_money(plan: Plan) -> Iterator[str]:
    money = plan.scenario.money
    disciplines = [link.settings.queue.discipline for link in plan.links]
    trades = any(":" in name or name in registry.going_by("offers") for name in disciplines)
    valued = [flow for flow in plan.flows if flow.terms.max_value or flow.terms.delay_cost]
    yield from values.silent_deadlines(plan.scenario) if trades else ()
    if money.entry_fee and not trades:
        yield (
            f"money.entry_fee is charged under {disciplines[0]} too, though nothing is traded. It "
            "lowers the flows' money, and changes no delay."
        )
    exempt = [f'"{flow.name}"' for flow in valued if flow.terms.pays_fiat]
    if money != schema.Money() and 0 < len(exempt) < len(valued):
        yield f"The rules of [money] do not cover {listed(exempt)}, which trade in fiat money."
    if "market" in disciplines and 0 < len(exempt) < len(valued):
        yield (
            f"Under market, {listed(exempt)} bid against the other flows in fiat money, which "
            "the router hands back, so what they win costs them nothing. Put all flows with "
            'values in the teams, or use "trade", which keeps the currencies apart.'
        )
    sources: dict[tuple[str, int], list[str]] = {}
    for flow in valued if money.credit_limit is not None and trades else ():
        if not flow.terms.pays_fiat:
            source = plan.ends[flow.session][0], flow.ip_version
            sources.setdefault(source, []).append(f'"{flow.name}"')
    for (host, _), names in sources.items():
        if len(names) > 1:
            yield (
                f"money.credit_limit is kept for each source address, and {listed(names)} share "
                f"{host}: they have one account, in which what one pays another cancels out. "
                "Give each its own host with `from`."
            )


def _of_queues(plan: Plan) -> Iterator[str]:
    router, busy = plan.scenario.router, [link for link in plan.links if plan.queues_data(link)]
    differs = {
        "discipline": router.discipline != "trade" or len(plan.compared_with) > 1,
        "capacity": router.capacity != Router().capacity,
    }
    for key in (key for key, is_set in differs.items() if is_set and plan.flows):
        if busy and not any(link.takes_from_router(key) for link in busy):
            place = next(iter(dict(busy[0].queue_tables)))
            yield (
                f"No flow's data waits in a queue that has router.{key}"
                f"{', which --discipline sets' * (key == 'discipline')}: "
                f'"{busy[0].name}" has its own. Set {spelt(place)}{key}.'
            )
    for link in busy:
        queue = link.settings.queue
        flows = [plan.flows[flow] for flow, is_reply in link.groups if not is_reply]
        size = min((flow.size for flow in flows if flow.kind != "command"), default=0)
        if size and queue.capacity < queue.byte_limit // size:
            yield (
                f'The buffer of "{link.name}" has places for {queue.capacity:,} packets, so '
                f"those of {size} bytes fill only {queue.capacity * size:,} of its "
                f"{queue.byte_limit:,} bytes: use larger packets, or a smaller buffer."
            )


def _of_traces(plan: Plan) -> Iterator[str]:
    for link in (planned.settings for planned in plan.links if planned.settings.trace):
        if link.trace[0] > 1000 and link.trace[0] > 10 * _longest_gap(link.trace):
            yield (
                f"A trace's first chance to deliver comes at {link.trace[0] / 1e3:g} s, and the "
                "link is dead until then, on every lap. Its times count from the start of the "
                "run: subtract the first from them all."
            )
            break


def _longest_gap(times: Sequence[int]) -> int:
    return max((later - earlier for earlier, later in pairwise(times)), default=0)
