"""Reads the manual's Markdown: its code blocks, links and anchors."""

import re
from collections import Counter
from dataclasses import dataclass

from tests.stack import ROOT

PAGES = [ROOT / "README.md", ROOT / "client" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_FENCE = re.compile(r"^```(\w*)(?: title=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Block:
    language: str
    file_name: str
    """Given as `title=NAME` after the language, for a block that the reader is to save."""
    text: str


def blocks(page):
    return [Block(*parts) for parts in _FENCE.findall(page.read_text())]


def _prose(page):
    return _FENCE.sub("", page.read_text())


def links(page):
    """The targets of links and images, but for those on other hosts."""
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", _prose(page)))
    return [target for target in targets if "://" not in target]


def anchors(page):
    """As GitHub makes them: a heading that repeats gets a number."""
    headings = re.findall(r"^#+ (.+)", _prose(page), re.MULTILINE)
    counts = Counter(re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {
        f"{slug}-{repeat}" if repeat else slug for slug, count in counts.items() for repeat in range(count)
    }
