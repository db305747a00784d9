import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

import fmsg
from fmsg.program import QuadraticProgram
from fmsg_solver.modelling.pyomo_problem import PyomoProblem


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


@pytest.mark.slow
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
        (lambda m: m.add_component("second", pyo.Objective(expr=m.x)), "o, second"),
        (lambda m: m.o.set_value(m.x * m.unset), "parameter unset has no value"),
        (lambda m: m.price.set_value(None), "price is fixed but has no value"),
        (lambda m: m.add_component("logic", pyo.LogicalConstraint(expr=pyo.land(True))), "logic"),
        (lambda m: m.price.setub(1), "price is fixed at 2, outside its bounds"),
        (lambda m: m.y.fix(0.5, skip_validation=True), "y is an integer, but is fixed at 0.5"),
        (lambda m: m.x.setub(m.unset), "a bound of variable x .*unset"),
        (lambda m: m.curve.set_value(m.x <= m.unset), "constraint curve .*unset"),
        (lambda m: m.curve.set_value(pyo.inequality(m.z, m.x, 3)), "constraint curve .*variable"),
        (lambda m: m.curve.set_value(m.x / (m.price - 2) <= 1), "curve has a part that is undef"),
        (lambda m: m.o.set_value(m.o + 1), "o is defined by itself"),
        (lambda m: m.o.set_value(m.outside(m.x)), "function outside is not supported"),
        (lambda m: setattr(m.x, "domain", pyo.Binary & m.sizes), "x has an empty domain"),
        (lambda m: setattr(m.x, "domain", pyo.RangeSet(0.5, 3.5)), "x has domain"),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(spoil, named):
    """Ignoring a part of the model would give a wrong answer silently."""
    m = mixed()
    m.unset, m.sizes = pyo.Param(mutable=True), pyo.Set(initialize=[2, 3])
    m.outside = pyo.ExternalFunction(abs)
    spoil(m)
    with pytest.raises(fmsg.InputError, match=named):
        fmsg.solve(m)


def area(top=None):
    """The largest rectangle whose two sides add up to 8."""
    m = pyo.ConcreteModel()
    m.side = pyo.Var(range(2), bounds=(0, top))
    m.fence = pyo.Constraint(expr=m.side[0] + m.side[1] <= 8)
    m.o = pyo.Objective(expr=m.side[0] * m.side[1], sense=pyo.maximize)
    return m


@pytest.mark.parametrize(("top", "solver"), [(None, None), (1e15, None), (None, "fmsg-lbfgsb")])
def test_bounds_follow_from_the_rows(top, solver):
    """People leave out a bound that a row implies, and their model must stay as they wrote it."""
    m = area(top)
    result = fmsg.solve(m, solver)
    assert result.objective == pytest.approx(16, abs=1e-3)
    assert not result.message
    assert m.side[0].bounds == (0, top)


@pytest.mark.parametrize("relation", ["==", ">="])
def test_a_carrier_of_the_objective_is_substituted(relation):
    """Libraries write min t with t ≥ f(x), which would hide a 0-1 quadratic program."""
    m = pyo.ConcreteModel()
    m.x, m.t = pyo.Var(range(3), domain=pyo.Binary), pyo.Var()
    m.held = pyo.Var(bounds=(2, 2))
    cost = (m.x[0] - 2 * m.x[1]) ** 2 - 3 * m.x[1] * m.x[2] * m.held + 1
    m.link = pyo.Constraint(expr=2 * m.t == cost if relation == "==" else 2 * m.t >= cost)
    m.o = pyo.Objective(expr=3 * m.t + 1)
    assert isinstance(PyomoProblem(m).program(), QuadraticProgram)
    assert fmsg.solve(m).objective == -5
    assert (m.t.value, m.t.fixed, m.held.value, m.held.fixed) == (-2, False, 2, False)


def test_names_for_sums_of_integers_are_substituted():
    """A count written in binary digits is an integer, though its variable is continuous."""
    m = pyo.ConcreteModel()
    m.digit, m.count = (
        pyo.Var(range(2), range(3), domain=pyo.Binary),
        pyo.Var(range(2), bounds=(0, 5)),
    )
    m.named = pyo.Constraint(
        range(2),
        rule=lambda m, i: 2 * m.count[i] == sum(2 ** (k + 1) * m.digit[i, k] for k in range(3)),
    )
    m.enough = pyo.Constraint(expr=m.count[0] * m.count[1] >= 13)
    m.o = pyo.Objective(expr=m.count[0] + 3 * m.count[1])
    assert PyomoProblem(m).program().integer.all()
    assert fmsg.solve(m).objective == 14  # 7 and 2 would cost 13, but 5 is the most


