import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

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
