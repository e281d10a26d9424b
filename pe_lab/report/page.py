"""A report's HTML. It needs no other file and runs no script, and all text in it is escaped."""

from base64 import b64encode
from dataclasses import dataclass, field

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from pe_lab.report import style
from pe_lab.report.tables import TextTable
from pe_lab.results.figures.rows import Row
from pe_lab.results.store.spreadsheet import to_csv

PAGE = "report.html"
KINDS = "svg", "pdf"


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Content:
    """What a report holds, whether of runs or of a sweep."""

    name: str
    introduction: list[str]
    scenario: dict[str, TextTable]
    """Tables by title, as `results` has them."""
    warnings: list[tuple[str, str]]
    """Pairs of a run's name, which may be empty, and its warning."""
    results: dict[str, TextTable]
    pictures: dict[str, Picture]
    """Pictures and data are keyed by the stems of their files."""
    data: dict[str, list[Row]]
    made: dict[str, str] = field(default_factory=dict)
    """The settings of each run."""


def files(content: Content) -> dict[str, bytes]:
    """The page, and then the files beside it."""
    beside: dict[str, bytes] = {}
    for stem, picture in content.pictures.items():
        beside |= style.as_files(picture.figure, f"report/{stem}", KINDS)
    for stem, rows in content.data.items():
        if rows:
            beside[f"report/{stem}.csv"] = to_csv(rows).encode()
    templates = Environment(
        loader=PackageLoader("pe_lab.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        content=content,
        files=list(beside),
        svgs={stem: b64encode(beside[f"report/{stem}.svg"]).decode() for stem in content.pictures},
    )
    return {PAGE: page.encode()} | beside
