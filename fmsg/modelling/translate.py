"""From a Pyomo model to a Program."""

import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as ex
from pyomo.repn import generate_standard_repn
from scipy import sparse

from fmsg.errors import InputError
from fmsg.modelling.nonlinear import NonlinearProgram
from fmsg.program import Program, QuadraticProgram


def active(model: Any, component: Any) -> list[Any]:
    """The model's active objectives or constraints, in every block."""
    return list(model.component_data_objects(component, active=True))


def bounds(variables: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    """The variables' bounds, infinite where they have none."""
    lower = [-math.inf if v.lb is None else v.lb for v in variables]
    upper = [math.inf if v.ub is None else v.ub for v in variables]
    return np.array(lower, dtype=float), np.array(upper, dtype=float)


def translate(model: Any, variables: list[Any]) -> Program:
    """A QuadraticProgram where the model is one, and otherwise a NonlinearProgram."""
    f0 = sum(int(o.sense) * o.expr for o in active(model, pyo.Objective))
    rows = list(_rows(model))
    g, equality = [row for row, _ in rows], np.array([equal for _, equal in rows], dtype=bool)
    lower, upper = bounds(variables)
    integer = np.array([v.is_integer() for v in variables], dtype=bool)
    if integer.all() and np.all(lower == 0) and np.all(upper == 1):
        objective = generate_standard_repn(f0, quadratic=True)
        constraints = [generate_standard_repn(row, quadratic=False) for row in g]
        if objective.nonlinear_expr is None and all(row.is_linear() for row in constraints):
            return _quadratic(objective, constraints, equality, variables)
    return NonlinearProgram(_function(f0, g, variables), lower, upper, integer, equality)


def _rows(model: Any) -> Iterator[tuple[Any, bool]]:
    """Each constraint as g = 0 or g ≤ 0. A range gives two rows."""
    for constraint in active(model, pyo.Constraint):
        low, body, high = constraint.lb, constraint.body, constraint.ub
        if low is not None and low == high:
            yield body - low, True
            continue
        if high is not None:
            yield body - high, False
        if low is not None:
            yield low - body, False


def _quadratic(
    objective: Any, constraints: list[Any], equality: np.ndarray, variables: list[Any]
) -> QuadraticProgram:
    column, n = {id(v): j for j, v in enumerate(variables)}, len(variables)

    def columns(some: Any) -> np.ndarray:
        return np.fromiter((column[id(v)] for v in some), dtype=np.int32)

    linear = np.zeros(n)
    linear[columns(objective.linear_vars)] = objective.linear_coefs
    pairs = columns(v for pair in objective.quadratic_vars for v in pair).reshape(-1, 2).T
    Q = sparse.coo_array((np.array(objective.quadratic_coefs, float), tuple(pairs)), shape=(n, n))
    A = sparse.lil_array((len(constraints), n))
    for i, row in enumerate(constraints):
        A[i, columns(row.linear_vars)] = row.linear_coefs
    b = np.array([-row.constant for row in constraints], dtype=float)
    return QuadraticProgram(linear, Q + Q.T, A, b, equality, float(objective.constant))


def _function(f0: Any, g: list[Any], variables: list[Any]) -> Any:
    """x ↦ (f0, g) in CasADi, which supplies exact derivatives."""
    import casadi

    x = casadi.SX.sym("x", len(variables))
    symbol = {id(v): x[j] for j, v in enumerate(variables)}

    def visit(node: Any, args: list[Any]) -> Any:
        if id(node) in symbol:
            return symbol[id(node)]
        if not hasattr(node, "is_expression_type") or not node.is_expression_type():
            return casadi.SX(float(pyo.value(node)))
        return _apply(node, args)

    convert = ex.StreamBasedExpressionVisitor(exitNode=visit).walk_expression
    rows = casadi.vertcat(casadi.SX(0, 1), *map(convert, g))
    return casadi.Function("model", [x], [convert(f0), rows])


def _apply(node: Any, args: list[Any]) -> Any:
    import casadi

    if node.is_named_expression_type():
        return args[0]
    if isinstance(node, ex.UnaryFunctionExpression):
        return getattr(casadi, node.getname().replace("abs", "fabs"))(*args)
    operations: dict[type, Any] = {
        ex.SumExpression: lambda *terms: sum(terms),
        ex.ProductExpression: operator.mul,
        ex.DivisionExpression: operator.truediv,
        ex.PowExpression: operator.pow,
        ex.NegationExpression: operator.neg,
        ex.numeric_expr.MaxExpression: lambda *terms: casadi.mmax(casadi.vertcat(*terms)),
        ex.numeric_expr.MinExpression: lambda *terms: casadi.mmin(casadi.vertcat(*terms)),
        ex.Expr_ifExpression: casadi.if_else,
        ex.EqualityExpression: operator.eq,
        ex.InequalityExpression: lambda a, b: a < b if node.strict else a <= b,
    }
    for kind, operation in operations.items():
        if isinstance(node, kind):
            return operation(*args)
    raise InputError(f"the expression {node} ({type(node).__name__}) is not supported")
