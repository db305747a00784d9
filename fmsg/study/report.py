"""The report: a static site of the article and every notebook, which needs no network."""

import re
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
from latex2mathml.converter import convert
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from fmsg.errors import InputError
from fmsg.study import ledger, manifest, pages, paths, tables
from fmsg.study.archive import Archive
from fmsg.study.verify import agreement, older
from fmsg_solver.released.runs import keep_tables


class _Renderer(IPythonRenderer):
    """Mathematics as MathML, which browsers draw without a script or a download."""

    def inline_math(self, body: str) -> str:
        return convert(body)

    def block_math(self, body: str) -> str:
        return f'<span class="formula">{convert(body, display="block")}</span>'


def write(archive: Archive, out: Path, skips_damage: bool = False) -> Path:
    """Write a run's tables and its site, and return the front page.

    A notebook that cannot be read is an InputError, before anything is written. With
    `skips_damage`, its page is the reference's.
    """
    if out.resolve() != archive.folder.resolve() and any(out.glob(ledger.RECORDS)):
        raise InputError(f"{out} holds a run of its own; for its report, use `fmsg report {out}`")
    own, faults = _executed(archive.folder, skips_damage), []
    try:
        if manifest.has_older_rules(archive.folder):
            keep_tables(archive.folder, out)
        else:
            tables.write_all(archive, out)
    except InputError as error:  # a table that is open in Excel must not cost the site
        faults.append(str(error))
    try:
        _write_site(archive, out, own)
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError(". ".join(dict.fromkeys(faults)))
    return out / "site" / "index.html"


def about_damage(archive: Archive, damaged: dict[str, str]) -> str:
    """A line for each part of a run that has damaged files, and one for what follows from it."""
    by_part = groupby(damaged.items(), lambda item: item[0].partition("/")[0])
    lines = [f"Damaged: {ledger.some(map(': '.join, items))}." for _, items in by_part]
    experiments = archive.resting_on(damaged)
    if stale := [n for n in tables.buildable(archive) if experiments & tables.find(n).sources]:
        lines.append(f"So these tables could not be rebuilt: {', '.join(stale)}.")
    return "\n".join([*lines, "To mend them, run their notebooks again with the same settings."])


def _executed(folder: Path, skips_damage: bool = False) -> dict[str, list[Any]]:
    """The cells of a run's notebooks. The reference's have the text of today's sources."""
    found = {}
    for name in manifest.executed_notebooks(folder):
        with suppress(*[InputError] * skips_damage):
            notebook, source = pages.read(folder / name), paths.ROOT / name
            if paths.is_reference(folder) and source.exists():
                notebook.cells = list(pages.with_text_of(pages.read(source), notebook))
            found[source.stem] = notebook.cells
    return found


def _write_site(archive: Archive, out: Path, own: dict[str, list[Any]]) -> None:
    """A notebook that a run lacks is the reference's."""
    is_reference = paths.is_reference(archive.folder)
    studies = own if is_reference else _executed(paths.REFERENCE) | own
    assignments = sorted(paths.NOTEBOOKS.glob("exercises/release/*/*.ipynb"))
    others = [paths.NOTEBOOKS / "glossary.md", *assignments]
    contents = {"index": _cells(paths.ARTICLE / "article.md"), **dict(sorted(studies.items()))}
    contents |= {file.stem: _cells(file) for file in others}
    titles = {name: _title(cells, name) for name, cells in contents.items()}
    exercises = [file.stem for file in assignments]
    menu = {name: title for name, title in titles.items() if name not in exercises}

    templates = jinja2.Environment(loader=jinja2.PackageLoader("fmsg.study"), autoescape=True)
    templates.filters |= {"markdown": _markdown, "python": _python, "plain": _without_colours}
    templates.globals["run"] = ledger.read(archive.folder)
    templates.globals["colours"] = HtmlFormatter().get_style_defs(".highlight")
    templates.globals["menu"] = menu | {"index": "The article", "run": "About this run"}
    site: dict[str, str | bytes] = {}
    for name, cells in contents.items():
        is_rerun = name in own and not is_reference
        about = {"title": titles[name], "is_assignment": name in exercises, "is_rerun": is_rerun}
        page = templates.get_template("page.html")
        site[f"{name}.html"] = page.render(name=name, cells=cells, **about)
    site["run.html"] = templates.get_template("run.html").render(name="run", **_about(archive, out))
    for file in (
        *assignments,
        paths.ARTICLE / "article.pdf",
        *paths.REFERENCE.glob("figures/*.png"),
    ):
        site[f"files/{file.name}"] = file.read_bytes()
    ledger.store(out, {f"site/{name}": content for name, content in site.items()})


def _about(archive: Archive, out: Path) -> dict[str, Any]:
    """What the page "About this run" says: a full run's verdicts, or what a short one confirms."""
    made = (run for runs in archive.readable_runs().values() for run in runs.to_dict("records"))
    signed = ledger.read(out)["files"]
    has_verdicts = "tables/claims.csv" in signed.keys() - ledger.damage(out).keys()
    return {
        "older": older(archive.folder, {record["record"]: record for record in made}.values()),
        "claims": tables.stored("claims", out).to_dict("records") if has_verdicts else [],
        "agreement": {} if has_verdicts else agreement(archive),
    }


def _cells(file: Path) -> list[Any]:
    if file.suffix == ".md":
        return [{"cell_type": "markdown", "source": file.read_text("utf-8")}]
    return list(pages.read(file).cells)


def _markdown(text: str) -> str:
    """HTML whose links lead to this site's pages and files, and without the tests' comments."""
    render = MarkdownWithMath(_Renderer(escape=False, exclude_anchor_links=True)).render
    html = render(re.sub(r"<!--.*?-->", "", text))
    html = re.sub(r'href="(?:[\w./-]*/)?(\w+)\.(?:ipynb|md)(?=["#])', r'href="\1.html', html)
    html = re.sub(r'(href|src)="(?:[\w./-]*/)?(\w+\.(?:png|pdf))"', r'\1="files/\2"', html)
    return html.replace('href="article.html', 'href="index.html')


def _python(code: str) -> str:
    return str(highlight(code, PythonLexer(), HtmlFormatter()))


def _without_colours(text: str) -> str:
    return re.sub(r"\x1b\[[\d;]*m", "", text)


def _title(cells: list[Any], name: str) -> str:
    texts = (cell["source"] for cell in cells if cell["cell_type"] == "markdown")
    heading = re.search(r"^# (.+)", "\n".join(texts), re.MULTILINE)
    return heading[1] if heading else name
