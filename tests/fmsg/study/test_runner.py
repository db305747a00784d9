import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import nbformat
import psutil
import pytest
from conftest import command, in_new_process, is_alive, own_notebooks, stamps, wait_until
from nbformat.v4 import new_code_cell, new_notebook

from fmsg.study import paths
from fmsg.study.verify import verify

pytestmark = [pytest.mark.kernel, pytest.mark.usefixtures("small_site")]
posix_only = pytest.mark.skipif(os.name != "posix", reason="signals and limits")

# Three short solves, and then a baseline that goes on while a file named "slow" exists.
SOLVES = """
from pathlib import Path
import fmsg
from fmsg.study.archive import Archive
from fmsg.study.records import Task

bag, layout = fmsg.load("generated-knapsack-15x50-1"), fmsg.load("generated-layout-9x5-1")
tasks = [Task(bag, "greedy", seed=seed) for seed in range(3)]
tasks.append(Task(layout if Path("slow").exists() else bag, "bonmin-bb", time_limit=600))
Archive(Path(out)).complete("mine", tasks, jobs=1)
"""


def test_every_notebook_runs_from_any_directory(tmp_path):
    out = tmp_path / "çıktı klasörü"
    arguments = "--profile", "tiny", "--out", out.name, "--jobs", 2
    done = in_new_process("reproduce", *arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.splitlines()[-1] == f"Report: {out / 'site' / 'index.html'}"
    for number in range(1, 11):
        assert {p.suffix for p in out.glob(f"tables/table{number}.*")} == {".csv", ".md", ".tex"}
    for source in paths.NOTEBOOKS.glob("*.ipynb"):
        page = (out / "site" / f"{source.stem}.html").read_text("utf-8")
        assert not re.search(r'(src|<link[^>]*href)="(https?:)?//', page)
        assert all((out / "site" / link).exists() for link in re.findall(r'"(\w+\.html)"', page))
        executed = (out / "notebooks" / source.name).read_text("utf-8")
        assert not any(str(folder) in executed for folder in (tmp_path, paths.ROOT, Path.home()))
    assert "<math" in (out / "site" / "01_table1_algorithm.html").read_text("utf-8")
    about = (out / "site" / "run.html").read_text("utf-8")
    assert "verdicts of the committed reference run" in about and ">table3_gams<" in about
    assert not (out / "tables" / "claims.csv").exists()
    assert verify(out).disagreements == []


def test_a_failing_notebook_is_named_and_the_rest_go_on(tmp_path, cli):
    dies = "import os; os._exit(1)"
    done = cli(*own_notebooks(tmp_path, raises="1 / 0", dies=dies, fine="print('reached')"))
    assert done.returncode == 1
    assert "Failed: 00_raises, 01_dies." in done.stdout and "ZeroDivisionError" in done.stdout
    last = nbformat.read(tmp_path / "notebooks" / "02_fine.ipynb", 4).cells[-1]
    assert last.outputs[0].text == "reached\n"
    assert [text.split(":")[0] for text in verify(tmp_path).disagreements] == [
        "notebooks/00_raises.ipynb",
        "notebooks/01_dies.ipynb",
    ]
    (tmp_path / "00_raises.ipynb").unlink()
    (tmp_path / "notebooks" / "00_raises.ipynb").unlink()
    own_notebooks(tmp_path, other="", dies="")
    assert cli("reproduce", "--notebooks", tmp_path, "--out", tmp_path).returncode == 0
    assert verify(tmp_path).disagreements == []


def test_a_users_modules_notes_comments_and_style_change_nothing(tmp_path, cli, monkeypatch):
    """Table 3's notebook starts workers, and a rival a process of its own, in that folder too."""
    cli("init", mine := tmp_path / "mine")
    arguments = "reproduce", "--profile", "tiny", "--jobs", 2, "--notebooks", mine
    assert cli(*arguments, "--only", "1", "--out", tmp_path / "usual").returncode == 0
    for module in ("random", "numbers", "pandas", "casadi"):
        (mine / f"{module}.py").write_text("raise SystemExit", "utf-8")
    (mine / "matplotlibrc").write_text(
        "axes.facecolor: k\nxtick.color: r\nsavefig.facecolor: k", "utf-8"
    )
    nbformat.write(new_notebook(cells=[new_code_cell("1 / 0")]), mine / "1 (notes).ipynb")
    first = mine / "01_table1_algorithm.ipynb"
    commented = first.read_bytes().replace(b"has ten seeds", b"or profile=full")
    first.write_bytes(commented.replace(b"\n", b"\r\n"))
    done = cli(*arguments, "--only", "1", "table3", "--out", tmp_path / "odd")
    assert done.returncode == 0 and "1 (notes).ipynb has no cell" in done.stdout, done.stdout
    figures = [(tmp_path / run / "figures/example.png").read_bytes() for run in ("usual", "odd")]
    assert figures[0] == figures[1]


@posix_only
@pytest.mark.parametrize(("hard", "lanes"), [(4096, 12), (256, 3)])
def test_a_macs_limit_on_open_files_is_raised_or_else_kept(hard, lanes):
    code = f"""
import resource
from fmsg.study import executor, lanes
resource.setrlimit(resource.RLIMIT_NOFILE, (256, {hard}))
count = executor.room_for(12, lanes.FILES_PER_KERNEL)
print(count, len([open(lanes.__file__) for _ in range(count * 40)]))
"""
    said = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert said.split() == [str(lanes), str(lanes * 40)]


def test_a_notebook_works_in_its_own_folder_and_writes_into_the_runs(tmp_path, cli):
    """People keep data and modules beside a notebook, and share the stored copy."""
    mine, out = tmp_path / "mine", tmp_path / "çıktı klasörü"
    mine.mkdir()
    (mine / "demand.txt").write_text("41", "utf-8")
    (mine / "extra.py").write_text("ONE = 1", "utf-8")
    source = """
import extra
from fmsg.study.notebook import Study

answer = Study(profile, out).archive.folder / "answer.txt"
answer.write_text(str(int(open("demand.txt").read()) + extra.ONE))
print(answer)
"""
    own_notebooks(mine, beside=source)
    done = cli("reproduce", "--notebooks", "mine", "--out", out.name, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert (out / "answer.txt").read_text("utf-8") == "42"
    stored = (out / "notebooks" / "00_beside.ipynb").read_text("utf-8")
    assert tmp_path.name not in stored and "answer.txt" in stored


@posix_only
@pytest.mark.parametrize("by", ["SIGKILL", "SIGINT"])
def test_a_stopped_run_leaves_no_process_and_resumes(by, tmp_path, cli):
    arguments = own_notebooks(tmp_path, solves=SOLVES)
    (tmp_path / "slow").touch()
    # A shell's background job ignores SIGINT, and the command would inherit that from the tests.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    run = psutil.Popen(command(*arguments), stdout=subprocess.PIPE, text=True, preexec_fn=listen)

    def is_solving():
        with suppress(psutil.Error):
            return any("fmsg.baselines" in " ".join(p.cmdline()) for p in run.children(True))

    wait_until(lambda: len(stamps(tmp_path)) == 3 and is_solving())
    family, finished = run.children(recursive=True), stamps(tmp_path)
    run.send_signal(getattr(signal, by))
    assert "FAILED" not in run.communicate(timeout=60)[0]
    wait_until(lambda: not any(map(is_alive, family)))
    (tmp_path / "slow").unlink()
    assert cli(*arguments).returncode == 0
    assert len(stamps(tmp_path)) == 4 and finished.items() <= stamps(tmp_path).items()


def test_two_runs_share_a_folder(tmp_path):
    arguments = command(*own_notebooks(tmp_path, solves=SOLVES))
    runs = [subprocess.Popen(arguments, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    findings = verify(tmp_path)
    assert findings.disagreements == [] and findings.checked["records against their instances"] == 4


def test_the_reference_is_never_overwritten(cli):
    done = cli("reproduce", "--only", "index", "--out", paths.REFERENCE)
    assert done.returncode == 2 and "never overwritten" in done.stderr
