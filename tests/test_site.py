"""The site of the reference run, as `fmsg report` builds it."""

import re
import shutil
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import sync_playwright

from fmsg.study import paths, report
from fmsg.study.archive import REFERENCE

PHONE = {"width": 375, "height": 700}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return report.write_site(REFERENCE, tmp_path_factory.mktemp("report")).parent


@pytest.mark.slow
def test_every_link_leads_somewhere_and_every_page_is_reached(site):
    """Following them from the front page, with their anchors, and the pictures too."""
    pages, waiting, anchors = {}, [site / "index.html"], []
    while waiting:
        if (path := waiting.pop()) in pages:
            continue
        pages[path] = BeautifulSoup(path.read_bytes(), "html.parser")
        for tag in pages[path].select("[href], [src]"):
            link = urlsplit(tag.get("href") or tag["src"])
            assert link.scheme in ("", "data") or tag.name == "a", "a page needs the network"
            if not link.scheme:
                target = site / unquote(link.path or path.name)
                assert target.is_file(), f"{path.name} links to {link.path}"
                waiting += [target] * (target.suffix == ".html")
                anchors += [(target, unquote(link.fragment))] * bool(link.fragment)
    assert [(page.name, name) for page, name in anchors if not pages[page].find(id=name)] == []
    assert set(pages) == set(site.glob("*.html"))
    assert sum(bool(page.select("a[download]")) for page in pages.values()) == 6


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_no_page_is_wider_than_a_phone(site):
    """Wide tables and code scroll within the page."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, widths = browser.new_page(viewport=PHONE), {}
        for path in site.glob("*.html"):
            page.goto(path.as_uri())
            widths[path.name] = page.evaluate("document.documentElement.scrollWidth")
    assert {name: width for name, width in widths.items() if width > PHONE["width"]} == {}


@pytest.mark.parametrize("source", sorted(paths.NOTEBOOKS.glob("*.ipynb")), ids=lambda p: p.stem)
def test_the_published_notebook_is_todays(source):
    """The site shows the reference run's copy. After an edit, renew it as CONTRIBUTING.md says."""
    executed = nbformat.read(paths.REFERENCE / "notebooks" / source.name, 4).cells
    published = [c.source for c in executed if "injected-parameters" not in c.metadata.tags]
    assert published == [cell.source for cell in nbformat.read(source, 4).cells]
    assert re.match(r"# .+\n\n\S", published[0]), "it must begin with its title and its text"
