import os
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest
from conftest import (
    COUENNE,
    by_hand,
    enumerated_optimum,
    is_alive,
    needs_couenne,
    needs_instances,
    wait_until,
)

import fmsg
from fmsg.baselines import apart, bonmin, couenne, find_couenne, process
from fmsg.baselines.exact import layout as exact_layout
from fmsg.run import Run
from fmsg.solvers import NONCONVEX
from fmsg.study.catalogue import entries
from fmsg.study.records import Task, perform
from fmsg_solver.modelling.box import random_start
from fmsg_solver.modelling.translate import translate

SMALL = ["generated-knapsack-10x60-1", "generated-cells-3x4x6-2", "generated-layout-3x3-3"]
RECORDED = Path(__file__).parent / "couenne"
posix_only = pytest.mark.skipif(os.name != "posix", reason="the false Couenne is a script")


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("solver", ["scip", COUENNE, "exact"])
def test_global_solvers_prove_the_enumerated_optimum(solver, name):
    """A wrong variable order or sign in an adapter would show here."""
    instance = fmsg.load(name)
    result = fmsg.solve(instance, solver, time_limit=60)
    assert (result.status, result.objective) == ("optimal", enumerated_optimum(instance))


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("solver", ["bonmin-oa", "bonmin-bb", "fmsg-lbfgsb", "fmsg-ipopt"])
def test_local_solvers_are_checked_and_prove_nothing(solver, name):
    """Bonmin says SUCCESS for points that are not optimal. B-OA also drops a row's constant."""
    instance = fmsg.load(name)
    result = fmsg.solve(instance, solver, time_limit=20)
    assert result.status == "feasible"
    assert result.objective == by_hand(instance, result.solution)
    assert result.objective != 0 or solver.startswith("fmsg")
    assert instance.sign * result.objective >= instance.sign * enumerated_optimum(instance)


@pytest.mark.parametrize("solver", NONCONVEX)
def test_bonmin_accepts_its_nonconvex_options(solver):
    """It refuses an unknown option or a value out of range, and a gap replaces one of them."""
    instance = fmsg.load("generated-knapsack-6x75-1")
    for gap in (0, 0.01):
        assert fmsg.solve(instance, solver, gap=gap).objective == enumerated_optimum(instance)


@pytest.mark.parametrize("side", [-1, 1])
def test_bonmin_starts_from_the_models_values(side):
    """Each well of this function holds a local solver that starts in it."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=2.1 * side)
    model.n = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.cost = pyo.Objective(expr=(model.x**2 - 4) ** 2 + model.n)
    fmsg.solve(model, "bonmin-bb")
    assert model.x.value == pytest.approx(2 * side, abs=1e-4)


def test_the_seed_fixes_bonmins_start_and_order(tmp_path, monkeypatch):
    """A start at 0 in one order would hide the spread of its results."""
    instance = fmsg.load(SMALL[1])

    monkeypatch.setattr(bonmin, "solve_apart", lambda run, _, write: write(run.problem, tmp_path))

    def written(seed):
        order, _, (program, _) = bonmin.solve(Run(instance, "bonmin-bb", seed), "B-BB", False)
        return order, program.start.tolist()

    assert written(1) == written(1)
    assert all(one != other for one, other in zip(written(1), written(2), strict=True))


@pytest.mark.parametrize("name", [*SMALL, "bakery.csv", "workshop.csv"])
def test_bonmin_gets_the_model_that_the_others_get(name):
    """It is spared the way through Pyomo, so each coefficient must be the Pyomo model's."""
    instance = fmsg.load(name)
    ours, order = instance.shuffled(np.random.default_rng(0))
    variables = instance.variables(model := instance.model())
    theirs = translate(model, [variables[j] for j in order])
    for part in ("constant", "linear", "b", "equality"):
        assert np.array_equal(getattr(ours, part), getattr(theirs, part))
    assert (ours.Q != theirs.Q).nnz == (ours.A != theirs.A).nnz == 0


