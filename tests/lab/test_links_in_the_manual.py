"""Every relative link and #anchor in the manual leads somewhere."""

import re
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from support.commands import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def anchors(page):
    """As GitHub makes them from the headings."""
    found = set()
    for opening, heading in pairwise(tokens(page)):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children)
            anchor = first = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            repeats = 0
            while anchor in found:
                repeats += 1
                anchor = f"{first}-{repeats}"
            found.add(anchor)
    return found


def links(page):
    parts = [part for token in tokens(page) for part in token.children or ()]
    return [link for part in parts if (link := part.attrGet("href") or part.attrGet("src"))]


def leads_somewhere(page, link):
    url = urlsplit(link)
    if url.scheme:
        return True
    target = page.parent / unquote(url.path) if url.path else page
    if url.fragment:
        return target.is_file() and unquote(url.fragment) in anchors(target)
    return target.exists()


def broken_links(page):
    return [link for link in links(page) if not leads_somewhere(page, link)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    assert broken_links(page) == []


def test_a_missing_file_image_or_heading_is_found():
    Path("other.md").write_text("## A link's `[[keys]]`\n## Twice\n## Twice\n```\n# code\n```\n")
    page = Path("page.md")
    page.write_text(
        "# Top\n"
        "[a](#top) [b](other.md#a-links-keys) [c](other.md#twice-1) `[d](code.md)`\n"
        "[over two\nlines](gone.md) ![image](gone.png) [e](#gone)\n\n"
        "| table |\n| --- |\n| [f](other.md#code) |\n"
    )
    assert broken_links(page) == ["gone.md", "gone.png", "#gone", "other.md#code"]
