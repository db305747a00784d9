"""A reader's own solver, step 3, step size and problem, through `fmsg.solve` and the study."""

import json
import sys
from functools import partial

import numpy as np
import pyomo.environ as pyo
import pytest
from own_parts import Cut, EveryPoint, persist

import fmsg
from fmsg.algorithm import step_size
from fmsg.program import QuadraticProgram
from fmsg.study import paper
from fmsg.study.notebook import Study
from fmsg.study.tasks import task

BAG = fmsg.load("generated-knapsack-9x50-1")
BEST = fmsg.solve(BAG, "greedy")


def test_a_function_is_a_solver_and_what_it_keeps_is_copied():
    """Local searches go on changing the list that they handed over."""

    def mine(run):
        run.keep(solution := {"items": np.array(BEST.solution["items"])})
        solution["items"][:] = 0

    result = fmsg.solve(BAG, mine, seed=4)
    assert (result.solver, result.seed, result.stop) == ("mine", 4, "completed")
    assert json.loads(json.dumps(result.solution)) == BEST.solution


@pytest.mark.parametrize(
    "mine", [lambda run: BEST, lambda run: BEST.solution], ids=["result", "dict"]
)
def test_a_returned_answer_is_not_dropped(mine):
    assert fmsg.solve(BAG, mine).objective == BEST.objective


def lies(run):
    return fmsg.Result("mine", 0, "optimal", "completed", 1e9, {"items": []}, 0.0)


def tampers(run):
    run.keep({"items": []})
    run.objective = 1e9


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        (lies, "reports 1000000000.0, but its solution gives 0"),
        (tampers, "reports 1000000000.0, but its solution gives 0"),
        (lambda run: run.keep({"items": range(9)}), "exceeds the capacity"),
        (lambda run: run.keep([0, 1]), "run.offer takes a vector"),
        (lambda run: [0, 1], "returned a list"),
        (fmsg.Solver("greedy", persist), "one of our solvers"),
        (fmsg.method("m", step_size=lambda *_: np.nan), "finite number from 0"),
        (fmsg.method("m", subsolver=lambda run: run), "needs `find`"),
        ("no_such_module:mine", "No module named"),
    ],
)
def test_a_slip_is_named(solver, cause):
    with pytest.raises((fmsg.InputError, fmsg.InfeasibleError), match=cause):
        fmsg.solve(BAG, solver)


@pytest.mark.parametrize("x", [[1] * 9, [1, 0], [0.5] * 9])
def test_a_solver_whose_every_offer_fails_is_told_why(x):
    result = fmsg.solve(BAG, lambda run: run.offer(x))
    assert result.status == "no_solution" and "failed our check" in result.message


def test_a_function_with_one_of_our_names_gets_its_own():
    def greedy(run): ...

    assert fmsg.solve(BAG, greedy).solver == "own-greedy"
    assert fmsg.solve(BAG, partial(persist)).solver == "persist"


def test_the_method_without_own_parts_is_ours():
    ours, rebuilt = (fmsg.solve(BAG, solver) for solver in ("fmsg-lbfgsb", fmsg.method("m")))
    assert rebuilt.trace.equals(ours.trace) and rebuilt.stop == ours.stop


def test_an_own_step_size_and_own_parameters_are_used():
    p = fmsg.Parameters()
    half = fmsg.method("half", step_size=lambda *state: step_size(*state) / 2, params=p)
    ours, halved = fmsg.solve(BAG, params=p), fmsg.solve(BAG, half)
    assert halved.trace.s[0] == ours.trace.s[0] / 2 and halved.params == p


def test_an_exact_step_3_proves_the_optimum_of_a_maximised_problem():
    cut, exact = Cut(1, nodes=8), fmsg.method("exact step 3", EveryPoint)
    result = fmsg.solve(cut, exact, params={"max_levels": 200})
    assert result.status == "optimal" and result.objective == cut.optimum()


def test_a_step_3_that_breaks_its_promise_is_named():
    class Careless(EveryPoint):
        def find(self, u, c, H, k):
            return self.points[0]

    with pytest.raises(fmsg.InputError, match="which is above H"):
        fmsg.solve(BAG, fmsg.method("m", Careless), params={"H": -1})


@pytest.mark.slow
@pytest.mark.parametrize(
    "solver", ["scip", "fmsg-search", "fmsg-lbfgsb", "fmsg-ipopt", "bonmin-bb"]
)
def test_our_solvers_take_an_own_problem_in_its_own_sense(solver):
    cut = Cut(2, nodes=8)
    result = fmsg.solve(cut, solver)
    assert 0.7 * cut.optimum() <= result.objective <= cut.optimum()
    assert solver != "scip" or result.status == "optimal"


