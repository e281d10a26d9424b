"""The keys of links, queues and hosts that have no effect.

The plan records which table each of a link's keys came from. A key is idle if no link that
carries packets has it from that table, or if no discipline there makes use of it.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping

from pe_lab.scenario import units
from pe_lab.scenario.explain.messages import spelt
from pe_lab.scenario.explain.readers import Finding, Readers, traffic_is_known, unmet
from pe_lab.scenario.faults import Place
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.plan.inheritance import DELAY_KEYS
from pe_lab.scenario.plan.links import PlannedLink
from pe_lab.scenario.schema.fields import Table
from pe_lab.scenario.schema.link_tables import BurstyLoss, WireKeys
from pe_lab.scenario.units import time_ns
from pe_router.link import impairments
from pe_router.link.impairments.jitter import JITTER, REORDER
from pe_router.queues import registry

_OF_REAL_ROUTERS = "intake", "parser", "aggregates"
_NO_REAL_PACKETS = "the simulator has no real packets"
_TOO_LATE = "the run ends before then"


def idle(
    plan: Plan, simulated: bool, unread_options: Mapping[int, Collection[str]]
) -> Iterator[Finding]:
    scenario = plan.scenario
    takers = defaultdict(list)
    for number, link in enumerate(plan.links):
        for key, place in link.keys.places.items():
            takers[place, key].append(number)
    tables: dict[Place, Table] = {("router",): scenario.router, **scenario.link_tables()}
    uncrossed = [n for n in range(len(scenario.hop)) if _is_uncrossed(plan, plan.links[n + 1])]
    own = _own_edge_keys(plan)
    for place, table in tables.items():
        prefix = spelt(place)
        if place[0] == "edge" and int(place[1]) < len(scenario.imported.edges):  # it has no number
            prefix = spelt(("edge", "-".join(scenario.edge[int(place[1])].between), *place[2:]))
        if place[0] == "hop" and place[1] in uncrossed:
            yield prefix[:-1], "no flow crosses that link"
            continue
        keys = own[place] if place[0] == "edge" else table.given()
        for key in sorted(keys, key=registry.parameters().__contains__):
            if simulated and key in _OF_REAL_ROUTERS:
                yield prefix + key, _NO_REAL_PACKETS * (key in table.changed())
            else:
                yield prefix + key, _why_idle(plan, place, key, takers[place, key])
        unread = [
            set(unread_options.get(n, ())) for n in takers[place, "options"] if _plugins(plan, n)
        ]
        for option in sorted(set.intersection(*unread)) if unread else ():
            yield f"{prefix}options.{option}", "your plug-in never read that"
        if isinstance(table, WireKeys):
            yield from _of_wire(plan, prefix, table)
    yield from _of_hosts(plan, simulated)
    yield from _dead_ends(plan)


def _own_edge_keys(plan: Plan) -> dict[Place, list[str]]:
    """The keys that the user gave each edge: not a graph's, nor those that * gave all its edges."""
    scenario = plan.scenario
    own: dict[Place, list[str]] = defaultdict(list)
    named = [{k: v for k, v in each.items() if ".*" not in k} for each in scenario.edge_settings]
    for index, keys in enumerate(scenario.own_edge_keys(named)):
        for place, table in (("edge", index), keys), (("edge", index, "back"), keys.get("back")):
            given = (key for key, value in (table or {}).items() if value is not None)
            own[place] += (key for key in given if key not in ("between", "back"))
    return own


def _is_uncrossed(plan: Plan, link: PlannedLink) -> bool:
    return traffic_is_known(plan) and not link.groups


def _plugins(plan: Plan, number: int) -> bool:
    """Whether a link's queue is made with a discipline or a rule of the user's."""
    link = plan.links[number]
    names = link.keys["discipline"], link.keys["price_rule"], link.keys["pairing"]
    return link.has_queue and any(":" in name for name in names if name)


