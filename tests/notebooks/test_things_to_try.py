"""Each notebook ends with edits for the reader to make. Here we make them.

An edit reads "change `old` to `new`", and a comment "then:" holds what it promises. The names from
before the edit are in `before`. Only the cells tagged parameters, setup, model and try are run.

Another processor acts on a local solver like another seed, so a promise must hold whatever the
seeds are. After you write one, run this file with `--seeds 40`.
"""

import os
import re

import nbformat
import pytest

from fmsg.run import Run
from fmsg.solvers import PAPER_METHOD
from fmsg.study.paths import NOTEBOOKS
from fmsg.subsolvers.relaxed import LocalSubsolver

EDIT = re.compile(r"[Cc]hange `(.+?)` to `(.+?)`.*<!-- then: (.+?) -->")
NEEDED = {"parameters", "setup", "model", "try"}
TRYING = [
    path for path in sorted(NOTEBOOKS.glob("*.ipynb")) if "<!-- then:" in path.read_text("utf-8")
]


def run(cells, out):
    """The names that the cells define."""
    names = {}
    for tags, source in cells:
        exec(source, names)
        if "parameters" in tags:
            names.update(profile="tiny", out=out, jobs=1)
    return names


def shift_every_seed(shift, monkeypatch):
    """The paper's method is seeded in step 3, which some notebooks build themselves."""
    begin_run, begin_step3 = Run.__init__, LocalSubsolver.__init__

    def shifted_run(run, *settings, **named):
        begin_run(run, *settings, **named)
        run.seed += 0 if run.solver in PAPER_METHOD else shift

    def shifted_step3(step3, program, p, seed, remaining):
        begin_step3(step3, program, p, seed + shift, remaining)

    monkeypatch.setattr(Run, "__init__", shifted_run)
    monkeypatch.setattr(LocalSubsolver, "__init__", shifted_step3)


@pytest.mark.slow
@pytest.mark.parametrize("path", TRYING, ids=lambda path: path.stem)
def test_each_edit_shows_what_it_promises(path, other_seed, tmp_path, monkeypatch):
    """The promise must not hold before the edit. On stand-ins, an edit need only run."""
    monkeypatch.syspath_prepend(NOTEBOOKS)
    shift_every_seed(100 * other_seed, monkeypatch)
    *cells, last = nbformat.read(path, 4).cells
    cells = [(tags, c.source) for c in cells if NEEDED & (tags := {*c.metadata.get("tags", [])})]
    edits, before = EDIT.findall(last.source), run(cells, tmp_path)
    before["before"] = before
    assert len(edits) == last.source.count("\n- ") > 0 and "second" in last.source
    uses_downloads = any(re.search(r"paper\.(knapsacks|layouts)\(", source) for _, source in cells)
    broken = []
    for old, new, promise in edits:
        (at,) = [i for i, (tags, source) in enumerate(cells) if "try" in tags and old in source]
        assert cells[at][1].count(old) == 1
        after = dict(before)  # as in a reader's kernel, where every cell has run
        exec(cells[at][1].replace(old, new), after)
        if os.environ.get("FMSG_INSTANCES") or not uses_downloads:
            broken += [f"not after {new}"] * (not eval(promise, after))
            broken += [f"already before {new}"] * bool(eval(promise, before))
    assert not broken, "; ".join(broken)


def test_every_study_has_something_to_try():
    untried = {path.stem for path in NOTEBOOKS.glob("*.ipynb")} - {path.stem for path in TRYING}
    assert untried == {"00_index"}
