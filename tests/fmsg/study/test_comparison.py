"""`fmsg.compare` and `fmsg compare`, on a reader's own parts."""

import dataclasses
import os
import re
import subprocess
import sys
import threading
import time

import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import cluster, stamps
from own_parts import Cut, guess, persist

import fmsg
from fmsg.study import guard
from fmsg.study.paths import ROOT
from fmsg.study.verify import verify

pytestmark = pytest.mark.slow
CUTS = [Cut(seed) for seed in range(6)]


def test_a_maximised_problem_is_ranked_rightly():
    found = fmsg.compare(CUTS, [guess, persist], seeds=2, jobs=2)
    assert found.summary.solver.tolist() == ["persist", "guess"]
    assert found.pairs.iloc[0].tolist() == ["persist", "guess", 6, 0, 0, "0.031", "yes"]
    runs = found.runs
    assert len(runs) == 24 and runs.instance.nunique() == 6
    best = runs.groupby("instance").objective.transform("max")
    assert runs.gap.tolist() == pytest.approx((100 * (best - runs.objective) / best).tolist())


def test_each_failure_costs_its_own_row(monkeypatch):
    lock = threading.Lock()

    def raises(run):
        return {}["missing"]

    def cheats(run):
        run.problem.w *= 2
        guess(run)

    failing = {
        "It raised KeyError in raises, line": raises,
        "ended with status 3": fmsg.Solver("dies", lambda run: os._exit(3)),
        "raised SystemExit": fmsg.Solver("exits", lambda run: sys.exit()),
        "overran its time limit, at 1": fmsg.Solver("late", lambda run: time.sleep(1.3)),
        "overran its time limit, at 3": fmsg.Solver("hangs", lambda run: time.sleep(600)),
        "Its answer is wrong: constraint": fmsg.Solver("all", lambda run: {"x": [1] * 12}),
        "Its answer is wrong: the objective": cheats,
        "cannot be sent": fmsg.Solver("locked", lambda run: lock.locked()),
        "greedy solves knapsack": "greedy",
    }
    monkeypatch.setattr(guard, "KILL_SECONDS", 3)
    found = fmsg.compare(Cut(1), [*failing.values(), guess], seeds=1, time_limit=0.1, jobs=1)
    *failed, fine = found.runs.itertuples()
    for cause, run in zip(failing, failed, strict=True):
        assert run.status == "error" and pd.isna(run.objective), run
        assert cause.split(", at")[0] in run.message and run.message in str(found)
    assert (fine.status, fine.gap) == ("feasible", 0)


def test_an_answer_that_comes_late_is_marked():
    def late(run):
        time.sleep(0.3)
        guess(run)

    assert "well after the time limit" in str(fmsg.compare(Cut(1), late, 1, 0.1, jobs=1))


def test_instances_without_a_program_share_no_record():
    @dataclasses.dataclass(frozen=True)
    class Lookup(fmsg.Instance):
        name: str

        def evaluate(self, solution):
            return {"a": 8, "b": 60}[self.name]

    runs = fmsg.compare([Lookup("a"), Lookup("b")], lambda run: run.offer([1]), 1, jobs=1).runs
    assert runs.objective.tolist() == [8, 60]


def test_a_false_proof_is_named():
    def boasts(run):
        guess(run)
        return run.result("completed", bound=run.objective)

    found = fmsg.compare(Cut(1), [boasts, persist], seeds=1, jobs=1)
    assert "optimal" not in set(found.runs.status) and "claims an optimum" in str(found)


def test_only_a_part_with_a_revision_is_resumed(tmp_path):
    def solved_again(revision):
        before = stamps(tmp_path)
        solvers = [fmsg.Solver("a/b: c", guess, revision), persist, "fmsg-lbfgsb"]
        fmsg.compare(Cut(1), solvers, seeds=1, jobs=1, out=tmp_path)
        return {name[:4] for name, stamp in stamps(tmp_path).items() if before.get(name) != stamp}

    assert solved_again(1) == {"a_b_", "pers", "fmsg"}
    assert solved_again(1) == {"pers"}
    assert solved_again(2) == {"a_b_", "pers"}
    findings = verify(tmp_path)
    assert findings.disagreements == findings.older == findings.lacking == []


