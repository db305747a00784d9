import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import fmsg


def test_solver_factory(capsys):
    """Options, tee and results, as Pyomo's users know them. Optimality is never claimed."""
    m, solver = fmsg.load("camping.csv").model(), pyo.SolverFactory("fmsg")
    solver.options["seed"] = 3
    results = solver.solve(m, tee=True, options={"time_limit": 0.1})
    assert solver.available()
    assert results.solver.termination_condition == TerminationCondition.feasible
    assert not pyo.check_optimal_termination(results)
    assert results.problem.lower_bound == pyo.value(m.z) == 155
    assert "objective 155" in capsys.readouterr().out
    assert solver.solve(m, options={"Delta": 10}).solver.name == "fmsg-lbfgsb"
    with pytest.raises(fmsg.InputError, match="sede"):
        solver.solve(m, options={"sede": 1})


def test_loading_the_solution_later():
    """load_solutions=False is how careful users check the status first."""
    m = fmsg.load("camping.csv").model()
    results = pyo.SolverFactory("fmsg").solve(m, load_solutions=False)
    assert m.x[0].value is None
    m.solutions.load_from(results)
    assert pyo.value(m.z) == 155


def test_an_infeasible_model_is_left_as_it_was():
    """Finding nothing proves nothing, so it is not called infeasible."""
    m = fmsg.load("camping.csv").model()
    m.impossible = pyo.Constraint(expr=2 * m.x[0] + 2 * m.x[1] == 1)
    results = pyo.SolverFactory("fmsg").solve(m)
    assert results.solver.termination_condition == TerminationCondition.noSolution
    assert m.x[0].value is None


@pytest.mark.parametrize("imports", ["fmsg, pyomo.environ as pyo", "pyomo.environ as pyo, fmsg"])
def test_the_solver_is_registered_in_either_order(imports):
    """fmsg does not import Pyomo itself, to keep its command line quick."""
    code = f"import {imports}; print(type(pyo.SolverFactory('fmsg')).__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "PyomoSolver\n"


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "eq", "fun": lambda x, total: x.sum() - total, "args": (1,)},
        [{"type": "ineq", "fun": lambda x: x.sum() - 1}],
        LinearConstraint([[1, 1]], 1, 2),
        NonlinearConstraint(lambda x: [x[0] + x[1], x[0]], [1, -9], np.inf),
    ],
)
def test_minimize_takes_scipys_constraints_and_a_nonsmooth_objective(constraints):
    """The optimum sits on a kink, at (3, −2)."""
    found = fmsg.minimize(
        lambda x, a: abs(x[0] - 1) + a * abs(x[1] + 2),
        [0, 0],
        (3,),
        constraints=constraints,
        bounds=Bounds(-5, 5),
    )
    assert isinstance(found, OptimizeResult)
    assert found.success
    assert [found.fun, *found.x] == pytest.approx([2, 3, -2], abs=1e-4)
    assert found.maxcv <= 1e-6


def test_minimize_with_integers_undefined_points_and_failure():
    """NaN must not win, and failure must not look like success."""
    found = fmsg.minimize(
        lambda x: np.sqrt(x[0] - 2.5) + (x[1] - 0.3) ** 2,
        [0, 0],
        bounds=[(0, 9)] * 2,
        integrality=[1, 0],
    )
    assert found.x == pytest.approx([3, 0.3], abs=1e-4)
    impossible = {"type": "eq", "fun": lambda x: x[0] ** 2 + 1}
    assert not fmsg.minimize(np.sum, [0], bounds=[(-1, 1)], constraints=impossible).success
    with pytest.raises(fmsg.InputError, match=r"x\[1\] is unbounded"):
        fmsg.minimize(np.sum, [0, 0], bounds=[(0, 1), (0, None)])
