"""A sweep's means over its seeds, with their 95% intervals."""

from collections import defaultdict
from collections.abc import Iterator

from pe_lab.results.figures.column_units import figure_of
from pe_lab.results.figures.rows import Row
from pe_lab.studies.intervals import interval


def summarise(rows: list[Row], keys: list[str]) -> list[Row]:
    """One row for each setting and flow, with every figure that the rows have."""
    rows = list(map(_with_wealth_a_second, rows))
    names = dict.fromkeys(name for row in rows for name in row)
    figures = [name for name in names if name not in keys and figure_of(name)]
    summary = []
    for place, group in _by_setting_and_flow(rows, keys).items():
        means = dict(zip((*keys, "flow"), place, strict=True))
        means |= {"seeds": len(group), "delay_seeds": _measured(group, "delay_ms_mean")}
        for figure in figures:
            found = interval(row.get(figure) for row in group)
            means[figure] = found["mean"]
            means[f"{figure}_low"], means[f"{figure}_high"] = found["low"], found["high"]
        summary.append(means)
    return summary


def _with_wealth_a_second(row: Row) -> Row:
    round_ms = row.get("round_ms")
    if not round_ms and row.get("delay_rounds_mean"):  # the first release did not store it
        round_ms = row["delay_ms_mean"] / row["delay_rounds_mean"]
    rate = row.get("total_wealth_rate")
    a_second = rate * 1e3 / round_ms if rate is not None and round_ms else None
    return row | {"round_ms": round_ms, "total_wealth_per_s": a_second}


def _by_setting_and_flow(rows: list[Row], keys: list[str]) -> dict[tuple[object, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        if not row["error"]:
            groups[tuple(row[key] for key in (*keys, "flow"))].append(row)
    return groups


def _measured(group: list[Row], figure: str) -> int:
    return sum(row.get(figure) is not None for row in group)


def warnings(rows: list[Row], keys: list[str]) -> Iterator[str]:
    for group in _by_setting_and_flow(rows, keys).values():
        for figure, what in (("delay_ms_mean", "delay"), ("completion_ms_mean", "completion time")):
            if 0 < (count := _measured(group, figure)) < len(group):
                where = "".join(f"{key}={group[0][key]}: " for key in keys)
                yield (
                    f'{where}Flow "{group[0]["flow"]}" has a {what} in only {count} of '
                    f"{len(group)} seeds, and its mean leaves out the others: lengthen the run."
                )
