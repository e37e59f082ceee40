import pytest

from tests.docs.pages import PAGES, anchors, links
from tests.stack import ROOT


def targets(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        yield link, (page.parent / path if path else page).resolve(), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_anchors_resolve(page):
    broken = [
        link
        for link, path, anchor in targets(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    listed = {path for _, path, _ in targets(ROOT / "README.md")}
    assert {page.resolve() for page in (ROOT / "docs").glob("*.md")} - listed == set()


def test_every_image_is_shown():
    shown = {path for page in PAGES for _, path, _ in targets(page)}
    assert {image.resolve() for image in (ROOT / "docs" / "images").iterdir()} - shown == set()