def test_a_variable_without_a_bound_is_searched_far_out():
    """The optimum lies well outside the first box, and the user is told about the box."""
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(domain=pyo.Integers), pyo.Var()
    m.o = pyo.Objective(expr=(m.n - 250_000.3) ** 2 + (m.x + m.n) ** 2)
    result = fmsg.solve(m)
    assert result.objective == pytest.approx(0.09, abs=1e-4)
    assert "n, x" in result.message
    assert "growing box" in result.message
    assert fmsg.minimize(lambda x: (x[0] - 3e4) ** 2, [0]).x == pytest.approx([3e4], abs=0.1)


@pytest.mark.parametrize("solver", [None, "scip", "fmsg-lbfgsb"])
def test_an_unbounded_model_has_no_value(solver):
    """Any number would only tell how far the solver happened to go."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var()
    m.near = pyo.Constraint(expr=m.x - m.y <= 1)
    m.o = pyo.Objective(expr=1 - m.x)
    result = fmsg.solve(m, solver)
    assert (result.status, result.objective, m.x.value) == ("unbounded", None, None)


def test_an_infimum_far_away_is_not_unbounded():
    """1/x improves for ever too, but by less and less."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, None))
    m.o = pyo.Objective(expr=1 / m.x)
    assert fmsg.solve(m).objective == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("form", "solver"), [("INC", None), ("SOS2", None), ("SOS2", "scip")])
def test_piecewise(form, solver):
    """Without its special ordered set, the default form would cut the corner at x = 2."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var()
    shape = {"pw_pts": [0, 1, 2, 3], "f_rule": [5, 3, 6, 4], "pw_constr_type": "EQ"}
    m.curve = pyo.Piecewise(m.y, m.x, pw_repn=form, **shape)
    m.o = pyo.Objective(expr=m.y)
    assert fmsg.solve(m, solver).objective == pytest.approx(3)
    m.middle = pyo.Constraint(expr=(1.9, m.x, 2.1))
    assert fmsg.solve(m, solver).objective == pytest.approx(5.7)


@pytest.mark.parametrize("solver", [None, "scip"])
def test_a_kernel_block(solver):
    """Pyomo's other modelling layer has the same expressions."""
    block = pmo.block()
    block.x = pmo.variable(lb=1)
    block.most = pmo.constraint(block.x <= 5)
    block.o = pmo.objective(block.x**2)
    assert fmsg.solve(block, solver).objective == pytest.approx(1)
    assert block.x.value == pytest.approx(1)


@pytest.mark.parametrize("solver", [None, "scip"])
def test_a_condition(solver):
    """SCIP reads no Expr_if, so it gets a 0-1 variable, which the solution does not show."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4))
    m.o = pyo.Objective(expr=pyo.Expr_if(m.x <= 2, m.x, (m.x - 3) ** 2 - 1))
    result = fmsg.solve(m, solver)
    assert result.objective == pytest.approx(-1, abs=1e-5)
    assert list(result.solution["variables"]) == ["x"]


def test_a_condition_guards_its_branch():
    """The root is not taken where x is negative, so it must not bound x either."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.near = pyo.Constraint(expr=2 * pyo.Expr_if(m.x >= 0, pyo.sqrt(m.x), -m.x) + 1 <= 3)
    m.o = pyo.Objective(expr=m.x)
    assert fmsg.solve(m).objective == pytest.approx(-1)


def test_a_redundant_equality():
    """Supply equals demand, so one balance is implied, and SLSQP's system is singular."""
    cost, supply, demand = np.array([[4, 6, 9], [5, 3, 7]]), [30, 20], [15, 25, 10]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), range(3), bounds=(0, 30))
    m.out = pyo.Constraint(range(2), rule=lambda m, i: sum(m.x[i, :]) == supply[i])
    m.into = pyo.Constraint(range(3), rule=lambda m, j: sum(m.x[:, j]) == demand[j])
    m.o = pyo.Objective(expr=sum(int(cost[at]) * m.x[at] for at in m.x))
    assert fmsg.solve(m).objective == pytest.approx(240)

    def balance(x):
        return np.append(x.reshape(2, 3).sum(1) - supply, x.reshape(2, 3).sum(0) - demand)

    rows = {"type": "eq", "fun": balance}
    found = fmsg.minimize(cost.ravel().dot, [0] * 6, bounds=[(0, 30)] * 6, constraints=rows)
    assert found.fun == pytest.approx(240)


