"""What people copied from a release, or stored with it, still works."""

import re

import nbformat
import pytest
from conftest import RELEASES, from_release
from nbformat.v4 import new_code_cell, new_notebook

from fmsg.solvers import revision_on
from fmsg.study import manifest
from fmsg.study.kernel import FORGET_ALL_NAMES

PARAMETERS = new_code_cell("profile = None\nout = None", metadata={"tags": ["parameters"]})


@pytest.mark.kernel
def test_the_released_notebooks_and_assignments_still_run(tmp_path, cli):
    """Each begins with no names. The assignments have their solutions, so each check must pass."""
    cells = [PARAMETERS]
    for release in RELEASES:
        folder = from_release(release, "notebooks", tmp_path / release)
        sources = [*sorted(folder.glob("*.ipynb")), *folder.glob("exercises/source/*/*.ipynb")]
        assert len(sources) == 18 + 6
        for source in sources:
            cells.append(new_code_cell(f"{FORGET_ALL_NAMES}\n# {source.relative_to(tmp_path)}"))
            for cell in nbformat.read(source, 4).cells:
                cells += [new_code_cell(cell.source)] * (cell.cell_type == "code")
                if "parameters" in cell.metadata.get("tags", []):
                    cells.append(new_code_cell("profile, out, jobs = 'tiny', 'run', 1"))
    nbformat.write(new_notebook(cells=cells), tmp_path / "00_all.ipynb")
    done = cli("reproduce", "--profile", "tiny", "--notebooks", tmp_path, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_the_first_releases_run_still_opens(tmp_path, cli):
    """Users keep such folders. Their tables are older, and not damaged."""
    folder = from_release("91f2350", "reports/reference", tmp_path)
    done = cli("verify", folder)
    assert done.returncode == 0, done.stdout
    assert "made by older rules" in done.stdout and "DISAGREES" not in done.stdout
    assert int(re.search(r"(\d+) records against their instances", done.stdout)[1]) > 1000
    assert cli("report", folder, "--out", tmp_path / "out").returncode == 0
    page = (tmp_path / "out/site/run.html").read_text("utf-8")
    assert "older rules" in page and page.count("<td>not replicated</td>") == 5
    table = "tables/claims.csv"
    assert (tmp_path / "out" / table).read_bytes() == (folder / table).read_bytes()


@pytest.mark.slow
def test_the_second_releases_run_still_opens(tmp_path, monkeypatch, cli):
    """Its records count as revision 1, so only a solver with a higher one has to run again."""
    monkeypatch.delenv("FMSG_INSTANCES", raising=False)  # reading the models takes long
    done = cli("verify", from_release("f05506e", "reports/reference", tmp_path))
    assert done.returncode == 0, done.stdout
    older = set(re.findall(r"records of (\S+) on (\w+) .* older code", done.stdout))
    assert ("scip", "model") in older and all(revision_on(*pair) > 1 for pair in older)
    assert int(re.search(r"(\d+) records against their instances", done.stdout)[1]) > 900


@pytest.mark.kernel
def test_a_released_run_is_kept_whole_when_its_folder_is_used_again(tmp_path, cli):
    """`make reproduce` writes where it wrote before the upgrade. The records still save solving."""
    folder = from_release("f05506e", "reports/reference", tmp_path)
    files = manifest.read(folder)["files"]
    record = next(name for name in files if name.startswith("records/"))
    done = cli("reproduce", "--profile", "tiny", "--only", "index", "--out", folder)
    (kept,) = folder.glob("earlier-*")
    assert done.returncode == 0 and kept.name in done.stdout
    assert all(manifest.checksum(kept / name) == checksum for name, checksum in files.items())
    assert manifest.checksum(folder / record) == files[record]
