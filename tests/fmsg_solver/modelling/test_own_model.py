import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pk
import pytest
from pyomo.opt import ReaderFactory, TerminationCondition
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import fmsg
from fmsg.cli import main
from fmsg_solver.modelling.callables import Differentiable


def test_solver_factory(capsys):
    """Options, tee and results, as Pyomo's users know them. The search claims no optimality."""
    m, solver = fmsg.load("camping.csv").model(), pyo.SolverFactory("fmsg")
    solver.options["seed"] = 3
    results = solver.solve(m, tee=True, options={"time_limit": 0.5})
    assert solver.available()
    assert results.solver.termination_condition == TerminationCondition.feasible
    assert not pyo.check_optimal_termination(results)
    assert results.problem.lower_bound == pyo.value(m.z) == 155
    assert "objective 155" in capsys.readouterr().out
    assert solver.solve(m, options={"Delta": 10}).solver.name == "fmsg-lbfgsb"
    with pytest.raises(fmsg.InputError, match="sede"):
        solver.solve(m, options={"sede": 1})


def area():
    """The largest rectangle whose sides add up to 8 is the square, of area 16."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 8))
    m.fence = pyo.Constraint(expr=m.x[0] + m.x[1] <= 8)
    m.o = pyo.Objective(expr=m.x[0] * m.x[1], sense=pyo.maximize)
    return m


@pytest.fixture
def asked(monkeypatch):
    """The arguments of the last solve, which still takes place."""
    seen, solve = {}, fmsg.solve
    monkeypatch.setattr(fmsg, "solve", lambda p, **k: seen.update(k) or solve(p, **k))
    return seen


def test_pyomos_usual_keywords(tmp_path, capsys):
    """A script written for another solver should need only the solver's name changed."""
    m, log = area(), tmp_path / "run.log"
    usual = {"warmstart": True, "suffixes": ["dual"], "keepfiles": True, "timelimit": 0}
    solver = pyo.SolverFactory("fmsg", solver_io="nl")
    results = solver.solve(m, logfile=str(log), report_timing=True, **usual)
    assert pyo.value(m.o) == pytest.approx(16)
    assert results.solver.message in log.read_text("utf-8")
    assert "seconds required for solver" in capsys.readouterr().out
    m.solutions.store_to(results)
    assert results.solution(0).variable["x[0]"]["Value"] == m.x[0].value
    assert results.solution(0).objective["o"]["Value"] == pyo.value(m.o)


def test_the_nearest_setting_wins_and_none_is_dropped(asked):
    """A seed that is silently lost makes ten runs one."""
    solver = pyo.SolverFactory("fmsg", seed=3, options={"time_limit": 50})
    solver.solve(area(), timelimit=0.05, options={"time_limit": 40})
    assert (asked["seed"], asked["time_limit"]) == (3, 0.05)
    solver.solve(area(), options_string="seed=4 time_limit=.02")
    assert (asked["seed"], asked["time_limit"], solver.options.seed) == (4, 0.02, 3)
    with pytest.raises(fmsg.InputError, match="sede"):
        pyo.SolverFactory("fmsg", sede=3).solve(area())


def test_a_proof_is_optimal_and_has_its_bound(asked, tmp_path):
    """Scripts go by check_optimal_termination. The baseline's own log is kept too."""
    log = tmp_path / "scip.log"
    results = pyo.SolverFactory("fmsg", solver="scip").solve(area(), logfile=log, gap=1e-9)
    assert pyo.check_optimal_termination(results) and asked["gap"] == 1e-9
    assert [results.problem.lower_bound, results.problem.upper_bound] == pytest.approx([16, 16])
    assert "Dual Bound" in log.read_text("utf-8") and "proved optimal" in log.read_text("utf-8")


def test_a_kernel_block_is_loaded_now_or_later():
    """The kernel has its own way to load a solution, and no `solutions`."""
    b, solver = pk.block(), pyo.SolverFactory("fmsg")
    b.x = pk.variable(lb=1, ub=5)
    b.o = pk.objective(b.x**2)
    results = solver.solve(b, load_solutions=False)
    assert b.x.value is None
    b.load_solution(results.solution(0))
    assert b.x.value == pytest.approx(1)
    b.x.lb = 2
    solver.solve(b)
    assert b.x.value == pytest.approx(2)


