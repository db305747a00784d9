"""What the site says of a run: its own pages, and where each page's notebook and data are."""

import copy
import json
import re
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from pathlib import Path
from urllib.parse import quote

import pandas as pd
from nbformat.v4 import new_markdown_cell

from fmsg.study import ledger, paths, profiles, tables
from fmsg.study.analysis import compared
from fmsg.study.archive import REFERENCE, Archive
from fmsg.study.comparison import Comparison
from fmsg.study.export import markdown_text, to_markdown
from fmsg.study.site import cells
from fmsg.study.site.book import FRONT, Page, of_text
from fmsg.study.verify import agreement, older

OWN, STORED = "files/run", "files/reference"  # the addresses of the two runs' tables
VERDICTS = ("claims", "checks", "grid")
FEW = 5  # pages of a reader's run that the front page lists
RERUN = (
    "> The text on this page describes the full reference run. The tables and figures are from "
    "[your own run](run.html), unless they say otherwise."
)
Tables = Mapping[str, Path]  # CSV files, by their addresses


def csv_files(archive: Archive, out: Path) -> Tables:
    """The reference's tables, and those that we wrote for another run."""
    found = {f"{STORED}/{file.name}": file for file in sorted(paths.REFERENCE.glob("tables/*.csv"))}
    if not paths.is_reference(archive.folder):
        whole = sorted(ledger.read(out)["files"].keys() - ledger.damage(out).keys())
        places = (Path(name) for name in whole if re.fullmatch(r"tables/\w+\.csv", name))
        found |= {f"{OWN}/{place.name}": out / place for place in places}
    return found


def with_downloads(name: str, page: Page, files: Tables) -> Page:
    """A notebook's page, with a box below its opening that offers it and its data."""
    first, *rest = page.notebook.cells or [new_markdown_cell("")]
    code = "\n".join(cell.source for cell in page.notebook.cells if cell.cell_type == "code")
    what = "assignment" if page.is_assignment else "notebook"
    lines = [
        f'<a href="{_as_address(page)}" download="{escape(name)}.ipynb">Download this {what}</a>, '
        "and [set up](manual-install.html) to run it."
    ]
    if not page.is_assignment:
        lines += _about_data(code, page.is_own, files)
    box = '<div class="downloads">\n\n' + " ".join(lines) + "\n\n</div>"
    is_a_rerun = page.is_own and page.source.exists()
    added = [new_markdown_cell(text) for text in [*[RERUN] * is_a_rerun, box]]
    shown = type(page.notebook)(page.notebook | {"cells": [first, *added, *rest]})
    return page._replace(notebook=shown)


def _as_address(page: Page) -> str:
    """The notebook before it ran. From file://, a browser would show a file and not save it."""
    fresh = copy.deepcopy(page.notebook)
    fresh.cells = [
        c for c in fresh.cells if "injected-parameters" not in c.metadata.get("tags", [])
    ]
    for cell in (cell for cell in fresh.cells if cell.cell_type == "code"):
        cell.update(outputs=[], execution_count=None)
    return "data:application/x-ipynb+json;base64," + b64encode(json.dumps(fresh).encode()).decode()


def _about_data(code: str, is_own: bool, files: Tables) -> list[str]:
    """A notebook's code names its tables and experiments."""
    named = [*VERDICTS] * ("study.verdicts()" in code) + re.findall(r'"(\w+)"', code)
    links = []
    for name in dict.fromkeys(named):
        if is_own and f"{OWN}/{name}.csv" in files:
            links.append(f"[{name}.csv]({OWN}/{name}.csv)")
        elif f"{STORED}/{name}.csv" in files:
            links.append(f"[{name}.csv]({STORED}/{name}.csv)" + " (the reference's)" * is_own)
    solving = "".join(re.findall(r"study\.solve.*", code))
    solved = [name for name in dict.fromkeys(named) if f'"{name}"' in solving]
    commands = [f"`fmsg recheck {name}`" for name in solved if name in REFERENCE.experiments()]
    return [
        *[f"Its data: {', '.join(links)}."] * bool(links),
        *[f"To [solve it again](manual-runs.html#rechecking-a-finding): {', '.join(commands)}."]
        * bool(commands),
    ]


