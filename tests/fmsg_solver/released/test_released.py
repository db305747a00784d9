"""What people copied from a release, or stored with it, still works."""

import re
import subprocess
import sys

import nbformat
import pytest
from conftest import RELEASES, from_release
from nbformat.v4 import new_code_cell

from fmsg.solvers import SOLVERS
from fmsg.study import ledger

SETTINGS = new_code_cell(
    "profile = None\nout = None\njobs = None", metadata={"tags": ["parameters"]}
)


@pytest.mark.releases
@pytest.mark.parametrize("release", RELEASES)
def test_a_releases_notebooks_and_assignments_still_run(release, tmp_path, cli):
    """Each has a fresh interpreter. The assignments have solutions, so each check must pass."""
    folder = from_release(release, "notebooks", tmp_path)
    for source in folder.glob("exercises/source/*/*.ipynb"):
        assignment = nbformat.read(source, 4)
        assignment.cells.insert(0, SETTINGS)
        nbformat.write(assignment, folder / f"9{source.parent.name}.ipynb")
    count = len(list(folder.glob("*.ipynb")))
    options = "--profile", "tiny", "--jobs", 1, "--notebooks", folder, "--out", tmp_path / "out"
    done = cli("reproduce", *options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"{count} of {count} notebooks ran" in done.stdout and count >= 18 + 6


@pytest.mark.slow
def test_an_old_import_changes_no_live_module():
    code = """
import sys
from importlib import import_module
from fmsg_solver.released.modules import MOVED

for new in MOVED.values():
    import_module(new)
live = {name: dict(vars(module)) for name, module in sys.modules.items() if name.startswith("fmsg")}
for old in MOVED:
    import_module(old)
for name, names in live.items():
    assert all(vars(sys.modules[name])[key] is value for key, value in names.items()), name
"""
    subprocess.run([sys.executable, "-c", code], check=True)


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
    assert ("scip", "model") in older and all(SOLVERS[s].revision_on(kind) > 1 for s, kind in older)
    assert int(re.search(r"(\d+) records against their instances", done.stdout)[1]) > 900


@pytest.mark.kernel
def test_a_released_run_is_kept_whole_when_its_folder_is_used_again(tmp_path, cli):
    """`make reproduce` writes where it wrote before the upgrade. The records still save solving."""
    folder = from_release("f05506e", "reports/reference", tmp_path)
    files = ledger.read(folder)["files"]
    record = next(name for name in files if name.startswith("records/"))
    (folder / "tables" / "mine.tex").write_text("mine", "utf-8")
    done = cli("reproduce", "--profile", "tiny", "--only", "index", "--out", folder)
    (kept,) = folder.glob("earlier-*")
    assert done.returncode == 0 and kept.name in done.stdout
    assert ledger.read(kept)["files"] == files and ledger.damage(kept) == {}
    assert ledger.checksum((folder / record).read_bytes()) == files[record]
    assert (folder / "tables" / "mine.tex").exists() and not (folder / "tables/claims.csv").exists()


@pytest.mark.slow
def test_the_third_releases_run_still_opens(tmp_path, monkeypatch, cli):
    """Its site was not signed, so a page that is replaced gets a copy."""
    monkeypatch.delenv("FMSG_INSTANCES", raising=False)
    folder = from_release("f1ea0ab4", "reports/reference", tmp_path)
    (folder / "site").mkdir()
    (folder / "site" / "index.html").write_text("as it was", "utf-8")
    assert cli("report", folder).returncode == 0
    assert [path.read_text("utf-8") for path in folder.glob("kept/site/*")] == ["as it was"]
    done = cli("verify", folder)
    assert done.returncode == 0 and "OLDER" not in done.stdout, done.stdout