def test_a_solve_leaves_nothing_behind_for_the_next():
    """Solves share a server, which must outlive neither its use nor a kill in a wrong state."""
    instance = fmsg.load(SMALL[1])
    first = fmsg.solve(instance, "bonmin-bb", seed=1)
    fmsg.solve(instance, "bonmin-oa", seed=2)
    assert fmsg.solve(instance, "bonmin-bb", seed=1).solution == first.solution
    for server in apart._idle.values():
        server.kill()
        server.wait()
    assert fmsg.solve(instance, "bonmin-bb", seed=1).solution == first.solution


def test_a_random_start_is_finite_and_within_any_bounds():
    """There is no uniform point of an unbounded range."""
    lower, upper = np.array([[-np.inf, 5, -np.inf, 0], [np.inf, np.inf, -7, 1]])
    box, given = SimpleNamespace(lower=lower, upper=upper), np.array([np.nan] * 3 + [3])
    start = random_start(box, given, np.random.default_rng(0))
    assert np.all(np.isfinite(start) & (lower <= start) & (start <= upper))


def test_outer_approximation_hands_over_the_best_plan_in_its_log(tmp_path):
    """Stopped by its limit, Bonmin itself returns nothing."""
    log = tmp_path / "solver.log"
    result = fmsg.solve(fmsg.load("generated-layout-6x4-0"), "bonmin-oa", time_limit=1, log=log)
    best = min(claim.objective for claim in process.announced(log.read_text(encoding="utf-8")))
    assert (result.stop, result.message) == ("time_limit", "")
    assert result.objective == pytest.approx(best, rel=1e-5)


def test_bonmin_saves_a_solution_on_a_large_bound(monkeypatch):
    """Ipopt ends just past such a bound, and only a saved solution outlives B-OA's limit."""
    model = pyo.ConcreteModel()
    model.x, model.b = pyo.Var(bounds=(0, 1e5)), pyo.Var(domain=pyo.Binary)
    model.room = pyo.Constraint(expr=model.x + 3 * model.b <= 5e4)
    model.cost = pyo.Objective(expr=(model.b - 0.7) ** 2 - model.x)
    supervise = process._supervise

    def forgetful(*arguments):
        return process.Answer(supervise(*arguments).stop)

    monkeypatch.setattr(process, "_supervise", forgetful)
    assert fmsg.solve(model, "bonmin-oa").objective == pytest.approx(0.49 - 5e4, abs=0.01)


@pytest.mark.parametrize("solver", ["scip", "bonmin-oa", "bonmin-bb"])
def test_incumbent_survives_a_kill(solver, monkeypatch):
    """Windows cannot interrupt a solver, so there a backstop or Ctrl-C kills it."""

    def until_it_has_one(function, folder, must_stop):
        return apart.run_apart(
            function, folder, lambda: must_stop() or (folder / "incumbent").exists()
        )

    monkeypatch.setattr(process, "run_apart", until_it_has_one)
    monkeypatch.setattr(psutil.Process, "send_signal", lambda self, _: self.kill())
    name = "generated-knapsack-60x50-2" if solver == "scip" else "generated-layout-5x3-0"
    result = fmsg.solve(fmsg.load(name), solver, time_limit=60)
    assert (result.status, result.stop) == ("feasible", "backstop")


@pytest.mark.parametrize("solver", ["scip", COUENNE, "bonmin-bb"])
def test_free_variables_and_general_integers(solver):
    """The .nl format and SCIP each sort variables by their kind, and Bonmin's are shuffled."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var(bounds=(None, -2))
    model.n, model.b = pyo.Var(domain=pyo.Integers), pyo.Var(domain=pyo.Binary)
    gain = 7 - (model.x - 1.5) ** 2 - (model.n + 3.3) ** 2 + 2 * model.b + model.y
    model.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    result = fmsg.solve(model, solver, time_limit=20)
    assert (result.objective, result.message) == (pytest.approx(6.91), "")


def test_scip_says_unbounded():
    """It also returns a point, which would pass for an answer."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Integers, bounds=(None, 3))
    model.cost = pyo.Objective(expr=model.x)
    result = fmsg.solve(model, "scip")
    assert (result.status, result.objective) == ("unbounded", None) and "unbounded" in str(result)


