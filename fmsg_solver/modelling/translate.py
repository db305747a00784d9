"""From a Pyomo model to a Program."""

import operator
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from math import inf, nan
from typing import Any

import numpy as np
from pyomo.core import expr as ex
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from fmsg.program import Program, QuadraticProgram
from fmsg_solver.modelling.functions import BinaryFunction
from fmsg_solver.modelling.graph import computed, is_named
from fmsg_solver.modelling.nonlinear import NonlinearProgram
from fmsg_solver.modelling.polynomial import polynomial_program
from fmsg_solver.modelling.statement import PYOMO_ERRORS, Statement
from fmsg_solver.modelling.terms import Terms


def translate(model: Any, variables: list[Any]) -> Program:
    """The model just as it is written, for a baseline."""
    s = Statement.of(model, variables)
    return _quadratic(s) or smooth_program(s)


def to_program(s: Statement) -> Program:
    """A QuadraticProgram or PolynomialProgram if the statement is one, or a NonlinearProgram."""
    return _quadratic(s) or polynomial_program(s, smooth_program) or smooth_program(s)


def smooth_program(s: Statement) -> NonlinearProgram:
    """The statement with exact derivatives, whatever its form."""
    return NonlinearProgram(_function(s), s.lower, s.upper, s.integer, s.equality)


def _quadratic(s: Statement) -> QuadraticProgram | None:
    if not np.all(s.integer & (s.lower == 0) & (s.upper == 1)):
        return None
    terms, n = _multiplied_out(s) if s.terms.others else s.terms, len(s.variables)
    if terms is None or np.any(terms.degree > np.where(terms.row == 0, 2, 1)):
        return None
    linear, constant = terms.linear()
    first = terms.first[terms.degree == 2]
    pairs = terms.factors[first].astype(np.int32), terms.factors[first + 1].astype(np.int32)
    Q = sparse.coo_array((terms.coefficient[terms.degree == 2], pairs), shape=(n, n))
    costs, A = linear[[0]].toarray().ravel(), linear[1:]
    A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)
    rows = A, 0 - constant[1:], s.equality
    return QuadraticProgram(costs, Q + Q.T, *rows, float(constant[0]), is_symmetric=True)


def _multiplied_out(s: Statement) -> Terms | None:
    """Squares and brackets as monomials, if Pyomo can make them so."""
    if not s.graph.is_tangled:
        with suppress(*PYOMO_ERRORS, RecursionError):
            parts = [generate_standard_repn(part, quadratic=True) for part in (s.f0, *s.g)]
            if all(part.nonlinear_expr is None for part in parts):
                return Terms(map(_as_sum, parts), s.variables)
    return None


def _as_sum(part: Any) -> Any:
    linear = zip(part.linear_coefs, part.linear_vars, strict=True)
    quadratic = zip(part.quadratic_coefs, part.quadratic_vars, strict=True)
    products = [(c, v) for c, v in linear] + [(c * v, w) for c, (v, w) in quadratic]
    return ex.SumExpression([part.constant, *map(ex.ProductExpression, products)])


def _function(s: Statement) -> Any:
    """x ↦ (f0, g) in CasADi, which supplies exact derivatives."""
    import casadi

    x = casadi.SX.sym("x", len(s.variables))
    symbol = {id(v): x[j] for j, v in enumerate(s.variables)}

    def visit(node: Any, parts: list[Any]) -> Any:
        if id(node) in symbol:
            return symbol[id(node)]
        if all(type(part) is float for part in parts):
            return computed(node, parts)
        apply: Any = operation(node)
        return apply(*(casadi.SX(part) if type(part) is float else part for part in parts))

    f0, *g = map(casadi.SX, s.graph.fold(visit))
    return casadi.Function("model", [x], [f0, casadi.vertcat(casadi.SX(0, 1), *g)])


def operation(node: Any) -> Callable[..., Any] | None:
    """What the node does to CasADi's expressions, or None if it is not supported."""
    if is_named(node):
        return lambda value: value
    if isinstance(node, ex.UnaryFunctionExpression | BinaryFunction):
        return _in_casadi(node.getname().replace("abs", "fabs"))
    if isinstance(node, ex.InequalityExpression):
        return _guarded(_below(node.strict))
    if isinstance(node, ex.RangedExpression):
        first, second = map(_below, node.strict)
        return _guarded(lambda a, b, c: first(a, b) * second(b, c))
    return next((apply for kind, apply in OPERATIONS.items() if isinstance(node, kind)), None)


def _in_casadi(name: str) -> Callable[..., Any]:
    """CasADi is loaded only for the models that need it."""

    def call(*parts: Any) -> Any:
        import casadi

        return getattr(casadi, name)(*parts)

    return call


def _below(strict: bool) -> Callable[..., Any]:
    return operator.lt if strict else operator.le


def _guarded(apply: Callable[..., Any], count: int | None = None) -> Callable[..., Any]:
    """Undefined where one of its first `count` operands is. CasADi would pass over that one."""

    def guarded(*parts: Any) -> Any:
        value = apply(*parts)
        for part in parts[:count]:
            if not part.is_symbolic():
                value = _in_casadi("if_else")(_in_casadi("fabs")(part) < inf, value, nan)
        return value

    return guarded


OPERATIONS: dict[type, Callable[..., Any]] = {
    ex.SumExpression: lambda *terms: sum(terms),
    ex.ProductExpression: operator.mul,
    ex.DivisionExpression: operator.truediv,
    ex.PowExpression: operator.pow,
    ex.NegationExpression: operator.neg,
    MaxExpression: _guarded(lambda *terms: reduce(_in_casadi("fmax"), terms)),
    MinExpression: _guarded(lambda *terms: reduce(_in_casadi("fmin"), terms)),
    ex.Expr_ifExpression: _guarded(_in_casadi("if_else"), count=1),
    ex.EqualityExpression: _guarded(operator.eq),
}
