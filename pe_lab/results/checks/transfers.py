"""Warnings that a flow's completion times do not show the load that was asked for."""

from collections.abc import Iterator

from pe_hosts.flows.spec import MAX_OPEN, FlowSpec
from pe_lab.results.figures.model import FlowResult, Result
from pe_lab.results.figures.readings import Readings
from pe_lab.scenario.plan import Plan
from pe_lab.scenario.plan.workloads import offered_rate

_NOTABLE_UNFINISHED = 0.01
_NOTABLE_LOAD_ERROR = 0.2


def warnings(plan: Plan, readings: Readings, result: Result) -> Iterator[str]:
    for spec, flow in zip(plan.flows, result["flows"], strict=True):
        if not spec.transfers:
            continue
        name = f'Flow "{spec.name}"'
        if not flow["transfers"]["started"]:
            cure = "lengthen the run" if spec.is_workload else "start it after the warm-up"
            yield f"{name} started no transfer in the measured period, so none was timed: {cure}."
            continue
        yield from _unfinished_warning(name, spec, flow)
        yield from _load_warning(plan, name, spec, flow)
        sent = readings.senders[spec.session] if spec.logic else readings.tcp[spec.session]
        if sent["waited"]:
            yield (
                f"{name} had {MAX_OPEN} transfers under way, which is the limit, so "
                f"{sent['waited']} more waited at their sender. That counts in their completion "
                "times: lower the load."
            )


def _unfinished_warning(name: str, spec: FlowSpec, flow: FlowResult) -> Iterator[str]:
    started, unfinished = flow["transfers"]["started"], flow["transfers"]["unfinished"]
    if unfinished > _NOTABLE_UNFINISHED * started:
        cure = "give it more time"
        if spec.is_workload:
            cure = "give it a `stop` well before the run's end, or lower the load"
        yield (
            f"{name} left {unfinished} of its {started} transfers unfinished. Its completion times "
            f"leave those out, and they tend to be the slowest: {cure}."
        )


def _load_warning(plan: Plan, name: str, spec: FlowSpec, flow: FlowResult) -> Iterator[str]:
    """Sizes with a heavy tail come near their mean only over very many transfers."""
    if not (spec.transfers and spec.is_workload):
        return
    active = (spec.stop - max(spec.start, plan.warmup)) / (plan.duration - plan.warmup)
    drawn, asked = (flow["transfers"]["offered_bps"] or 0) / active, offered_rate(spec.transfers)
    if abs(drawn / asked - 1) > _NOTABLE_LOAD_ERROR:
        yield (
            f"{name} drew {flow['transfers']['started']} transfers, which by chance offer "
            f"{drawn / 1e6:.3g} Mbit/s where its load is {asked / 1e6:.3g}: lengthen the run, or "
            "use several seeds."
        )