@pytest.mark.parametrize("solver", ["scip", "bonmin-bb"])
@pytest.mark.slow
def test_incumbent_survives_the_time_limit(solver, tmp_path, capfd):
    """Pyomo's own timelimit would lose it. The log goes to its file and not to our output."""
    log = tmp_path / "solver.log"
    result = fmsg.solve(fmsg.load("generated-layout-6x4-0"), solver, time_limit=3, log=log)
    assert (result.status, result.stop) == ("feasible", "time_limit")
    assert log.stat().st_size > 0
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("solver", ["scip", COUENNE])
def test_a_loose_gap_is_not_called_optimal(solver):
    """Both solvers say "optimal" on reaching the gap that they were given."""
    result = fmsg.solve(fmsg.load("generated-knapsack-60x50-2"), solver, gap=0.5, time_limit=60)
    assert (result.status, result.stop) == ("feasible", "completed")
    assert result.bound > result.objective


@needs_couenne
def test_couenne_obeys_its_time_limit():
    """It ignores the option under Bonmin's prefix, and the backstop would then have to act."""
    assert (
        fmsg.solve(fmsg.load("generated-layout-6x4-0"), "couenne", time_limit=1).stop
        == "time_limit"
    )


def test_absent_couenne_says_how_to_get_it(monkeypatch):
    """Absence is a status, so that a table can show it."""
    monkeypatch.setenv("FMSG_COUENNE", "no-such-program")
    result = fmsg.solve(fmsg.load(SMALL[0]), "couenne")
    assert (result.status, result.objective) == ("unavailable", None)
    assert "no-such-program" in result.message
    monkeypatch.delenv("FMSG_COUENNE")
    assert "fmsg get-couenne" in find_couenne.why_absent()


@posix_only
@pytest.mark.parametrize(
    ("variable", "value", "folder"),
    [
        ("FMSG_COUENNE", "./couenne", "."),
        ("PATH", "tools", "tools"),
        ("IDAES_DATA", "data", "data/bin"),
        ("LOCALAPPDATA", "local", "local/idaes/bin"),
        ("HOME", "home", "home/.idaes/bin"),
        ("HOME", "home", "ampl"),
    ],
)
def test_couenne_is_found(variable, value, folder, tmp_path, monkeypatch):
    """Each way of installing it uses another folder."""
    for name in ("FMSG_COUENNE", "PATH", "IDAES_DATA", "LOCALAPPDATA", "HOME"):
        monkeypatch.setenv(name, "")
    monkeypatch.setenv(variable, value)
    monkeypatch.setitem(sys.modules, "ampl_module_coin", SimpleNamespace(bin_dir="ampl"))
    monkeypatch.chdir(tmp_path)
    program = tmp_path / folder / "couenne"
    program.parent.mkdir(parents=True, exist_ok=True)
    program.touch(0o755)
    assert find_couenne.executable() == str(program)