def test_a_program_that_was_not_negated_is_caught():
    class Forgetful(Cut):
        def program(self):
            p = super().program()
            return QuadraticProgram(-p.linear, -p.Q, p.A, p.b, p.equality)

    with pytest.raises(fmsg.InputError, match="negate it"):
        fmsg.solve(Forgetful(1), persist)


@pytest.mark.parametrize("x", [[1] * 12, [2, 2, 2] + [0] * 9, [1] * 6])
def test_the_programs_constraints_hold_though_evaluate_ignores_them(x):
    with pytest.raises(fmsg.InfeasibleError):
        fmsg.solve(Cut(1), lambda run: run.keep({"x": x}))


def test_a_wrong_sign_is_caught_though_it_leads_to_the_value_0():
    class Gains(fmsg.Instance):
        sign = -1

        def program(self):
            return QuadraticProgram([4, 1, 3], A=[1, 1, 1], b=2)

        def evaluate(self, solution):
            return np.dot([4, 1, 3], solution["x"])

    with pytest.raises(fmsg.InputError, match="negate it"):
        fmsg.solve(Gains(), lambda run: run.offer([0, 0, 0]))


def test_an_own_decode_leaves_vectors_checked():
    class Sides(Cut):
        def decode(self, x):
            return {"left": np.flatnonzero(x)}

        def evaluate(self, solution):
            return super().evaluate({"x": np.isin(range(12), solution["left"]) * 1})

    run = fmsg.Run(Sides(1), "mine")
    assert [run.offer(np.arange(12) < count) for count in (5, 6)] == [False, True]
    assert run.solution == {"left": [0, 1, 2, 3, 4, 5]}


def test_a_vector_follows_a_pyomo_models_declaration():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Binary)
    m.z = pyo.Objective(expr=100 * m.x[2] + 10 * m.x[1] + m.x[0])
    assert fmsg.solve(m, lambda run: run.offer([1, 0, 0])).objective == 1 == m.x[0].value


def test_a_methods_own_parameters_are_never_replaced_in_silence():
    tuned = fmsg.method("tuned", params={"alpha": 1.25})
    assert task(paper.plants()[0], tuned, params=fmsg.Parameters()).params is None
    with pytest.raises(fmsg.InputError, match="no parameters but its own"):
        fmsg.solve(BAG, tuned, params={"M": 5})


def test_a_notebook_shows_why_an_own_solver_failed(tmp_path, monkeypatch):
    said = []
    monkeypatch.setattr("fmsg.study.notebook.say", said.append)
    Study("tiny", tmp_path, jobs=1).solve("mine", [task(paper.plants()[0], lambda run: 1 / 0)])
    assert "ZeroDivisionError" in said[-1]


def test_half_of_q_is_made_symmetric_and_a_wrong_shape_is_named():
    program = QuadraticProgram([0, 0], [[0, 4], [0, 0]])
    assert program.point([1, 1]).f0 == 2 and [*program.gradient(np.ones(2), np.zeros(0))] == [2, 2]
    with pytest.raises(fmsg.InputError, match="A has shape"):
        QuadraticProgram([0, 0], A=[1, 1, 1], b=1)


def test_the_study_drops_neither_parameters_nor_limit(tmp_path):
    study, case, p = Study("quick", tmp_path), paper.plants()[0], fmsg.Parameters()
    for solver in (persist, fmsg.method("mine"), "a name that we do not know"):
        tasks = study.seeded(case, solver, p)
        assert [(one.params, one.time_limit) for one in tasks] == [(p, 1.0)] * 2
    assert task(case, "greedy", params=p).params is None


@pytest.mark.kernel
def test_a_tables_notebook_takes_an_own_solver(tmp_path):
    """Its cells run here as they stand, with an object among the parameters."""
    notebook = json.loads((paper.DATA.parent / "notebooks/06_table5_fixed.ipynb").read_bytes())
    names = {}
    for cell in (c for c in notebook["cells"][:7] if c["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
        if "parameters" in cell["metadata"].get("tags", []):
            mine = fmsg.method("mine", step_size=lambda *state: step_size(*state) / 2)
            names.update(profile="tiny", out=tmp_path, jobs=1, solvers=[mine, "greedy"])
    runs = names["runs"].set_index("solver")
    assert runs.params["mine"]["alpha"] == 10 and runs.status["mine"] != "error"


def test_the_command_line_takes_an_address_and_refuses_a_second_solver(tmp_path, cli, monkeypatch):
    """The file's name is that of a module of Python's."""
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / "random.py").write_text("def empty(run):\n    run.keep({'items': []})", "utf-8")
    done = cli("solve", "camping", "--solver", "random:empty", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["solver"] == "empty"
    done = cli("solve", "camping", "--solver", "greedy", "--solver", "random")
    assert done.returncode == 2 and "fmsg compare" in done.stderr
