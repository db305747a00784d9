"""The report: a static site of the verdicts and every notebook, which needs no network."""

import base64
import re
from pathlib import Path
from typing import Any

import jinja2
import nbformat
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from fmsg.study import manifest, tables
from fmsg.study.analysis import claims
from fmsg.study.archive import Archive
from fmsg.study.paths import write_atomically


class _Renderer(IPythonRenderer):
    """Mathematics as MathML, which browsers draw without a script or a download."""

    def inline_math(self, body: str) -> str:
        return convert(body)

    def block_math(self, body: str) -> str:
        return f'<span class="formula">{convert(body, display="block")}</span>'


def write_tables(archive: Archive, out: Path) -> None:
    """Rebuild every table that the records allow."""
    for name in tables.buildable(archive):
        tables.write(name, tables.build(name, archive), out)


def write_site(archive: Archive, out: Path) -> Path:
    """Write the site from the records and the executed notebooks, and return its first page."""
    files = sorted(archive.folder.glob("notebooks/*.ipynb"))
    notebooks = {file.stem: nbformat.read(file, as_version=4) for file in files}
    titles = {"index": "Verdicts"} | {name: _title(nb, name) for name, nb in notebooks.items()}
    page = jinja2.Environment(loader=jinja2.PackageLoader("fmsg.study"), autoescape=True)
    shared = {"titles": titles, "highlighting": HtmlFormatter().get_style_defs(".highlight")}

    def write(name: str, template: str, **content: Any) -> None:
        html = page.get_template(template).render(name=name, **shared, **content)
        write_atomically(out / "site" / f"{name}.html", html)

    verdicts = tables.build("claims", archive) if "claims" in tables.buildable(archive) else None
    overview = archive.folder / "figures" / "overview.png"
    write(
        "index",
        "verdicts.html",
        run=manifest.read(archive.folder),
        claims=[] if verdicts is None else verdicts.fillna("").to_dict("records"),
        summary="" if verdicts is None else claims.summary(verdicts),
        figure=base64.b64encode(overview.read_bytes()).decode() if overview.exists() else "",
    )
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        filters={
            "markdown2html": MarkdownWithMath(
                _Renderer(escape=False, exclude_anchor_links=True)
            ).render
        },
    )
    for name, notebook in notebooks.items():
        body = exporter.from_notebook_node(notebook)[0]
        write(name, "page.html", body=re.sub(r'href="(\d\w+)\.ipynb"', r'href="\1.html"', body))
    return out / "site" / "index.html"


def _title(notebook: Any, name: str) -> str:
    texts = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    heading = re.search(r"^# (.+)", "\n".join(texts), re.MULTILINE)
    return heading[1] if heading else name