def test_a_function_that_raises_at_a_bound():
    """An entropy is written with math.log, on a box that includes 0."""
    total = {"type": "eq", "fun": lambda p: p.sum() - 1}
    found = fmsg.minimize(
        lambda p: sum(v * math.log(v) for v in p),
        [0.3, 0.7],
        bounds=[(0, 1)] * 2,
        constraints=total,
    )
    assert found.fun == pytest.approx(-math.log(2))


def test_a_wide_integer():
    """Only 11 of its 100,001 values matter, and uniform samples would miss them."""
    m = pyo.ConcreteModel()
    m.n, m.y = pyo.Var(domain=pyo.Integers, bounds=(0, 100_000)), pyo.Var(domain=pyo.Binary)
    m.most = pyo.Constraint(expr=m.n * m.y <= 10)
    m.o = pyo.Objective(expr=(m.n - 1) * m.y, sense=pyo.maximize)
    assert fmsg.solve(m).objective == 9


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["fmsg-search", "scip", "bonmin-bb"])
def test_a_row_of_integers_is_checked_exactly(solver):
    """Missing by 5 in ten million is within a solver's tolerance, but it is still missing."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(5), domain=pyo.Integers, bounds=(0, 5))
    m.spend = pyo.Constraint(expr=431_500 * sum(m.n.values()) >= 25 * 431_500 + 5)
    m.o = pyo.Objective(expr=sum(pyo.log(1 + n) for n in m.n.values()), sense=pyo.maximize)
    result = fmsg.solve(m, solver)
    assert result.status == "no_solution"
    assert solver == "scip" or "Try the solver scip" in result.message


def channels():
    """Two users and two channels, with so little noise that a power of 1e-8 carries a signal."""
    m, two = pyo.ConcreteModel(), range(2)
    m.on = pyo.Var(two, two, domain=pyo.Binary)
    m.power, m.rate = pyo.Var(two, two, bounds=(0, 1)), pyo.Var(two, two, bounds=(0, 40))
    m.budget = pyo.Constraint(expr=sum(m.power.values()) <= 1)
    m.one_user = pyo.Constraint(two, rule=lambda m, i: sum(m.on[i, :]) <= 1)
    m.need = pyo.Constraint(two, rule=lambda m, j: sum(m.rate[:, j]) >= 20)
    m.closed = pyo.Constraint(two, two, rule=lambda m, i, j: m.power[i, j] <= m.on[i, j])
    m.capacity = pyo.Constraint(
        two, two, rule=lambda m, *at: m.rate[at] <= pyo.log(1 + m.power[at] / 2e-8) / math.log(2)
    )
    m.o = pyo.Objective(expr=sum(m.rate.values()), sense=pyo.maximize)
    return m


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["fmsg-search", "scip", "bonmin-bb"])
def test_nothing_leaks_through_a_closed_channel(solver):
    """A leak within the tolerance would beat the true optimum."""
    m = channels()
    result = fmsg.solve(m, solver)
    assert result.objective == pytest.approx(2 * math.log2(1 + 0.5 / 2e-8), abs=1e-4)
    assert [m.power[at].value for at in m.on if not m.on[at].value] == [0, 0]


def test_the_check_itself():
    """It takes a point within the tolerance and tells by how much, and refuses the rest."""
    problem = PyomoProblem(area())

    def solution(a, b):
        return {"variables": {"side[0]": a, "side[1]": b}}

    assert problem.evaluate(solution(4, 4 + 5e-7)) == pytest.approx(16)
    assert problem.largest_violation(solution(4, 4 + 5e-7)) == pytest.approx(5e-7)
    for point, named in [((4, 4.001), "fence"), ((-1, -9), "side"), ((None, 1), "side")]:
        with pytest.raises(fmsg.InfeasibleError, match=named):
            problem.evaluate(solution(*point))
    result = fmsg.solve(mixed())
    assert result.as_dict()["violation"] == result.violation <= 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["fmsg-search", "search-only"])
def test_a_seed_fixes_the_result(solver):
    """Work is counted, not timed, also inside Ipopt and HiGHS."""
    first, second = (fmsg.solve(channels(), solver, seed=3) for _ in range(2))
    assert first.solution == second.solution
    assert first.trace.H.tolist() == second.trace.H.tolist()
    assert first.trace.empty == (solver == "search-only")
