"""What F-MSG searches of a model: fewer variables, within the bounds that its rows imply."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr, fbbt
from pyomo.core.expr import ExpressionReplacementVisitor

from fmsg.modelling.statement import Row, Statement, bounds, has_condition
from fmsg.modelling.translate import to_program
from fmsg.program import NO_BOUND, Program

MANY_TERMS = 10_000  # Pyomo tightens about so many in a second
# How Pyomo's interval arithmetic gives up, as on an empty interval or an unknown function.
NO_INTERVAL = (PyomoException, ArithmeticError, AttributeError, ValueError, TypeError, RuntimeError)


class Carrier(NamedTuple):
    """A variable t that only carries the objective, through one row: slope · t + rest."""

    column: int
    row: int
    slope: float
    weight: float  # of t in f0


class Presolved:
    """Variables with one value, or in no expression, are held; a carrier is substituted."""

    def __init__(self, statement: Statement) -> None:
        self.statement = s = statement
        linear, nonlinear = s.terms.linear()[0], s.terms.nonlinear()
        self.carrier = _carrier(s, linear, nonlinear)
        self.kept = (s.lower != s.upper) & ((abs(linear) + nonlinear).sum(axis=0) > 0)
        low, high = (
            np.where(s.integer, f(b), b) for f, b in ((np.ceil, s.lower), (np.floor, s.upper))
        )
        self.held = np.clip(0, low, high)
        if self.carrier:
            self.kept[self.carrier.column], self.held[self.carrier.column] = False, 0
        if not self.kept.any():  # a search needs something to search
            self.kept[:], self.carrier = True, None

    def program(self) -> Program:
        """The program over the kept variables."""
        with _restored(
            [v for v, kept in zip(self.statement.variables, self.kept, strict=True) if not kept]
        ):
            reduced = self._reduced()
            if not (reduced.integer & (reduced.lower == 0) & (reduced.upper == 1)).all():
                reduced.lower, reduced.upper = implied_bounds(reduced)
            return to_program(reduced)

    def _reduced(self) -> Statement:
        s = self.statement
        f0, rows = s.f0, list(s.rows)
        for j in np.flatnonzero(~self.kept):
            s.variables[j].set_value(self.held[j].item(), skip_validation=True)
            s.variables[j].fix()
        if t := self.carrier:
            row = rows.pop(t.row)
            value = (-1 / t.slope) * row.g
            f0 = f0 + t.weight * value
            # Minimising keeps t from its other bound, and an inequality lets t rest on this one.
            bound = (s.lower if t.weight > 0 else s.upper)[t.column].item()
            if row.equality and abs(bound) < NO_BOUND:
                beyond = bound - value if t.weight > 0 else value - bound
                rows += [Row(beyond, False, row.name)] * _can_be_positive(beyond)
        variables = [v for v, kept in zip(s.variables, self.kept, strict=True) if kept]
        if self.kept.all():
            return copy(s)
        return Statement(f0, rows, variables)

    def completed(self, kept: np.ndarray) -> np.ndarray:
        """All variables, with a carrier still at 0, from those that the program has."""
        x = self.held.copy()
        x[self.kept] = kept
        return x


def _carrier(s: Statement, linear: Any, nonlinear: Any) -> Carrier | None:
    if linear[[0]].nnz != 1 or nonlinear[[0]].nnz:
        return None
    j = int(linear[[0]].indices[0])
    column = linear[:, [j]].toarray().ravel()
    rows = np.flatnonzero(column[1:])
    if s.integer[j] or len(rows) != 1 or nonlinear[:, [j]].nnz:
        return None
    t = Carrier(j, int(rows[0]), column[1 + rows[0]].item(), column[0].item())
    return t if s.equality[t.row] or t.slope * t.weight < 0 else None


def _can_be_positive(expression: Any) -> bool:
    with suppress(*NO_INTERVAL):
        highest = compute_bounds_on_expr(expression)[1]
        return highest is None or bool(highest > 0)
    return True


def implied_bounds(s: Statement) -> tuple[np.ndarray, np.ndarray]:
    """Pyomo's bound tightening. Where it fails, as on an infeasible model, nothing changes."""
    large = len(s.terms.factors) + 10 * len(s.terms.others) > MANY_TERMS
    if large and np.all(np.maximum(-s.lower, s.upper) < NO_BOUND):
        return s.lower, s.upper
    scratch = pyo.ConcreteModel()  # with variables of its own, since their bounds get overwritten
    scratch.x, scratch.rows = pyo.Var(range(len(s.variables))), pyo.ConstraintList()
    copies = list(scratch.x.values())
    for v, whole, *ends in zip(copies, s.integer, s.lower.tolist(), s.upper.tolist(), strict=True):
        v.domain = pyo.Integers if whole else pyo.Reals
        v.bounds = tuple(end if abs(end) < NO_BOUND else None for end in ends)
    copied = ExpressionReplacementVisitor(dict(zip(map(id, s.variables), copies, strict=True)))
    # It would take the domain of either branch of a condition for a constraint.
    conditional = {i - 1 for i, term, _ in s.terms.others if has_condition(term)}
    for i, row in enumerate(s.rows):
        if i not in conditional and not pyo.is_fixed(row.g):
            scratch.rows.add((0 if row.equality else None, copied.walk_expression(row.g), 0))
    with suppress(*NO_INTERVAL), LoggingIntercept(module="pyomo", level=logging.ERROR):
        fbbt(scratch, max_iter=1 if large else 5)
        lower, upper = bounds(copies)
        if np.all(lower <= upper):
            return lower, upper
    return s.lower, s.upper


@contextmanager
def _restored(variables: list[Any]) -> Iterator[None]:
    """Leave the user's variables as they were."""
    before = [(v.value, v.fixed) for v in variables]
    try:
        yield
    finally:
        for v, (value, fixed) in zip(variables, before, strict=True):
            v.fixed = fixed
            v.set_value(value, skip_validation=True)
