"""The one warning about the machine's timing: its causes, the figures in doubt, and the cure."""

from collections.abc import Iterator, Mapping

from pe_lab.results.checks.noise.doubts import NOTABLE, Doubt, FlowDoubts, of_link, of_part
from pe_lab.results.checks.noise.effects import effects_on_links, time_over, worst
from pe_lab.results.figures.model import Result
from pe_lab.results.figures.readings import Readings
from pe_lab.scenario.plan import Plan
from pe_router.dataplane.tuning import DEEPER_SOCKETS, shallow_sockets
from pe_router.link.settings import LinkSettings
from pe_router.meters.readings import HoldUp, LinkReading

OPENING = "The machine could not keep time"
_SLOWER = "or lower the rates and lengthen the delays and buffers"


def about_run(plan: Plan, readings: Readings, result: Result, span: int) -> list[str]:
    if readings.engine == "simulator" or not result["measured_s"]:
        return []
    links = effects_on_links(plan, readings, span)
    doubts: list[Doubt] = []
    for index, flow in enumerate(result["flows"]):
        for is_back in (False, True) if "back" in flow else (False,):
            doubts += FlowDoubts(plan, readings, links, index, flow, is_back, span)
    for index, tcp in readings.tcp.items():
        figure = "the completion time" if plan.flows[index].transfers else "the throughput"
        starved = min(tcp["starved_us"] / max(tcp["on_us"], 1), 1)
        doubts += of_part(figure, f'"{plan.flows[index].name}"', starved)
    causes = [*_held_up(_sources(plan, readings), span), *_overloads(readings)]
    dropped = result["packets"]["dropped"]
    unread = dropped["kernel_queue"] + dropped["receiver_full"]
    return _warning(causes, doubts, unread, f"use `pe sim`, {_SLOWER}")


def about_links(ways: Mapping[str, tuple[LinkSettings, LinkReading]], span: int) -> list[str]:
    """The warning for links whose flows are not known, each named as in "the way up"."""
    doubts = [doubt for name, way in ways.items() for doubt in of_link(name, *way, span)]
    routers = [router for _, link in ways.values() if (router := link["router"])]
    lost = sum(router["intake"]["kernel_lost"] for router in routers)
    causes = list(_held_up({"the router": worst(each["hold_ups"] for each in routers)}, span))
    causes += [f"the kernel dropped {lost} packets before the router read them"] * bool(lost)
    return _warning(causes, doubts, lost, _SLOWER)


def _sources(plan: Plan, readings: Readings) -> dict[str, list[HoldUp]]:
    """Nothing waits for a rate flow's receiver, which naps on purpose."""
    sinks = readings.sinks.items()
    routers = (link["router"] for link in readings.links)
    return {
        "a router": worst(router["hold_ups"] for router in routers if router),
        "a sender": worst(sender["hold_ups"] for sender in readings.senders.values()),
        "a receiver": worst(
            sink["hold_ups"] for flow, sink in sinks if not plan.flows[flow].traits.open_loop
        ),
    }


def _held_up(sources: Mapping[str, list[HoldUp]], span: int) -> Iterator[str]:
    found = worst(sources.values())
    if found:
        name = next(name for name in sources if sources[name] is found)
        times, longest = sum(times for _, times in found), max(found).length
        yield (
            f"{name} was held up {'once' if times == 1 else f'{times} times'}, for up to "
            f"{longest / 1e6:,.{0 if longest > 1e7 else 1}f} ms "
            f"({min(time_over(found) / span, 1):.1%} of the time)"
        )


def _overloads(readings: Readings) -> Iterator[str]:
    routers = [router for link in readings.links if (router := link["router"])]
    counts = {
        "the kernel dropped {} packets before a router read them": sum(
            router["intake"]["kernel_lost"] for router in routers
        ),
        "a receiver's socket overflowed by {} packets": readings.receiver_overflows,
        "senders skipped {} packets": sum(each["skipped"] for each in readings.senders.values()),
    }
    yield from (text.format(count) for text, count in counts.items() if count)
    if any(tcp["starved_us"] > NOTABLE * tcp["on_us"] > 0 for tcp in readings.tcp.values()):
        yield "TCP was held back by its sending program"


def _warning(causes: list[str], doubts: list[Doubt], unread: int, cure: str) -> list[str]:
    """`unread` packets were lost at full sockets."""
    cure = f"Run it on a quieter or faster machine (`pe doctor` shows the noise), {cure}"
    if unread:
        doubts = [*doubts, Doubt("the loss", "the whole run", 1.0, f"{unread} packets")]
        if limit := shallow_sockets():
            cure = f"Without root, {limit}: {DEEPER_SOCKETS}"
    by_figure: dict[str, list[Doubt]] = {}
    for doubt in sorted(doubts, key=lambda doubt: -doubt.part):
        by_figure.setdefault(doubt.figure, []).append(doubt)
    if not by_figure:
        return []
    figures = []
    for figure, (first, *lesser) in sorted(by_figure.items()):
        more = len({other.whose for other in lesser} - {first.whose})
        rest = f" (and that of {more} other{'s' * (more > 1)})" * bool(more)
        figures.append(f"{figure} of {first.whose} by about {first.amount}{rest}")
    others = sorted({doubt.cause for found in by_figure.values() for doubt in found} - {""})
    cause = "; ".join(others + causes) or "packets take too long through the hosts for this rate"
    return [f"{OPENING}: {cause}. That may have moved {'; '.join(figures)}. {cure}."]