def test_a_wrong_path_to_couenne_is_named(tmp_path, monkeypatch):
    """A relative path is shown as it was understood."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FMSG_COUENNE", "./couenne")
    assert f"{tmp_path / 'couenne'}, which does not exist" in find_couenne.why_absent()


def false_couenne(tmp_path, monkeypatch, body):
    script = tmp_path / "couenne"
    script.write_text(f"#!{sys.executable}\nimport os, signal, time\n{body}\n", encoding="utf-8")
    script.chmod(0o755)
    monkeypatch.setenv("FMSG_COUENNE", str(script))


@posix_only
def test_a_crash_is_a_status(tmp_path, monkeypatch):
    """A notebook must outlive its solver."""
    false_couenne(tmp_path, monkeypatch, "os.kill(os.getpid(), signal.SIGKILL)")
    result = fmsg.solve(fmsg.load(SMALL[0]), "couenne")
    assert (result.status, result.stop) == ("error", "crashed")


@posix_only
@pytest.mark.slow
def test_backstop_ends_a_solver_that_ignores_everything(tmp_path, monkeypatch):
    """Limits in CPU time do not bind a solver that hangs."""
    pid = tmp_path / "pid"
    hang = f"open({str(pid)!r}, 'w').write(str(os.getpid()))\nsignal.signal(2, signal.SIG_IGN)"
    false_couenne(tmp_path, monkeypatch, f"{hang}\ntime.sleep(600)")
    monkeypatch.setattr(process, "SET_UP_SECONDS", 3)
    monkeypatch.setattr(apart, "GRACE_SECONDS", 0.2)
    assert fmsg.solve(fmsg.load(SMALL[0]), "couenne", time_limit=0.1).stop == "backstop"
    left = [p for p in psutil.process_iter() if p.pid == int(pid.read_bytes())]
    wait_until(lambda: not any(map(is_alive, left)), seconds=10)  # a kill takes a moment


@pytest.mark.slow
@pytest.mark.parametrize(("patience", "status"), [(600, "optimal"), (0.1, "error")])
def test_a_slow_start_is_not_the_solvers_time(patience, status, tmp_path, monkeypatch):
    """One that never comes is an error, which is tried again, and not a finding."""
    (tmp_path / "sitecustomize.py").write_text("import time; time.sleep(4)", "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(apart, "_idle", {})
    monkeypatch.setattr(apart, "GRACE_SECONDS", 0)
    monkeypatch.setattr(process, "SET_UP_SECONDS", 2)
    monkeypatch.setattr(process, "PATIENCE", patience)
    task = Task(fmsg.load("generated-knapsack-5x50-1"), "scip", time_limit=1)
    record, _ = perform(task)
    assert record["status"] == status and task.is_answered_by(record) == (status != "error")


def recorded(name):
    return [(RECORDED / f"{name}.{kind}").read_text(encoding="utf-8") for kind in ("log", "sol")]


def checked(answer, log=""):
    run = Run(fmsg.load(SMALL[0]), "couenne")
    return process._checked(run, answer, process.announced(log))


def test_recorded_couenne_output_is_understood():
    """These files are Couenne 0.5.8's own, on our models, so this runs without Couenne."""
    solved = checked(couenne.parse(*recorded("optimal")))
    assert (solved.status, solved.objective) == ("optimal", enumerated_optimum(fmsg.load(SMALL[0])))
    empty = couenne.parse(*recorded("limit_without_solution"))
    assert (empty.stop, empty.x) == ("time_limit", [])
    assert "can be wrong" in couenne.parse(*recorded("infeasible")).message


@posix_only
def test_couennes_false_optimum_is_rejected_with_its_cause(tmp_path, monkeypatch):
    """Out of time, it called an assignment of no department to any location optimal."""
    log, sol = recorded("false_optimum")
    replay = f"time.sleep(1)\nprint({log!r})\nopen('model.sol', 'w').write({sol!r})"
    false_couenne(tmp_path, monkeypatch, replay)
    result = fmsg.solve(fmsg.load("generated-layout-5x2-0"), "couenne", time_limit=0.05)
    assert (result.status, result.stop, result.bound) == ("no_solution", "time_limit", None)
    for cause in ("it had 1 s", "ran out in its set-up", "assigned exactly once"):
        assert cause in result.message
    assert "reports" not in result.message


def test_couenne_is_timed_by_its_first_announcement():
    """The later line for the same solution can come a minute after it."""
    log, sol = recorded("optimal")
    answer = couenne.parse(log, sol)
    answer.seconds = 60
    assert checked(answer, log).seconds_to_best == 0.029802


