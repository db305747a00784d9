"""A user's Pyomo model, seen as a Problem."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_variables

from fmsg.errors import InfeasibleError, InputError
from fmsg.modelling.translate import active, bounds, translate
from fmsg.problems.base import Problem
from fmsg.program import Program
from fmsg.result import Solution

TOLERANCE = 1e-6  # on a constraint, relative to its bound where that exceeds 1
UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


class PyomoProblem(Problem):
    """Solutions are {"variables": {name: value}}, checked by Pyomo's own evaluation."""

    kind = "model"

    def __init__(self, model: Any) -> None:
        if not model.is_constructed():
            raise InputError(f"model {model.name} is abstract; call create_instance() first")
        for part in model.component_objects(active=True):
            if isinstance(part, ActiveComponent) and part.ctype not in UNDERSTOOD:
                raise InputError(f"{part.name} is a {part.ctype.__name__}, which is not supported")
        self._model, self.name = model, model.name
        self._objectives = active(model, pyo.Objective)
        self._constraints = active(model, pyo.Constraint)
        if len(self._objectives) > 1:
            names = ", ".join(objective.name for objective in self._objectives)
            raise InputError(f"the model has several active objectives ({names}); keep one")
        self.sign = int(self._objectives[0].sense) if self._objectives else 1
        parts = [*self._objectives, *self._constraints]
        used = {id(v): v for part in parts for v in identify_variables(part.expr)}
        for v in used.values():
            if v.fixed and v.value is None:
                raise InputError(f"variable {v.name} is fixed but has no value")
            if not (v.fixed or v.is_integer() or v.is_continuous()):
                raise InputError(f"variable {v.name} has domain {v.domain}, which is not supported")
        self._free = [v for v in used.values() if not v.fixed]
        if not self._free:
            raise InputError(f"model {model.name} has no free variable to optimise")
        self.names = [v.name for v in self._free]

    def model(self) -> Any:
        return self._model

    def variables(self, model: Any) -> list[Any]:
        return self._free

    def program(self) -> Program:
        program = translate(self._model, self._free)
        program.require_box(self.names)
        if all(v.value is not None for v in self._free):
            program.start = np.array([v.value for v in self._free], dtype=float)
        return program

    def decode(self, x: np.ndarray) -> Solution:
        integer = [v.is_integer() for v in self._free]
        if np.any(integer & (np.abs(x - np.rint(x)) > 0.01)):
            raise InfeasibleError("an integer variable is fractional")
        values = np.clip(np.where(integer, np.rint(x) + 0.0, x), *bounds(self._free))
        return {"variables": dict(zip(self.names, values.tolist(), strict=True))}

    def evaluate(self, solution: Solution) -> float:
        with self._set_to(solution):
            for v in self._free:
                if v.is_integer() and v.value % 1:
                    raise InfeasibleError(f"variable {v.name} is fractional")
            for constraint in self._constraints:
                body = _value(constraint.body)
                for side, bound in ((-1, constraint.lb), (1, constraint.ub)):
                    if bound is not None and side * (body - bound) > TOLERANCE * max(1, abs(bound)):
                        raise InfeasibleError(f"constraint {constraint.name} is broken")
            return sum((_value(objective) for objective in self._objectives), 0.0)

    def current(self) -> Solution:
        """The values that the model's variables hold now."""
        return {"variables": {n: v.value for n, v in zip(self.names, self._free, strict=True)}}

    def load(self, solution: Solution) -> None:
        """Write a solution into the model's variables."""
        for name, v in zip(self.names, self._free, strict=True):
            v.set_value(solution["variables"][name], skip_validation=True)

    @contextmanager
    def _set_to(self, solution: Solution) -> Iterator[None]:
        before = self.current()
        try:
            self.load(solution)
            yield
        finally:
            self.load(before)


def _value(expression: Any) -> float:
    try:
        value = expression() if callable(expression) else expression
    except (ArithmeticError, ValueError):
        value = math.nan
    if isinstance(value, complex) or not math.isfinite(value):
        raise InfeasibleError("the model is not defined at this point")
    return float(value)
