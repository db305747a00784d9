"""Which pages the site has, and in which chapters. Every page is a notebook."""

from pathlib import Path
from typing import Any, NamedTuple

from nbformat.v4 import new_markdown_cell, new_notebook

from fmsg.study import pages, paths

FRONT, MANUAL = "index", "manual-"
GLOSSARY = paths.NOTEBOOKS / "glossary.md"
OWN, FINDINGS, ASSIGNMENTS = "Your run", "The findings", "Assignments"
CHAPTERS = {  # a page is named by its number, or in full
    FINDINGS: "17 21 18",
    "Getting started": "00 manual-install glossary",
    "The algorithm": "01 19",
    "Knapsacks": "02 03 04 05 06",
    "Cells": "07 08 09 10",
    "Layouts": "11 12 13",
    "Check it": "run data manual-runs manual-method manual-verdicts manual-solvers manual-data "
    "manual-author",
    "Your own ideas": "20 manual-parts",
    "What we added": "16 14 15 manual-files manual-models manual-api manual-search",
    "Teach it": "manual-teaching",
}


class Page(NamedTuple):
    """`source` is its place in the project, from which its links start."""

    notebook: Any
    source: Path
    is_own: bool = False  # whether a reader's run made it

    @property
    def is_assignment(self) -> bool:
        return "exercises" in self.source.parts[-4:]


def of_text(text: str, source: Path, *cells: Any, is_own: bool = False) -> Page:
    """A page of Markdown, and perhaps some more cells."""
    return Page(new_notebook(cells=[new_markdown_cell(text), *cells]), source, is_own)


def written() -> dict[str, Page]:
    """The pages that are the same for every run, by the names of their addresses."""
    texts = {FRONT: paths.ARTICLE / "article.md", "glossary": GLOSSARY}
    texts |= {MANUAL + file.stem: file for file in sorted(paths.MANUAL.glob("*.md"))}
    assignments = sorted(paths.NOTEBOOKS.glob("exercises/release/*/*.ipynb"))
    found = {name: of_text(file.read_text("utf-8"), file) for name, file in texts.items()}
    return found | {file.stem: Page(pages.read(file), file) for file in assignments}


def chapters(book: dict[str, Page]) -> dict[str, list[str]]:
    """The pages of each chapter. A reader's own come first, unless they rerun one of ours."""
    ours = {file.stem[:2]: file.stem for file in paths.NOTEBOOKS.glob("*.ipynb")}
    found = {
        title: [name for word in words.split() if (name := ours.get(word, word)) in book]
        for title, words in CHAPTERS.items()
    }
    found[ASSIGNMENTS] = [name for name, page in book.items() if page.is_assignment]
    placed = {FRONT, *(name for names in found.values() for name in names)}
    found = {OWN: [name for name in book if name not in placed]} | found
    return {title: names for title, names in found.items() if names}
