"""A user's Pyomo model, seen as a Problem."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_variables

from fmsg.errors import InfeasibleError, InputError
from fmsg.modelling.presolve import Presolved
from fmsg.modelling.statement import Statement, active
from fmsg.problems.base import Problem
from fmsg.program import Program
from fmsg.result import Solution

TOLERANCE = 1e-6
UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix, pyo.Piecewise)


class PyomoProblem(Problem):
    """Solutions are {"variables": {name: value}}, checked against the model as it is written."""

    kind = "model"

    def __init__(
        self, model: Any, variables: Sequence[Any] = (), names: Sequence[str] = ()
    ) -> None:
        if not model.is_constructed():
            raise InputError(f"model {model.name} is abstract; call create_instance() first")
        for part in model.component_objects(active=True):
            if isinstance(part, ActiveComponent) and part.ctype not in UNDERSTOOD:
                raise InputError(f"{part.name} is a {part.ctype.__name__}, which is not supported")
        self._model, self.name = model, model.name
        objectives = active(model, pyo.Objective)
        if len(objectives) > 1:
            several = ", ".join(objective.name for objective in objectives)
            raise InputError(f"the model has several active objectives ({several}); keep one")
        self.sign = int(objectives[0].sense) if objectives else 1
        self.statement = s = Statement.of(model, variables)
        self._free = s.variables
        self.names = list(names) or [v.name for v in self._free]
        if s.terms.others or np.isnan(s.terms.coefficient).any():
            for v in (v for part in (s.f0, *s.g) for v in identify_variables(part)):
                if v.fixed and v.value is None:
                    raise InputError(f"variable {v.name} is fixed but has no value")
        for v in self._free:
            if not (v.is_integer() or v.is_continuous()):
                raise InputError(f"variable {v.name} has domain {v.domain}, which is not supported")
        if not self._free:
            raise InputError(f"model {model.name} has no free variable to optimise")

    def model(self) -> Any:
        return self._model

    def variables(self, model: Any) -> list[Any]:
        return self._free

    @cached_property
    def _presolved(self) -> Presolved:
        return Presolved(self.statement)

    def program(self) -> Program:
        kept = np.flatnonzero(self._presolved.kept)
        program = self._presolved.program()
        program.require_box([self.names[j] for j in kept])
        start = [self._free[j].value for j in kept]
        if None not in start:
            program.start = np.array(start, dtype=float)
        return program

    def decode(self, x: np.ndarray) -> Solution:
        """x has the model's variables, as a baseline's does, or only the program's."""
        s = self.statement
        carrier = self._presolved.carrier if len(x) < len(self._free) else None
        x = self._presolved.completed(x) if len(x) < len(self._free) else x
        if np.any(s.integer & (np.abs(x - np.rint(x)) > 0.01)):
            raise InfeasibleError("an integer variable is fractional")
        x = np.where(s.integer, np.rint(x) + 0.0, x)
        if carrier:
            x[carrier.column] = -self._values(x)[0][1 + carrier.row] / carrier.slope
        return self._solution(np.clip(x, s.lower, s.upper))

    def evaluate(self, solution: Solution) -> float:
        s = self.statement
        x = np.array([solution["variables"][name] for name in self.names], dtype=float)
        for j in np.flatnonzero(s.integer & (x % 1 != 0)):
            raise InfeasibleError(f"variable {self.names[j]} is fractional")
        values, sizes = self._values(x)
        if not np.isfinite(values).all():
            raise InfeasibleError("the model is not defined at this point")
        violation = np.where(s.equality, np.abs(values[1:]), values[1:])
        for i in np.flatnonzero(violation > TOLERANCE + 1e-9 * sizes[1:]):
            raise InfeasibleError(f"constraint {s.rows[i].name} is broken")
        return float(self.sign * values[0]) + 0.0

    def _solution(self, x: np.ndarray) -> Solution:
        return {"variables": dict(zip(self.names, x.tolist(), strict=True))}

    def _values(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with self._set_to(self._solution(x)):
            return self.statement.terms.values(x)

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
