"""Small random models, in Pyomo and as `.nl` files, against enumeration in plain Python.

A formula is a number, ("x", j), ("part", k) for a named part, or an operator with its operands.
"""

import itertools
import math
import operator
import random
from contextlib import suppress

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

import fmsg
from fmsg_solver.modelling.intervals import implied_bounds
from fmsg_solver.modelling.nl import NLProblem
from fmsg_solver.modelling.pyomo_problem import PyomoProblem

# The number of operands, the code in a file, and the function in Python and in Pyomo.
OPERATORS = {
    "+": (2, "o0", operator.add, operator.add),
    "-": (2, "o1", operator.sub, operator.sub),
    "*": (2, "o2", operator.mul, operator.mul),
    "/": (2, "o3", operator.truediv, operator.truediv),
    "**": (2, "o5", math.pow, operator.pow),
    "min": (2, "o11 2", min, lambda *terms: MinExpression(terms)),
    "max": (2, "o12 2", max, lambda *terms: MaxExpression(terms)),
    "abs": (1, "o15", abs, abs),
    "floor": (1, "o13", math.floor, pyo.floor),
    "sqrt": (1, "o39", math.sqrt, pyo.sqrt),
    "sin": (1, "o41", math.sin, pyo.sin),
    "log": (1, "o43", math.log, pyo.log),
    "exp": (1, "o44", math.exp, pyo.exp),
    "if": (4, "o35 o23", None, lambda a, b, then, other: pyo.Expr_if(a <= b, then, other)),
}
NUMBERS = (-2.0, -1.0, 0.5, 2.0, 4.0)
N, PARTS = 3, 2


