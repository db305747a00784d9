import re
import runpy
import subprocess
import sys
import tomllib
import zipfile
from itertools import chain

import nbformat
import pytest
import yaml
from conftest import in_new_process
from packaging.markers import Marker
from packaging.requirements import Requirement

from fmsg import read
from fmsg.study.paths import NOTEBOOKS, REFERENCE, ROOT

INTEL_MAC = {"sys_platform": "darwin", "platform_machine": "x86_64"}


def test_one_lock_pins_what_the_package_only_bounds():
    """A pin in the package would replace a user's own version, and what the lock omits drifts."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (ROOT / "requirements.lock").read_text("utf-8").splitlines()
    pins = [re.fullmatch(r"([\w-]+)==([\w.]+)( ; .*)?", line) for line in lines if line[0] != "#"]
    assert all(pins)
    for line in chain(project["dependencies"], *project["optional-dependencies"].values()):
        wanted = Requirement(line)
        assert [bound.operator for bound in wanted.specifier] == ["<" if wanted.marker else ">="]
        for system in ({"sys_platform": "linux"}, INTEL_MAC):
            fit = (p for p in pins if not p[3] or Marker(p[3][3:]).evaluate(system))
            (locked,) = [pin[2] for pin in fit if pin[1] == wanted.name]
            applies = not wanted.marker or wanted.marker.evaluate(system)
            assert locked in wanted.specifier or not applies
    conda = yaml.safe_load((ROOT / "environment.yml").read_bytes())["dependencies"][-1]["pip"]
    assert "--constraint requirements.lock" in conda
    assert "--constraint requirements.lock" in (ROOT / "Makefile").read_text("utf-8")


@pytest.mark.parametrize(
    "path",
    sorted([*NOTEBOOKS.glob("*.ipynb"), *NOTEBOOKS.glob("exercises/source/*/*.ipynb")]),
    ids=lambda path: path.stem,
)
def test_sources_carry_no_outputs(path):
    cells = nbformat.read(path, 4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


def test_links_in_the_docs_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("article/*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
            target = page.parent / (path or page.name)
            assert target.exists(), f"{page.name}: {path}"
            if anchor and target.suffix == ".md":
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
                anchors = [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
                assert anchor in anchors, f"{page.name}: {path}#{anchor}"


def test_the_articles_pdf_is_of_todays_text_and_figures():
    """If not, run `make article`."""
    digest = runpy.run_path(ROOT / "article/typeset.py")["digest"]()
    assert digest.encode() in (ROOT / "article/article.pdf").read_bytes()


@pytest.mark.slow
def test_the_wheel_works_away_from_the_checkout(tmp_path, monkeypatch):
    """Its report is rebuilt from the records alone, with no instance at hand."""
    monkeypatch.delenv("FMSG_INSTANCES", raising=False)
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    home = tmp_path / "kurulum yeri ğ"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(home)

    def fmsg(*arguments):
        # `python -m` looks in the working directory first, and so finds the wheel's copy.
        done = in_new_process(*arguments, cwd=home)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert (home / "fmsg/py.typed").exists() and (home / "fmsg_solver/py.typed").exists()
    assert str(home / "reports" / "local") in fmsg("report")
    rebuilt = home / "reports/local/reference"
    assert (rebuilt / "tables/table10.csv").exists()
    for table in REFERENCE.glob("tables/*"):
        assert (rebuilt / "tables" / table.name).read_bytes() == table.read_bytes()
    assert "not replicated" in (rebuilt / "site" / "run.html").read_text("utf-8")
    assert (rebuilt / "site/files/article.pdf").exists()
    fmsg("init", "mine")
    assert len(list(home.glob("mine/*.ipynb"))) == len(list(NOTEBOOKS.glob("*.ipynb")))
    assert "objective" in fmsg("solve", "mine/samples/camping.xlsx", "--solver", "greedy")


@pytest.mark.slow
def test_the_examples_in_the_docs_work(tmp_path):
    for example in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"), re.S
    ):
        exec(example, {})
    kinds = []
    for table in re.findall(r"```csv\n(.*?)```", (ROOT / "docs/files.md").read_text("utf-8"), re.S):
        (tmp_path / "example.csv").write_text(table, "utf-8")
        kinds.append(read(tmp_path / "example.csv").kind)
    assert kinds == ["knapsack", "cells", "layout", "layout"]
