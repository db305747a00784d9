import itertools
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import fmsg


def mixed():
    """A range, an equality, a fixed variable and a kink. The optimum has y = 1 and z = 2."""
    m = pyo.ConcreteModel()
    m.x, m.z, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(1, 3)), pyo.Var(domain=pyo.Binary)
    m.price, m.unused = pyo.Var(), pyo.Var()
    m.price.fix(2)
    m.range = pyo.Constraint(expr=(1, m.x + m.z * m.y, 3.5))
    m.curve = pyo.Constraint(expr=m.x**2 + m.z == 3)
    m.o = pyo.Objective(expr=pyo.log(1 + m.x) + m.y * m.price - abs(m.z - 2), sense=pyo.maximize)
    return m


@pytest.mark.parametrize("solver", [None, "fmsg-lbfgsb", "fmsg-ipopt", "scip", "bonmin-bb"])
def test_a_mixed_model_is_solved_and_loaded(solver):
    """Every solver takes the same model, and leaves its answer there."""
    m = mixed()
    if solver in ("fmsg-ipopt", "bonmin-bb"):  # Newton's method cannot settle on a kink
        m.o.expr = pyo.log(1 + m.x) + m.y * m.price - 1e3 * (m.z - 2) ** 2
    result = fmsg.solve(m, solver)
    assert result.objective == pytest.approx(2 + np.log(2), abs=1e-3)
    assert pyo.value(m.o) == result.objective
    assert (m.y.value, m.price.value, m.unused.value) == (1, 2, None)


def test_hock_schittkowski_71():
    """A standard nonconvex test problem, whose optimum is 17.0140173."""
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), bounds=(1, 5))
    m.o = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    assert fmsg.solve(m).objective == pytest.approx(17.0140173, abs=1e-5)


def test_general_integers_and_a_cubic():
    """The search takes them, and the paper's method says that it does not."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(3), domain=pyo.Integers, bounds=(-4, 7))

    def cost(a, b, c):
        return a * b * c + (a - 2) ** 2 + 3 * b * b - c

    m.o = pyo.Objective(expr=cost(*m.n.values()))
    m.total = pyo.Constraint(expr=sum(m.n.values()) == 5)
    best = min(cost(*n) for n in itertools.product(range(-4, 8), repeat=3) if sum(n) == 5)
    assert fmsg.solve(m).objective == best
    with pytest.raises(fmsg.InputError, match="general integers"):
        fmsg.solve(m, "fmsg-lbfgsb")


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda m: m.x.setub(None), "variable x is unbounded"),
        (lambda m: m.add_component("second", pyo.Objective(expr=m.x)), "o, second"),
        (lambda m: m.price.set_value(None), "price is fixed but has no value"),
        (lambda m: m.add_component("logic", pyo.LogicalConstraint(expr=pyo.land(True))), "logic"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(spoil, named):
    """Ignoring a part of the model would give a wrong answer silently."""
    m = mixed()
    spoil(m)
    with pytest.raises(fmsg.InputError, match=named):
        fmsg.solve(m)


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