class Case:
    """Three integers. Some cases have an ordered set, a tiny objective, or a t that carries it."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.names = [*"++-**", *rng.sample(list(OPERATORS), rng.choice([0, 2, 4]))]
        self.bounds = [(low := rng.randint(-3, 1), low + rng.randint(1, 4)) for _ in range(N)]
        self.points = list(itertools.product(*(range(a, b + 1) for a, b in self.bounds)))
        self.parts = []
        for _ in range(PARTS):
            self.parts.append(self.formula(2))
        self.sign, self.scale = rng.choice([1, -1]), rng.choice([1.0, 1.0, 1.0, 1e-9])
        self.objective = ("*", self.scale, ("+", self.formula(3), ("x", 0)))
        bodies = [self.formula(2) for _ in range(rng.randint(0, 2))]
        self.rows = [(body, self.limit(body)) for body in bodies]
        self.carried, self.set_number = rng.random() < 0.3, rng.choice([0, 0, 0, 1, -1])
        self.values = {x: self.objective_at(x) for x in self.points}
        found = [value for value in self.values.values() if value is not None]
        self.optimum = min(found, key=lambda z: self.sign * z, default=None)

    def formula(self, depth):
        """The first operand is never a number, so that every operator has a variable."""
        rng = self.rng
        if depth == 0 or rng.random() < 0.15:
            leaves = [("x", j) for j in range(N)] + [("part", k) for k in range(len(self.parts))]
            return rng.choice(leaves)
        name = rng.choice(self.names)
        count = OPERATORS[name][0]
        if name == "**":
            return name, self.formula(depth - 1), rng.choice([*NUMBERS, *[("x", 2)] * 4])
        rest = [
            rng.choice([rng.choice(NUMBERS), self.formula(depth - 1)]) for _ in range(count - 1)
        ]
        return name, self.formula(depth - 1), *rest

    def limit(self, body):
        """Just above its value at some point, so that rounding decides nothing."""
        with suppress(ArithmeticError, ValueError):
            return (
                0.01 + (value := self.value(body, self.rng.choice(self.points))) + abs(value) / 99
            )
        return 1.01

    def value(self, formula, x):
        match formula:
            case float():
                return formula
            case "x", j:
                return float(x[j])
            case "part", k:
                return self.value(self.parts[k], x)
            case "if", a, b, then, otherwise:
                return self.value(then if self.value(a, x) <= self.value(b, x) else otherwise, x)
            case name, *operands:
                return float(OPERATORS[name][2](*(self.value(each, x) for each in operands)))

    def objective_at(self, x):
        """None where a constraint is broken or a formula is undefined."""
        used = np.flatnonzero(x)
        if self.set_number and len(used) and np.ptp(used) > (self.set_number < 0):
            return None
        with suppress(ArithmeticError, ValueError):
            if all(self.value(body, x) <= limit for body, limit in self.rows):
                return self.value(self.objective, x)
        return None

    def in_pyomo(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(N), domain=pyo.Integers, bounds=dict(enumerate(self.bounds)))
        m.part, m.rows, m.t = pyo.Expression(range(PARTS)), pyo.ConstraintList(), pyo.Var()

        def built(formula):
            match formula:
                case float():
                    return formula
                case "x" | "part" as name, j:
                    return m.component(name)[j]
                case name, *operands:
                    return OPERATORS[name][3](*map(built, operands))

        for k, part in enumerate(self.parts):
            m.part[k] = built(part)
        for body, limit in self.rows:
            m.rows.add(built(body) <= limit)
        if self.carried:
            m.rows.add(self.sign * (built(self.objective) - m.t) <= 0)
        m.z = pyo.Objective(expr=m.t if self.carried else built(self.objective), sense=self.sign)
        m.sosno, m.ref = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
        for j in range(N):
            m.sosno[m.x[j]], m.ref[m.x[j]] = self.set_number, j
        return PyomoProblem(m, [*m.x.values(), *[m.t] * self.carried])

    def as_file(self):
        """Written here, since Pyomo writes neither min nor max. There is no t."""

        def written(formula):
            match formula:
                case float():
                    return f"n{formula!r}"
                case "x" | "part" as name, j:
                    return f"v{j + N * (name == 'part')}"
                case name, *operands:
                    return "\n".join([*OPERATORS[name][1].split(), *map(written, operands)])

        m = len(self.rows)
        lines = ["g3 1 1 0", f"{N} {m} 1 0 0", f"{m} 1", "0 0", f"{N} {N} {N}", "0 0 0 1"]
        lines += [f"0 0 {N} 0 0", "0 0", "0 0", f"{PARTS} 0 0 0 0"]
        lines += [f"S0 {N} sosno", *(f"{j} {self.set_number}" for j in range(N))]
        lines += [f"S4 {N} ref", *(f"{j} {j}" for j in range(N))]
        lines += [f"V{N + k} 0 0\n{written(part)}" for k, part in enumerate(self.parts)]
        lines += [f"C{i}\n{written(body)}" for i, (body, _) in enumerate(self.rows)]
        lines += [f"O0 {int(self.sign < 0)}", written(self.objective)]
        lines += ["r", *(f"1 {limit!r}" for _, limit in self.rows)]
        lines += ["b", *(f"0 {low} {high}" for low, high in self.bounds), ""]
        return NLProblem("\n".join(lines).encode(), "random", [], [])

    def near(self, value):
        return None if value is None else pytest.approx(value, rel=1e-9, abs=1e-9 * self.scale)


def checked(problem, x):
    with suppress(fmsg.InfeasibleError):
        return problem.evaluate({"variables": dict(zip(problem.names, x, strict=False))})
    return None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_the_check_and_the_bounds_agree_with_enumeration(seed):
    """At every point the check must give Python's verdict, and no solution may be cut off."""
    case = Case(seed)
    for problem in (case.in_pyomo(), case.as_file()):
        lower, upper = (bound[:N] for bound in implied_bounds(problem.statement))
        for x, value in case.values.items():
            assert checked(problem, [*x, value or 0]) == case.near(value), x
            assert value is None or np.all((lower <= x) & (x <= upper)), x


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_enumerated_optimum(seed):
    """There are at most 125 points, so a miss means that it was given another model."""
    case = Case(seed)
    for problem in (case.in_pyomo(), case.as_file()):
        assert fmsg.solve(problem).objective == case.near(case.optimum)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_scip_proves_nothing_false(seed):
    """It gets the model rewritten. It may refuse or miss, but its proof must be true."""
    case = Case(seed)
    for problem in (case.in_pyomo(), case.as_file()):
        try:
            result = fmsg.solve(problem, "scip", time_limit=20)
        except fmsg.InputError as error:
            assert "cannot take this model's" in str(error)
            continue
        assert result.status != "error"
        assert case.optimum is None or "infeasible" not in result.message
        if result.status == "optimal":
            assert result.objective == pytest.approx(case.optimum, rel=1e-5, abs=1e-5 * case.scale)
