"""A sweep's means with their 95% intervals, as rows and as plots."""

from collections import defaultdict
from collections.abc import Iterator

from pe_lab.report import style
from pe_lab.results.rows import Row
from pe_lab.studies.intervals import interval

FIGURES = {
    "delay_rounds_mean": ("delay", "mean delay (rounds)"),
    "throughput_bps": ("throughput", "throughput (bit/s)"),
    "money": ("money", "net money"),
    "total_wealth_rate": ("wealth", "wealth rate"),
}
FILES = style.file_names(stem for stem, _ in FIGURES.values())
_MOST_PANELS = 12


def summarise(rows: list[Row], keys: list[str]) -> list[Row]:
    """One row for each setting and flow."""
    groups = defaultdict(list)
    for row in rows:
        if not row["error"]:
            groups[tuple(row[key] for key in (*keys, "flow"))].append(row)
    return [
        dict(zip((*keys, "flow"), place, strict=True))
        | {"seeds": len(group)}
        | {"delay_seeds": sum(row["delay_rounds_mean"] is not None for row in group)}
        | {
            f"{figure}{suffix}": value
            for figure in FIGURES
            for suffix, value in zip(
                ("", "_low", "_high"), interval(row[figure] for row in group).values(), strict=True
            )
        }
        for place, group in groups.items()
    ]


def warnings(summary: list[Row], keys: list[str]) -> Iterator[str]:
    for row in summary:
        if 0 < row["delay_seeds"] < row["seeds"]:
            where = "".join(f"{key}={row[key]}: " for key in keys)
            yield (
                f'{where}Flow "{row["flow"]}" has a delay in only {row["delay_seeds"]} of '
                f"{row['seeds']} seeds, and its mean leaves out the others: lengthen the run."
            )


def draw(summary: list[Row], keys: list[str]) -> dict[str, bytes]:
    """The first varied key runs along the axis, and each setting of the others is a line."""
    ticks = list(dict.fromkeys(row[keys[0]] if keys else "" for row in summary))
    files: dict[str, bytes] = {}
    with style.styled():
        for figure_key, (stem, label) in FIGURES.items():
            flows = list(dict.fromkeys(row["flow"] for row in summary))
            flows = flows[: 1 if stem == "wealth" else _MOST_PANELS]
            columns = min(len(flows), 3)
            figure, axes = style.panels(-(-len(flows) // columns), columns)
            for axis in axes[len(flows) :]:
                axis.remove()
            for axis, flow in zip(axes, flows, strict=False):
                lines = defaultdict(list)
                for row in summary:
                    if row["flow"] == flow and row[figure_key] is not None:
                        lines[", ".join(f"{key} = {row[key]}" for key in keys[1:])].append(row)
                for name, line in lines.items():
                    means = [row[figure_key] for row in line]
                    halves = [
                        (r[f"{figure_key}_high"] or r[figure_key]) - r[figure_key] for r in line
                    ]
                    places = [ticks.index(row[keys[0]]) if keys else 0 for row in line]
                    bars = axis.errorbar(places, means, list(map(abs, halves)), fmt="o-", capsize=3)
                    bars.lines[0].set_gid(name or None)
                axis.set_xticks(range(len(ticks)), ticks)
                axis.set(
                    title="" if stem == "wealth" else flow, xlabel="".join(keys[:1]), ylabel=label
                )
            style.legend(figure, figure.axes)
            files |= style.as_files(figure, stem)
    return files
