"""Results as tidy rows, for CSV."""

from collections.abc import Iterator
from typing import Any

from pe_lab.results.figure import columns
from pe_lab.results.model import FlowOnLink, FlowResult, LinkResult, Result

Row = dict[str, Any]


def named_links(result: Result) -> dict[str, LinkResult]:
    """A dumbbell's link, and all with a rate that carried some flow's data."""
    if "links" in result:
        commands = {flow["name"] for flow in result["flows"] if "back" in flow}
        return {
            link["name"]: link
            for link in result["links"]
            if link["name"] == "link"
            or (
                link["discipline"]
                and any(not f["back"] or f["name"] in commands for f in link["flows"])
            )
        }
    if not result["hops"]:
        return {"link": result["link"]}
    return {f"link {n}": link for n, link in enumerate([result["link"], *result["hops"]], 1)}


def flow_rows(result: Result) -> Iterator[Row]:
    """One row for each flow, with the run's and the links' figures repeated."""
    whole: Row = {column.name: column.of(result) for column in columns(Result)}
    for number, link in enumerate([result["link"], *result["hops"]], 1):
        suffix = f"_{number}" if number > 1 else ""
        whole |= {column.name + suffix: column.of(link) for column in columns(LinkResult)}
    whole["warnings"] = " ".join(result["warnings"])
    for flow in result["flows"]:
        own = {column.name: column.of(flow) for column in columns(FlowResult)}
        yield {"flow": flow["name"]} | own | whole


def series_rows(result: Result) -> Iterator[Row]:
    for flow in result["flows"]:
        series: Row = dict(flow["series"] or {})
        for step, queue in enumerate(result["link"]["queue_series"] if series else ()):
            figures = {name: values[step] for name, values in series.items()}
            time = round((step + 0.5) * result["bin_s"], 9)
            yield {"flow": flow["name"], "time_s": time, **figures, "queue": queue}


def percentile_rows(result: Result) -> Iterator[Row]:
    for flow in result["flows"]:
        for percent, delay in enumerate(flow["delay_percentiles_ms"]):
            yield {"flow": flow["name"], "percentile": percent, "delay_ms": delay}


def link_rows(result: Result) -> Iterator[Row]:
    """One row for each flow on each link, with the link's own figures repeated."""
    for link in result.get("links", []):
        whole = {column.name: column.of(link) for column in columns(LinkResult)}
        for flow in link["flows"]:
            own = {column.name: column.of(flow) for column in columns(FlowOnLink)}
            yield {"link": link["name"], "flow": flow["name"], "back": flow["back"]} | own | whole


def payment_rows(result: Result) -> Iterator[Row]:
    names = [flow["name"] for flow in result["flows"]]
    for buyer, row in zip(names, result["payments"], strict=True):
        for seller, paid in zip(names, row, strict=True):
            yield {"buyer": buyer, "seller": seller, "paid": paid}


TABLES = {
    "flows": flow_rows,
    "links": link_rows,
    "series": series_rows,
    "delay-percentiles": percentile_rows,
    "payments": payment_rows,
}