def test_every_interface_says_unbounded(tmp_path):
    """A huge number is no answer, and "nothing found" would point to the wrong mistake."""
    m = area()
    m.x.setub(None)
    m.fence.deactivate()
    results = pyo.SolverFactory("fmsg").solve(m)
    assert results.solver.termination_condition == TerminationCondition.unbounded
    m.write(str(tmp_path / "m.nl"))
    assert main([str(tmp_path / "m.nl"), "-AMPL"]) == 0
    assert ReaderFactory("sol")(str(tmp_path / "m.sol")).solver.id == 300
    found = fmsg.minimize(np.sum, [0.0])
    assert (found.success, found.status) == (False, 3) and "unbounded" in found.message


MODEL = """
import pyomo.environ as pyo

model = m = pyo.ConcreteModel()
m.n, m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 5)), pyo.Var(bounds=(0, 9))
m.c = pyo.Constraint(expr=m.n + m.x == 4.5)
m.o = pyo.Objective(expr=(m.x - 1.3) ** 2 + 2)
"""


@pytest.mark.parametrize("imports", ["", "import fmsg"])
@pytest.mark.slow
def test_pyomos_command_finds_the_solver(tmp_path, imports):
    """Without the import, Pyomo runs our program by AMPL's protocol, and reads its answer."""
    (tmp_path / "model.py").write_text(imports + MODEL, "utf-8")
    scripts = Path(sys.executable).parent
    done = subprocess.run(
        [scripts / "pyomo", "solve", "--solver=fmsg", "--solver-options=seed=2", "model.py"]
        + ["--save-results=results.json", "--results-format=json"],
        env=os.environ | {"PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}"},
        cwd=tmp_path,
    )
    assert done.returncode == 0
    solution = json.loads((tmp_path / "results.json").read_bytes())["Solution"][1]
    values = {name: entry["Value"] for name, entry in solution["Variable"].items()}
    assert values == pytest.approx({"n": 3, "x": 1.5}) and solution["Status"] != "optimal"


def test_ampls_protocol(tmp_path, monkeypatch, asked, capsys):
    """AMPL gives a stub and an environment variable, and reads the outcome from one number."""
    m, stub = area(), tmp_path / "my model.v2"

    def outcome(*options):
        m.write(f"{stub}.nl")
        assert main([str(stub), "-AMPL", *options]) == 0
        return ReaderFactory("sol")(f"{stub}.sol")

    monkeypatch.setenv("fmsg_options", "seed 5 time_limit = 0.05")
    assert outcome("seed=6").solver.id == 400
    assert (asked["seed"], asked["time_limit"]) == (6, 0.05)
    monkeypatch.delenv("fmsg_options")  # so that no answer below depends on the clock
    results = outcome()
    assert results.solution(0).variable["v1"]["Value"] == pytest.approx(4, abs=1e-3)
    assert outcome("subsolver=scip", "timelimit=60").solver.id == 0
    assert outcome("wantsol=1", "outlev", "1").solver.id == 400
    m.o.deactivate()
    assert outcome().solver.id == 0  # without an objective, any solution solves the model
    m.impossible = pyo.Constraint(expr=m.x[0] * m.x[1] >= 17)
    assert outcome("time_limit=0.05").solver.id == 500
    for wrong, cause in (["sede=1", "sede"], ["seed", "name=value"]):
        assert main([f"{stub}.nl", "-AMPL", wrong]) == 2
        assert cause in capsys.readouterr().err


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


@pytest.mark.slow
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
    with pytest.raises(fmsg.InputError, match=r"x\[1\] has no value"):
        fmsg.minimize(np.sum, [0, 0], bounds=[(0, None), (2, 1)])


def bowl(x, centre=1.0):
    return float(((x - centre) ** 2).sum())


BOX = [(-5, 5)] * 2


def test_minimize_as_a_method_of_scipy():
    """SciPy passes every argument, and spreads `options` over keywords."""
    seen = []
    found = optimize.minimize(
        lambda x, centre: (bowl(x, centre), 2 * (x - centre)),
        [0, 0],
        args=(1.3,),
        method=fmsg.minimize,
        jac=True,
        bounds=BOX,
        constraints={"type": "ineq", "fun": lambda x: 2.2 - x.sum()},
        tol=1e-9,
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
        options={"seed": 4, "integrality": [1, 0]},
    )
    assert found.x == pytest.approx([1, 1.2], abs=1e-5) and found.seed == 4
    assert seen == sorted(seen, reverse=True) and seen[-1] == found.fun


