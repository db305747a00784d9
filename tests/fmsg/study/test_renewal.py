"""`fmsg renew`, in a small copy of the project whose reference was made on another machine."""

import json
import shutil

import nbformat
import pytest
from conftest import in_new_process, own_notebooks

from fmsg.study import ledger, paths
from fmsg.study.archive import Archive

pytestmark = pytest.mark.kernel

SOURCE = """
from fmsg.study import paper
from fmsg.study.notebook import Study
from fmsg.study.tasks import task

case = paper.plants()[0]
Study(profile, out, jobs=1).solve("table8", [task(case, "random", seed) for seed in {seeds}])
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    for part in ("fmsg", "fmsg_solver", "data", "article"):
        shutil.copytree(paths.ROOT / part, tmp_path / part)
    (tmp_path / "notebooks").mkdir()
    shutil.copy(paths.NOTEBOOKS / "glossary.md", tmp_path / "notebooks")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    reference = tmp_path / "reports" / "reference"
    exec(SOURCE.format(seeds=[0, 1]), {"profile": "full", "out": reference})
    elsewhere = {"machine": "another", "solver_version": "numpy 1"}
    records = {f"records/{p.name}": json.loads(p.read_bytes()) for p in reference.glob("records/*")}
    ledger.store(reference, {name: json.dumps(r | elsewhere) for name, r in records.items()})
    return tmp_path


def renew(project, source, *options):
    own_notebooks(project / "notebooks", mine=source)
    done = in_new_process("renew", *options, cwd=project)
    runs = Archive(project / "reports" / "reference").runs("table8")
    return done, dict(zip(runs.seed, runs.machine == "another", strict=True))


def test_it_solves_only_what_is_new_and_drops_what_is_unused(project):
    reference = project / "reports" / "reference"
    (reference / "figures").mkdir()
    (reference / "figures" / "mine.png").write_bytes(b"mine")
    done, is_stored = renew(project, SOURCE.format(seeds=[1, 2]))
    assert done.returncode == 0, done.stdout + done.stderr
    assert is_stored == {1: True, 2: False} and "span several machines" in done.stdout
    assert len(list(reference.glob("records/*"))) == 2 and (reference / "figures/mine.png").exists()
    assert nbformat.read(reference / "notebooks/00_mine.ipynb", 4).cells[-1].outputs
    assert in_new_process("verify", reference, cwd=project).returncode == 0
    assert renew(project, SOURCE.format(seeds=[1, 2]), "--here", "table8")[1] == {
        1: False,
        2: False,
    }


def test_a_failure_leaves_the_reference_as_it_was(project):
    done, is_stored = renew(project, SOURCE.format(seeds=[2]) + "1 / 0")
    assert done.returncode == 1 and "00_mine failed" in done.stdout
    assert is_stored == {0: True, 1: True}
