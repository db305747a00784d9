"""The site of the reference run, as `fmsg report` builds it."""

import re
import shutil
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import sync_playwright

from fmsg.study import pages, paths, report, tables
from fmsg.study.archive import REFERENCE

PHONE = {"width": 375, "height": 700}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return report.write(REFERENCE, tmp_path_factory.mktemp("report")).parent


@pytest.mark.slow
def test_every_link_leads_somewhere_and_every_page_is_reached(site):
    """Following them from the front page, with their anchors, and the pictures too."""
    seen, waiting, anchors = {}, [site / "index.html"], []
    while waiting:
        if (path := waiting.pop()) in seen:
            continue
        seen[path] = BeautifulSoup(path.read_bytes(), "html.parser")
        for tag in seen[path].select("[href], [src]"):
            link = urlsplit(tag.get("href") or tag["src"])
            assert link.scheme in ("", "data") or tag.name == "a", "a page needs the network"
            if not link.scheme:
                target = site / unquote(link.path or path.name)
                assert target.is_file(), f"{path.name} links to {link.path}"
                waiting += [target] * (target.suffix == ".html")
                anchors += [(target, unquote(link.fragment))] * bool(link.fragment)
    assert [(page.name, name) for page, name in anchors if not seen[page].find(id=name)] == []
    assert set(seen) == set(site.glob("*.html"))
    assert sum(bool(page.select("a[download]")) for page in seen.values()) == 6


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
def test_the_published_outputs_are_those_of_todays_code(source):
    """After an edit of a code cell, run `fmsg renew`. An edit of the text needs nothing."""
    cells = pages.read(source).cells
    published = pages.with_text_of(
        pages.read(source), pages.read(paths.REFERENCE / "notebooks" / source.name)
    )
    for cell, shown in zip(cells, published, strict=True):
        assert cell.source == shown.source
        assert cell.cell_type != "code" or shown.execution_count
    assert re.match(r"# .+\n\n\S", cells[0].source), "it must begin with its title and its text"


@pytest.mark.slow
def test_the_site_has_the_text_of_the_sources(tmp_path, monkeypatch):
    name = "notebooks/06_table5_fixed.ipynb"
    notebook = pages.read(paths.ROOT / name)
    notebook.cells.insert(1, nbformat.v4.new_markdown_cell("A new paragraph."))
    (tmp_path / "notebooks").mkdir()
    nbformat.write(notebook, tmp_path / name)
    monkeypatch.setattr(paths, "ROOT", tmp_path)
    monkeypatch.setattr(tables, "write_all", lambda *_: None)
    page = report.write(REFERENCE, tmp_path).with_name("06_table5_fixed.html").read_text("utf-8")
    assert "A new paragraph." in page and "data:image/png" in page
