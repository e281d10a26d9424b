"""Results as tidy rows, for CSV."""

from collections.abc import Iterator
from typing import Any

from pe_lab.results.readings import Result

Row = dict[str, Any]
_FLOW = ("sent", "delivered", "dropped", "reordered", "throughput_bps", "money", "wealth_rate")


def named_links(result: Result) -> dict[str, Row]:
    """The forward links, numbered if there are several."""
    if not result["hops"]:
        return {"link": result["link"]}
    return {f"link {n}": link for n, link in enumerate([result["link"], *result["hops"]], 1)}


def flow_rows(result: Result) -> Iterator[Row]:
    """One row for each flow, with the run's own figures repeated."""
    for flow in result["flows"]:
        yield (
            {"flow": flow["name"]}
            | {key: flow[key] for key in _FLOW}
            | {f"delay_rounds_{key}": value for key, value in flow["delay_rounds"].items()}
            | {"delay_ms_mean": flow["delay_ms"]["mean"], "retransmits": flow.get("retransmits")}
            | {"total_wealth_rate": result["wealth_rate"], "trades": result["trades"]}
            | {"fairness": result["fairness"], "utilisation": result["link"]["utilisation"]}
            | {"mean_queue": result["link"]["mean_queue"], "warnings": " ".join(result["warnings"])}
            | {
                f"{key}_{number}": link[key]
                for number, link in enumerate(result["hops"], 2)
                for key in ("utilisation", "mean_queue")
            }
        )


def series_rows(result: Result) -> Iterator[Row]:
    for flow in result["flows"]:
        for step, queue in enumerate(result["link"]["queue_series"] if flow["series"] else ()):
            figures = {name: values[step] for name, values in flow["series"].items()}
            time = round((step + 0.5) * result["bin_s"], 9)
            yield {"flow": flow["name"], "time_s": time, **figures, "queue": queue}


def percentile_rows(result: Result) -> Iterator[Row]:
    for flow in result["flows"]:
        for percent, delay in enumerate(flow["delay_percentiles_ms"]):
            yield {"flow": flow["name"], "percentile": percent, "delay_ms": delay}


def payment_rows(result: Result) -> Iterator[Row]:
    names = [flow["name"] for flow in result["flows"]]
    for buyer, row in zip(names, result["payments"], strict=True):
        for seller, paid in zip(names, row, strict=True):
            yield {"buyer": buyer, "seller": seller, "paid": paid}


TABLES = {
    "flows": flow_rows,
    "series": series_rows,
    "delay-percentiles": percentile_rows,
    "payments": payment_rows,
}
