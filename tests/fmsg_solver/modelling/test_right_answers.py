"""Models on which a solver, a rewriting or Pyomo itself invites a wrong answer."""

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

import fmsg
from fmsg.baselines import process
from fmsg.run import Run
from fmsg_solver.modelling.local import Local
from fmsg_solver.modelling.pyomo_problem import PyomoProblem

both = pytest.mark.parametrize("solver", ["fmsg-search", "scip"])


@pytest.mark.parametrize(
    ("solver", "number", "best"),
    [("fmsg-search", 1, 3), ("scip", 1, 3), ("bonmin-bb", 1, 3), ("scip", -1, 5), ("scip", 0, 6)],
)
def test_a_set_that_suffixes_state(solver, number, best):
    """A positive number is an SOS1 and a negative one an SOS2. SCIP would also make one of 0."""
    m = pyo.ConcreteModel()
    m.y = pyo.Var([1, 2, 3], bounds=(0, 1))
    m.o = pyo.Objective(expr=sum(i * m.y[i] for i in m.y), sense=pyo.maximize)
    m.sosno, m.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
    for i in m.y:
        m.sosno[m.y[i]], m.ref[m.y[i]] = number, i
    assert fmsg.solve(m, solver).objective == pytest.approx(best)


@both
def test_a_kernel_blocks_piecewise_function(solver):
    """Its sets have another interface than those of a model."""
    b = pmo.block()
    b.x, b.y = pmo.variable(lb=0, ub=3), pmo.variable()
    b.curve = pmo.piecewise([0, 1, 2, 3], [0, 5, 1, 4], input=b.x, output=b.y)
    b.o = pmo.objective(b.y, sense=pmo.maximize)
    assert fmsg.solve(b, solver).objective == pytest.approx(5)


@both
def test_a_negative_base_with_a_variable_exponent(solver):
    """Pyomo's bound tightening and SCIP both take such a base to be positive."""
    m = pyo.ConcreteModel()
    m.x, m.k = pyo.Var(bounds=(-2, 2)), pyo.Var(domain=pyo.Integers, bounds=(2, 3))
    m.cap, m.o = pyo.Constraint(expr=m.x**m.k <= 5), pyo.Objective(expr=m.x)
    assert fmsg.solve(m, solver).objective == pytest.approx(-2)
    m.k.bounds, m.o.expr = (1, 4), (-2) ** m.k
    assert fmsg.solve(m, solver).objective == -8


def test_scip_proves_nothing_where_it_loses_the_negative_bases():
    """This exponent is no variable of its own, so its values are not written out."""
    m = pyo.ConcreteModel()
    m.x, m.k = pyo.Var(bounds=(-2, 2)), pyo.Var(domain=pyo.Integers, bounds=(1, 2))
    m.o = pyo.Objective(expr=m.x ** (m.k + 1))
    result = fmsg.solve(m, "scip")
    assert result.status != "optimal" and result.bound is None
    assert "variable exponent" in result.message


def searching(scale):
    """Four tries are shared among three places.."""
    m = pyo.ConcreteModel()
    m.tries = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 4))
    m.budget = pyo.Constraint(expr=sum(m.tries.values()) <= 4)
    a, b, c = (0.3**tries for tries in m.tries.values())
    found = 0.33 * (1 - a) + (0.1 + 0.11 * a) * (1 - b) + (0.02 + 0.4 * a * b) * (1 - c)
    m.o = pyo.Objective(expr=scale * found, sense=pyo.maximize)
    return m


def test_a_tiny_objective_has_no_proof():
    """SCIP's tolerance is absolute, so it calls any point optimal. Ours is relative."""
    assert fmsg.solve(searching(1e-9)).objective == pytest.approx(4.16598e-10, rel=1e-6, abs=0)
    bag = fmsg.Knapsack([5e-12, 4e-12], np.zeros((2, 2)), [1, 1], capacity=1)
    for problem in (searching(1e-9), bag):
        result = fmsg.solve(problem, "scip")
        assert (result.status, result.bound) == ("feasible", None) and "too small" in result.message
    proved = fmsg.solve(searching(1), "scip")
    assert (proved.status, proved.objective) == ("optimal", pytest.approx(0.416598))


def test_a_tiny_least_value_of_integers_has_no_proof():
    """A gear train: many ratios miss by less than SCIP's tolerance, and it takes any of them."""
    m = pyo.ConcreteModel()
    m.teeth = teeth = pyo.Var(range(4), domain=pyo.Integers, bounds=(12, 20))
    m.o = pyo.Objective(expr=(0.7001 - teeth[0] * teeth[1] / (teeth[2] * teeth[3])) ** 2)
    result = fmsg.solve(m, "scip")
    assert result.status == "feasible" and 0 < result.objective < 1e-5