def test_minimize_needs_no_bounds_and_uses_a_gradient():
    """SciPy's first example, and a start far outside the search's first box."""
    found = fmsg.minimize(optimize.rosen, [1.3, 0.7, 0.8], jac=optimize.rosen_der)
    assert found.x == pytest.approx([1, 1, 1], abs=1e-4) and found.njev > 0
    assert fmsg.minimize(bowl, [5000], (5001,), maxiter=1).x == pytest.approx([5001], abs=1e-3)


def test_the_objective_has_two_names_and_a_fresh_seed_can_be_repeated():
    """`f0` is released, and `fun` is SciPy's."""
    first = fmsg.minimize(fun=bowl, x0=[0, 0], bounds=BOX, seed=None, maxiter=2)
    again = fmsg.minimize(f0=bowl, x0=[0, 0], bounds=BOX, seed=first.seed, options={"maxiter": 2})
    assert (first.nit, first.nfev, first.fun) == (2, again.nfev, again.fun)


def stop(x):
    raise StopIteration


@pytest.mark.parametrize(
    ("limit", "named"),
    [({"callback": stop}, "callback"), ({"tol": 1e-3}, "tol"), ({"maxfev": 300}, "maxfev")],
)
def test_scipys_limits_end_a_run_and_keep_its_best(limit, named):
    """The search would otherwise use all of its time."""
    found = fmsg.minimize(bowl, [0, 0], bounds=BOX, time_limit=100, **limit)
    assert named in found.message and found.success and found.fun == bowl(found.x) < 2


def test_a_foreign_option_warns_and_a_slip_is_refused():
    """Ignoring `constraint=` would solve another problem."""
    with pytest.warns(optimize.OptimizeWarning, match="ftol"):
        fmsg.minimize(bowl, [0, 0], bounds=BOX, options={"ftol": 1e-9, "maxiter": 1})
    with pytest.raises(fmsg.InputError, match="did you mean 'constraints'"):
        fmsg.minimize(bowl, [0, 0], bounds=BOX, constraint=LinearConstraint([1, 1], 0, 1))


def test_the_gradient_covers_every_kind_of_constraint():
    """A wrong sign or row would steer the search away without any error."""
    constraints = [
        LinearConstraint([[1, 2], [3, -1]], [0, 1], [4, 1]),
        NonlinearConstraint(np.sin, -0.5, 0.5),
        {"type": "ineq", "fun": np.prod, "jac": lambda x: x[::-1]},
    ]
    x = np.array([0.3, 5.0])
    problem = Differentiable(lambda x: 2 * (x - 1), bowl, x, constraints, BOX, None)
    weights = np.arange(1.0, 9)
    slope = optimize.approx_fprime(x, lambda z: bowl(z) + weights @ problem.values(z)[1])
    assert problem.gradient(x, weights) == pytest.approx(slope, abs=1e-4)


def test_a_domain_error_is_an_undefined_point_but_a_mistake_is_raised():
    """math.log raises at a bound of 0. The minimum is at (½, ½)."""
    found = fmsg.minimize(
        lambda x: sum(v * math.log(v) for v in x),
        [0, 1],
        bounds=[(0, 1)] * 2,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
    )
    assert found.fun == pytest.approx(-math.log(2))
    with pytest.raises(ValueError, match="broadcast"):
        fmsg.minimize(lambda x: bowl(x, np.ones(3)), [0, 0], bounds=BOX)


@pytest.mark.parametrize(
    ("objective", "constraint"),
    [
        (lambda x: x[0], lambda x: 2 - float(x[0]) ** 0.5),
        (lambda x: float(x[0]) ** 0.5, lambda x: 1),
        (lambda x: math.expm1(float(x[0]) ** 0.5), lambda x: 1),
    ],
)
def test_a_complex_value_is_undefined(objective, constraint):
    """A Python float has a complex root below 0, whose real part would pass for a value."""
    rows = {"type": "ineq", "fun": constraint}
    found = fmsg.minimize(objective, [1], bounds=[(-4, 4)], constraints=rows)
    assert found.success and 0 <= found.x[0] < 1e-4 and found.maxcv == 0
