"""A user's Pyomo model, seen as a Problem."""

import hashlib
import io
import logging
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from fmsg.errors import InfeasibleError, InputError
from fmsg.problems.base import TOO_FINE, Problem
from fmsg.program import Program
from fmsg.result import Result, Solution
from fmsg_solver.modelling.box import FIRST_RADIUS, box, random_start, require_box
from fmsg_solver.modelling.checking import Checker
from fmsg_solver.modelling.ordered_sets import has_set_numbers, stated_sets, with_sets
from fmsg_solver.modelling.presolve import Presolved
from fmsg_solver.modelling.requirements import require_readable, require_understood, require_usable
from fmsg_solver.modelling.review import SEARCHES, is_too_fine, reviewed
from fmsg_solver.modelling.rewriting import Rewritten, needs_rewriting
from fmsg_solver.modelling.statement import Statement, active
from fmsg_solver.modelling.translate import translate


class PyomoProblem(Problem):
    """Solutions are {"variables": {name: value}}, checked against the model as it is written."""

    kind = "model"

    def __init__(
        self, model: Any, variables: Sequence[Any] = (), names: Sequence[str] = ()
    ) -> None:
        self._model, self.name = model, model.name or "unknown"
        require_understood(model)
        objectives = active(model, pyo.Objective)
        if len(objectives) > 1:
            several = ", ".join(objective.name for objective in objectives)
            raise InputError(f"the model has several active objectives ({several}); keep one")
        self.sign = int(objectives[0].sense) if objectives else 1
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):  # it logs what it raises
            s, self._sets = Statement.of(model, variables), list(stated_sets(model))
            members = [v for each in self._sets for v in each.members]
            require_usable(s, members)
            if members:
                free = {id(v): v for v in (*s.variables, *members) if not v.fixed}
                s = Statement(s.f0, s.rows, free.values())
        self._free, self.statement = s.variables, with_sets(s, self._sets) if members else s
        if not self._free:
            raise InputError(f"model {self.name} has no free variable to optimise")
        self.names = list(names) or [v.name for v in self._free]
        self.searched: Program | None = None

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the model as Pyomo prints it, with its variables' starting values."""
        self._model.pprint(text := io.StringIO())
        return hashlib.sha256(text.getvalue().encode()).hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        """What we derived from the model knows its variables by their places in memory."""
        return type(self), (self._model,), {"name": self.name}

    @cached_property
    def _rewritten(self) -> Rewritten | None:
        s = self.statement
        if self._sets or has_set_numbers(self._model) or needs_rewriting(s):
            return Rewritten(s, self.sign, shared=True)
        return None

    def in_declared_order(self) -> Problem:
        """Our own order is that of their first use, which a reader's solver cannot guess."""
        declared = {id(v): j for j, v in enumerate(self._model.component_data_objects(pyo.Var))}
        variables = sorted(self._free, key=lambda v: declared.get(id(v), len(declared)))
        if all(a is b for a, b in zip(variables, self._free, strict=True)):
            return self
        problem = PyomoProblem(self._model, variables)
        problem.name = self.name
        return problem

    def model(self) -> Any:
        return self._rewritten.model if self._rewritten else self._model

    def variables(self, model: Any) -> list[Any]:
        if model is None or not self._rewritten:
            return self._free
        return [*self.statement.variables, *self._rewritten.extra]

    def require_readable(self, solver: str) -> None:
        require_readable((self._rewritten or self.statement.terms).graph, solver)

    def doubt(self, solution: Solution | None) -> str:
        """Why a proof of SCIP or Couenne would not hold, if there is a reason."""
        if self._rewritten and self._rewritten.doubt:
            return self._rewritten.doubt
        if solution and is_too_fine(self.presolved, self._checker, self.vector(solution)):
            return TOO_FINE
        return ""

    def advice(self, solver: str, stop: str) -> str:
        if broken := self._checker.false_rows():
            return f"There is none: constraint {broken[0]} is false whatever the variables are."
        return super().advice(solver, stop)

    @cached_property
    def presolved(self) -> Presolved:
        return Presolved(self.statement)

    @cached_property
    def _checker(self) -> Checker:
        return Checker(self.statement, self._name)

    def _name(self, j: int) -> str:
        return self.names[j] if j < len(self.names) else "a switch"

    def program(self) -> Program:
        kept = np.flatnonzero(self.presolved.kept).tolist()
        self.searched = program = self.presolved.program()
        require_box(program, [self._name(j) for j in kept])
        start = np.array([self.statement.variables[j].value for j in kept], dtype=float)
        if np.isfinite(start).any():
            program.start = np.clip(np.nan_to_num(start), program.lower, program.upper)
        program.lower, program.upper = box(program, FIRST_RADIUS)
        return program

    def shuffled(self, rng: np.random.Generator) -> tuple[Program, list[int]]:
        model, variables = self._model, self._free
        if self._rewritten:  # CasADi keeps what is shared, so Bonmin needs no variables for it
            written = Rewritten(self.statement, self.sign, shared=False)
            model, variables = written.model, [*self.statement.variables, *written.extra]
        order = rng.permutation(len(variables)).tolist()
        program = translate(model, [variables[j] for j in order])
        require_box(copy(program), [self._name(j) for j in order])
        given = np.array([variables[j].value for j in order], dtype=float)
        program.start = random_start(program, given, rng)
        return program, order

    def reviewed(self, result: Result) -> Result:
        if result.solver in SEARCHES and not result.feasible:  # set-up may have taken all the time
            with suppress(InfeasibleError):
                start = self._start()
                found: Any = {"objective": self.evaluate(start), "seconds_to_best": result.seconds}
                result = replace(result, status="feasible", solution=start, message="", **found)
        return reviewed(self, result)

    def _start(self) -> Solution:
        """The variables' own values, and the nearest to 0 for those that have none."""
        given = np.array([v.value for v in self._free], dtype=float)
        given = np.where(np.isfinite(given), given, self.presolved.held[: len(given)])
        return self.decode(self.vector({"variables": dict(zip(self.names, given, strict=True))}))

    def decode(self, x: np.ndarray) -> Solution:
        """x has the model's variables, as a baseline's does, or only the program's."""
        s, n = self.statement, len(self.statement.variables)
        whole = s.integer[self.presolved.kept] if len(x) < n else s.integer
        if np.any(whole & (np.abs(x - np.rint(x))[:n] > 0.01)):
            raise InfeasibleError("an integer variable is fractional")
        x = np.where(whole, np.rint(x[:n]), x[:n])
        x = self.presolved.completed(x) if len(x) < n else x
        x = self.presolved.without_slack(np.clip(x, s.lower, s.upper))
        x = self._checker.repaired(x) + 0.0
        return {"variables": dict(zip(self.names, x.tolist(), strict=False))}

    def evaluate(self, solution: Solution) -> float:
        return self.sign * self._checker.objective(self.vector(solution)) + 0.0

    def largest_violation(self, solution: Solution) -> float:
        """By how much the solution breaks a constraint, within the tolerance."""
        return float(self._checker.measure(self.vector(solution))[1].max(initial=0)) + 0.0

    def vector(self, solution: Solution) -> np.ndarray:
        """The solution in the order of the statement's variables."""
        try:
            x = np.array([solution["variables"][name] for name in self.names], dtype=float)
        except (KeyError, TypeError, ValueError) as error:
            raise InfeasibleError(f"the solution lacks a number: {error}") from None
        value = dict(zip(map(id, self._free), x, strict=True)) if self._sets else {}
        settings = [s.settings([value.get(id(v), v.value) for v in s.members]) for s in self._sets]
        return np.concatenate([x, *settings])

    def current(self) -> Solution:
        """The values that the model's variables hold now."""
        return {"variables": {n: v.value for n, v in zip(self.names, self._free, strict=True)}}

    def load(self, solution: Solution) -> None:
        """Write a solution into the model's variables."""
        for name, v in zip(self.names, self._free, strict=True):
            v.set_value(solution["variables"][name], skip_validation=True)