def test_names_stay_text_in_every_format(tmp_path):
    cut = Cut(1)
    cut.name = "=1+1 <b>"
    found = fmsg.compare(cut, [fmsg.Solver("_50% $x^$", guess), persist], 1, jobs=1, out=tmp_path)
    assert "<b>" not in found._repr_html_()
    assert "\n'=1+1" in (tmp_path / "tables/compared_gaps.csv").read_text("utf-8")
    assert r"\_50\% \$x" in (tmp_path / "tables/compared_gaps.tex").read_text("utf-8")
    (legend,) = found.plot().legends
    assert len({(line.get_linestyle(), line.get_marker()) for line in legend.get_lines()}) == 2


def model(gains):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), domain=pyo.Binary)
    m.two = pyo.Constraint(rule=lambda m: sum(m.x.values()) == 2)
    m.z = pyo.Objective(expr=sum(g * m.x[j] for j, g in enumerate(gains)), sense=pyo.maximize)
    return m


def test_pyomo_models_are_told_apart_and_left_unchanged():
    models = [model([1, 2, 3, 4]), model([1, 2, 3, 5])]
    worst = fmsg.Solver("worst", lambda run: run.offer([1, 1, 0, 0]))
    runs = fmsg.compare(models, ["scip", worst], seeds=1, jobs=2).runs
    assert runs.objective.tolist() == [7, 3, 8, 3]
    assert runs.gap.tolist() == pytest.approx([0, 400 / 7, 0, 62.5])
    assert models[0].x[0].value is None


def test_a_namesake_of_a_known_instance_does_not_get_its_best_value():
    bag = fmsg.load("generated-knapsack-9x50-1")
    bag.name = "jeu_100_25_1"
    runs = fmsg.compare(bag, "greedy", seeds=1, jobs=1).runs
    assert (runs.instance[0], runs.gap[0], bag.name) == ("jeu_100_25_1 (own)", 0, "jeu_100_25_1")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((CUTS, [lambda run: 1, lambda run: 2]), "2 solvers are called lambda"),
        ((CUTS, []), "no solvers"),
        ((CUTS, "minos"), "unknown solver"),
        ((["nothing"], guess), "no instance of that name"),
        ((CUTS, guess, [1, 2]), "seeds must be a whole number"),
        ((CUTS, guess, 1, -1), "time limit"),
    ],
)
def test_a_wrong_argument_is_named(arguments, cause):
    with pytest.raises(fmsg.InputError, match=cause):
        fmsg.compare(*arguments)


def test_own_parts_run_on_workers_that_lack_their_file():
    """The cluster's processes cannot import own_parts. The step size is as if from a cell."""
    solvers = [persist, fmsg.method("m", step_size=lambda *_: 0.5), "fmsg-lbfgsb"]
    with cluster() as (address, _):
        there = fmsg.compare(CUTS[:2], solvers, seeds=1, scheduler=address).runs
    here = fmsg.compare(CUTS[:2], solvers, seeds=1, jobs=1).runs
    assert "error" not in set(there.status) and there.solution.equals(here.solution)


def test_the_manuals_program_and_command_work_outside_the_checkout(tmp_path, cli, monkeypatch):
    page = (ROOT / "docs/parts.md").read_text("utf-8")
    *parts, program = re.findall(r"```python\n(.*?)```", page, re.S)
    (tmp_path / "mine.py").write_text("\n\n".join(parts), "utf-8")
    (tmp_path / "program.py").write_text(program, "utf-8")
    said = subprocess.check_output([sys.executable, "program.py"], cwd=tmp_path, encoding="utf-8")
    assert "sign test" in said and "It raised" not in said, said
    assert not re.search(r"half steps +0 of 6", said), said
    monkeypatch.setattr(sys, "path", [*sys.path])
    (command,) = re.findall(r"```sh\nfmsg (compare .*)\n", page)
    done = cli(*command.split(), cwd=tmp_path)
    assert done.returncode == 0 and "It raised" not in done.stdout, done.stdout + done.stderr
    assert (tmp_path / "results/figures/compared_profile.png").exists()


def test_the_command_says_in_one_line_what_it_left_out_of_a_file(tmp_path, cli):
    (tmp_path / "bag.csv").write_text(
        "item,weight,profit,owner\nTent,2,30,Al\ncapacity,3\n", "utf-8"
    )
    done = cli("compare", "bag.csv", "--solvers", "greedy", "--out", "results", cwd=tmp_path)
    assert done.returncode == 0 and "Warning" not in done.stderr
    assert re.search(r"(?m)^fmsg: bag.csv.*'owner'", done.stderr), done.stderr