def _why_idle(plan: Plan, place: Place, key: str, takers: list[int]) -> str:
    links = [plan.links[number] for number in takers if plan.links[number].role != "local"]
    if not links:
        return "every edge has its own: set edge.*.KEY to change them all"
    if all(_is_uncrossed(plan, link) and not _acts_from_afar(plan, link, key) for link in links):
        if place[0] in ("link", "router"):
            return "no link that a flow crosses takes it from there"
        return "no flow crosses that link"
    for declared in (each for each in impairments.PARAMETERS if each.name == key):
        reasons = [unmet(declared.needs, plan, link, link.settings.parameters) for link in links]
        return reasons[0] if all(reasons) else ""
    if key in WireKeys.model_fields or key in ("packet_size", "avoid", *_OF_REAL_ROUTERS):
        return ""
    if not (queues := [link for link in links if link.has_queue]):
        return "with no reverse.rate or reverse.trace, nothing queues on the way back"
    readers = Readers(queues, plan, plan.compared_with)
    if key == "options" and queues[0].keys[key]:
        is_for_ours = not (readers.has_plugin or any(_plugins(plan, number) for number in takers))
        return "that is for a discipline of your own" * is_for_ours
    return readers.why_unused(key) if key in registry.parameters() else ""


def _acts_from_afar(plan: Plan, link: PlannedLink, key: str) -> bool:
    """The first link sets the round, and a link's delay or `avoid` may keep a flow off it."""
    if key not in (*DELAY_KEYS, "avoid"):
        return link is plan.links[0] and key in ("rate", "trace", "packet_size")
    delay, hosts = plan.network.delay_between, plan.network.hosts
    nodes = {(hosts[one].node, hosts[other].node) for one, other in plan.ends}
    if key == "avoid" and any(other.keys[key] and other.groups for other in plan.links):
        return True  # the flows choose among links to avoid, whatever their delays
    # Without the key, it would have at least this delay.
    least, is_set = (link.wire.delay, link.keys[key]) if key == "avoid" else (0, link.wire.delay)
    return bool(is_set) and any(
        delay(start, link.source) + least + delay(link.target, end) <= delay(start, end)
        for pair in nodes
        for start, end in (pair, pair[::-1])
    )


def _of_wire(plan: Plan, prefix: str, table: WireKeys) -> Iterator[Finding]:
    links = (link.settings for link in plan.links if REORDER.of(link.settings))
    varies = (JITTER.of(link) or link.delay_steps for link in links)
    if table.given().get("reorder") and not any(varies):
        yield f"{prefix}reorder", "with no jitter or changing delay, packets keep their order"
    if isinstance(table.loss, BurstyLoss) and table.loss.burst and not table.loss.rate:
        yield f"{prefix}loss.burst", "the rate of loss is 0"
    if not plan.flows:
        return
    for number, step in enumerate(table.delay_schedule or [], 1):
        if time_ns(step.at, plan.round) >= plan.duration:
            yield f"{prefix}delay_schedule.{number}", _TOO_LATE
    changes = table.schedule or []
    for number, change in enumerate(changes, 1):
        ends_outage = number > 1 and not units.parse_rate(changes[number - 2].rate)
        if time_ns(change.at, plan.round) >= plan.duration and not ends_outage:
            yield f"{prefix}schedule.{number}", _TOO_LATE


def _of_hosts(plan: Plan, simulated: bool) -> Iterator[Finding]:
    ends, declared = {host for pair in plan.ends for host in pair}, plan.network.hosts_are_declared
    if "hosts" in plan.scenario.changed():
        yield "hosts", _NO_REAL_PACKETS * simulated
        yield "hosts", "a network of edges has only its [[host]] tables" * declared
    for host in plan.scenario.host if traffic_is_known(plan) else ():
        if host.name not in ends:
            for key in sorted(host.changed() - ({"name", "router"} if declared else {"name"})):
                yield f"host.{host.name}.{key}", "no flow starts or ends at that host"


def _dead_ends(plan: Plan) -> Iterator[Finding]:
    """Beside a graph, an edge with a mistyped router makes a new one."""
    scenario = plan.scenario
    known = {end for edge in scenario.imported.edges for end in edge.between}
    uses = Counter(end for edge in scenario.edge for end in edge.between)
    uses.update(str(host.router) for host in scenario.host)
    for edge in scenario.own_edges if known else ():
        for end in edge.between:
            if end not in known and uses[end] == 1:
                why = f'the graph has no router "{end}", and no host or other edge joins it'
                yield f"edge.{'-'.join(edge.between)}", why