def test_an_optimum_of_zero_keeps_its_proof():
    """The value is small, but the objective is not."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3))
    m.o = pyo.Objective(expr=(m.x - 1) ** 2)
    assert fmsg.solve(m, "scip").status == "optimal"


@pytest.mark.parametrize(("sense", "rows"), [(1, 1), (-1, 1), (1, 2)])
def test_a_baseline_is_scored_by_its_point_and_not_by_its_t(sense, rows):
    """One that is stopped early leaves slack in t ≥ f(x), and would seem worse than it is."""
    m = pyo.ConcreteModel()
    m.t, m.x = pyo.Var(), pyo.Var(bounds=(0, 3))
    m.o = pyo.Objective(expr=m.t, sense=sense)
    m.above = pyo.Constraint(range(rows), rule=lambda m, i: sense * m.t >= m.x**2 + i)
    problem = PyomoProblem(m)
    answer = process.Answer("time_limit", 5.0, [sense * 100.0, 2.0], objective=100.0)
    found = process.Claim(100.0, 1.5, answer.x)
    result = process._checked(Run(problem, "scip"), answer, [found])
    assert result.objective == result.solution["variables"]["t"] == sense * (3 + rows)
    assert (result.seconds_to_best, result.message) == (1.5, "")


@both
def test_a_false_constraint_without_variables_is_named(solver):
    """Pyomo raises its own error on writing it, and a search would only find nothing."""
    m = pyo.ConcreteModel()
    m.x, m.shifts = pyo.Var(bounds=(1, 2)), pyo.Var()
    m.shifts.fix(1)
    m.staffing, m.o = pyo.Constraint(expr=m.shifts == 2), pyo.Objective(expr=m.x)
    result = fmsg.solve(m, solver)
    assert result.status == "no_solution" and "constraint staffing is false" in result.message


def test_what_scip_cannot_read_is_refused_by_name():
    """It would crash, and say only that."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-1, 1))
    m.o = pyo.Objective(expr=pyo.Expr_if(m.x == 0, 1, (m.x**3 + m.x) / m.x))
    assert fmsg.solve(m).objective == pytest.approx(1)
    for formula, name in [(m.o.expr, "Expr_if"), (pyo.tanh(m.x), "tanh")]:
        m.o.expr = formula
        with pytest.raises(fmsg.InputError, match=f"scip cannot take .*{name}"):
            fmsg.solve(m, "scip")


def test_a_complex_part_makes_a_model_undefined():
    """The absolute value of a complex root is real again, and Pyomo would return it."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-4, 4))
    m.o = pyo.Objective(expr=abs(m.x**0.5))
    with pytest.raises(fmsg.InfeasibleError, match="not defined"):
        PyomoProblem(m).evaluate({"variables": {"x": -4}})


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Binary])
@pytest.mark.parametrize("solver", ["fmsg-search", "scip", "bonmin-bb"])
def test_named_expressions_that_each_use_the_last_twice(solver, domain):
    """The logistic map, over 40 steps. Each of Pyomo's walkers would take 2⁴⁰ steps over it."""
    m = pyo.ConcreteModel()
    m.x, m.level = pyo.Var(domain=domain, bounds=(0, 1)), pyo.Expression(range(40))
    last = m.x
    for t in m.level:
        m.level[t] = 2 * last * (1 - last)
        last = m.level[t]
    m.cap, m.o = pyo.Constraint(expr=last <= 0.6), pyo.Objective(expr=(m.x - 0.5) ** 2)
    least = 0 if domain is pyo.Reals else 0.25
    assert fmsg.solve(m, solver).objective == pytest.approx(least, abs=1e-5)


def test_a_feasible_start_outlives_any_limit():
    """Setting a model up for the search may take all of the time."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 9), initialize=2)
    m.product = pyo.Constraint(expr=pyo.prod(m.n.values()) == 8)
    m.o = pyo.Objective(expr=sum(m.n.values()))
    assert fmsg.solve(m, time_limit=1e-9).objective == 6


def test_work_is_not_counted_from_stale_memory():
    """With more equalities than variables Ipopt does not start, and its count is left unset."""
    m = pyo.ConcreteModel()
    m.a = pyo.Var(range(2), bounds=(-9, 9))
    m.whole = pyo.Constraint(range(2), rule=lambda m, j: m.a[j] ** 3 == m.a[j])
    m.total = pyo.Constraint(expr=m.a[0] + 2 * m.a[1] == 1)
    m.o = pyo.Objective(expr=m.a[0] ** 2 + m.a[1] ** 2)
    program, spent = PyomoProblem(m).program(), []
    for _ in range(5):
        local = Local(program, lambda: 60.0, spent.append)
        local.minimise(np.zeros(2), program.lower, program.upper, interior=True)
    assert len(set(spent)) == 1 and spent[0] < 0.01