@pytest.mark.parametrize(
    "line",
    [
        "Couenne: new cutoff value -3.6400000000e+02 (0.03 seconds)",
        "OA0003I New best feasible of -364 found after 0.01 sec and",
        "Cbc0012I Integer solution of -364 found by DiveMIPFractional after 0 iterations",
    ],
)
def test_a_solution_that_only_the_log_has_is_reported(line):
    """Otherwise a table would say that the solver found nothing, or less than it did."""
    assert "364 but returned no such" in checked(process.Answer("backstop"), line).message
    assert "364 but returned a worse" in checked(process.Answer("", x=[0.0] * 10), line).message


def test_couennes_all_zero_solution_is_exposed():
    """All zeros is a feasible knapsack, so only the log shows that the answer was lost."""
    answer = couenne.parse(*recorded("optimal"))
    answer.x = [0.0] * len(answer.x)
    result = checked(answer)
    assert (result.status, result.objective) == ("feasible", 0)
    assert "returned a worse point" in result.message


@pytest.mark.parametrize("value", [1.0, 0.4])
def test_an_overweight_or_fractional_answer_is_rejected(value):
    """No solver's word is taken."""
    result = checked(process.Answer("completed", x=[value] * 10, objective=-1e6, bound=-1e6))
    assert (result.status, result.objective) == ("no_solution", None)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_layout_pruning_is_safe(seed, monkeypatch):
    """A beam of 2 leaves the proof to the pruned pass, under cheap to prohibitive full A."""
    monkeypatch.setattr(exact_layout, "BEAM", 2)
    rng = np.random.default_rng(seed)
    A = rng.integers(0, 4 ** (1 + seed // 2), (2, 4, 4, 4))
    layout = fmsg.Layout(rng.integers(0, 9, (3, 4, 4)), rng.integers(0, 5, (4, 4)), A)
    result = fmsg.solve(layout, "exact")
    assert (result.status, result.objective) == ("optimal", enumerated_optimum(layout))


@pytest.mark.parametrize("cells", [1, 2, 3])
def test_exact_cells_respects_the_number_of_cells_and_weights(cells):
    """With few cells, a part can no longer retreat to one that has no machine."""
    plant = fmsg.load("generated-cells-4x4x6-5").configured(cells, (0.2, 1.5))
    assert fmsg.solve(plant, "exact").objective == pytest.approx(enumerated_optimum(plant))


def test_exact_knapsack_with_losses():
    """A negative pair profit needs the third inequality of the linearisation."""
    rng = np.random.default_rng(0)
    pairs = np.triu(rng.integers(-30, 30, (9, 9)), 1)
    knapsack = fmsg.Knapsack(rng.integers(-5, 30, 9), pairs, rng.integers(1, 9, 9), 25)
    assert fmsg.solve(knapsack, "exact").objective == enumerated_optimum(knapsack)


@pytest.mark.parametrize("size", ["knapsack-101x25", "cells-13x5x5", "layout-10x2"])
def test_exact_refuses_past_its_limit(size):
    """It would otherwise run for days."""
    with pytest.raises(fmsg.InputError, match=r"exact takes at most \d+, because"):
        fmsg.solve(fmsg.load(f"generated-{size}-0"), "exact")


@pytest.mark.slow
@needs_instances
def test_exact_gives_the_catalogued_optima():
    """These values were computed independently of this package."""
    ours = [e for e in entries().values() if e.value_source.startswith("computed")]
    proved = [entry for entry in ours if entry.value_status == "optimum"]
    assert len(proved) == 10
    for entry in proved:
        assert fmsg.solve(fmsg.load(entry.name), "exact").objective == float(entry.value)


@pytest.mark.parametrize(
    ("solver", "name"), [("greedy", SMALL[0]), ("scipy-qap", SMALL[2]), ("dwave-sa", SMALL[1])]
)
def test_heuristics_come_near_the_optimum(solver, name):
    """A rival that we had wired up wrongly would flatter F-MSG."""
    if solver == "dwave-sa":
        pytest.importorskip("dwave.samplers")
    instance = fmsg.load(name)
    result = fmsg.solve(instance, solver)
    assert result.objective == pytest.approx(enumerated_optimum(instance), rel=0.15, abs=0.5)