def with_a_pointer(book: Mapping[str, Page]) -> Page:
    """The front page of a reader's run, which leads to the pages that the run made."""
    own = [name for name, page in book.items() if page.is_own]
    links = [f"[{markdown_text(name)}]({quote(name)}.html)" for name in own]
    listed = f" Its pages: {', '.join(links)}." if 0 < len(links) <= FEW else ""
    pointer = f"> This article describes our reference run. See also [your run](run.html).{listed}"
    title, text = book[FRONT].notebook.cells[0].source.partition("\n")[::2]
    return of_text(f"{title}\n\n{pointer}\n{text}", book[FRONT].source)


def pages_of(archive: Archive, out: Path, files: Tables) -> dict[str, Page]:
    """The pages that a run's records give."""
    texts = {"run": _run(archive, out, files), "data": _data(files)}
    found = {name: of_text(text, paths.ROOT / name) for name, text in texts.items()}
    if (runs := archive.readable_runs().get(compared.EXPERIMENT)) is not None:
        links = ", ".join(f"[{name}.csv]({OWN}/{name}.csv)" for name in compared.TABLES)
        text = f"# Your comparison\n\nThese are your own solvers and problems. Its data: {links}."
        shown = cells.of_html(Comparison(runs)._repr_html_())
        found["comparison"] = of_text(text, paths.ROOT / "comparison", shown, is_own=True)
    return found


def _run(archive: Archive, out: Path, files: Tables) -> str:
    run, parts = ledger.read(archive.folder), ["# About this run"]
    if profile := run.get("profile"):
        effort = profiles.effort(profile["seeds"], profile["time_limit"])
        parts.append(f"This run used the {profile['name']} profile, with {effort}.")
    if run.get("date") and run.get("machines"):
        machines = markdown_text("; ".join(run["machines"]))
        parts.append(f"It was made on {run['date']}, on {machines}.")
    parts.append("The command `fmsg verify` checks every solution in it again.")
    made = (run for runs in archive.readable_runs().values() for run in runs.to_dict("records"))
    if lines := older(archive.folder, {record["record"]: record for record in made}.values()):
        listed = "".join(f"\n> - {markdown_text(line)}" for line in lines)
        parts.append(f"> **Some of this run was made by older code or older rules.**{listed}")
    if archive.experiments() == [compared.EXPERIMENT]:
        parts.append("It holds [your comparison](comparison.html).")
    elif paths.is_reference(archive.folder):
        parts.append(_verdicts(archive.folder))
    elif f"{OWN}/claims.csv" in files:
        parts.append(_verdicts(out))
    else:
        parts.append(_confirmed(archive))
    return "\n\n".join(parts)


def _verdicts(run: Path) -> str:
    table = to_markdown(tables.stored("claims", run)[["no", "claim", "verdict"]])
    if ledger.read(run).get("rules") == ledger.RULES:  # earlier rules numbered the claims otherwise
        table = re.sub(r"(?m)^\| (\d+) ", r"| [\1](17_claims.html#claim-\1) ", table)
    return "## Its verdicts\n\n" + table


def _confirmed(archive: Archive) -> str:
    columns = ["experiment", "solves", "comparable", "within the reference's range"]
    rows = [(name, *counts[::-1]) for name, counts in agreement(archive).items()]
    text = (
        "## What it confirms\n\nThis run is too short or too partial to judge a claim, so the "
        "article and the claims page give the verdicts of the committed reference run."
    )
    return text + bool(rows) * (
        " The table counts how many of this run's results lie within the range of the reference's "
        "seeds. A solve that a time limit cut short, or that had a stand-in for its instance, "
        f"cannot be compared.\n\n{to_markdown(pd.DataFrame(rows, columns=columns))}"
    )


def _data(files: Tables) -> str:
    parts = [
        "# Every table as a CSV file\n\nEach is computed from the stored solves alone. A gap is "
        "called %E in them, an objective value z, and a median run the typical run."
    ]
    for title, folder in (("Your run", OWN), ("The reference run", STORED)):
        if links := [f"[{f.name}]({to})" for to, f in files.items() if to.startswith(folder)]:
            parts.append(f"## {title}\n\n{', '.join(links)}")
    return "\n\n".join(parts)
