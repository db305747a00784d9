"""One solve in progress: its settings, its clock and the best checked solution so far."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fmsg.algorithm import Iteration
from fmsg.errors import InfeasibleError
from fmsg.parameters import Parameters
from fmsg.problems.base import Problem
from fmsg.result import Result, Solution


@dataclass
class Run:
    """One solve in progress, as a solver sees it. No objective is reported unchecked.

    A solver reads `problem`, `seed` and `expired()`. It hands each answer to `keep` or `offer`,
    which check it and remember the best, as `objective` and `solution`. `solve` makes the run,
    and raises InputError for wrong settings before any solver sees them.

    Attributes
    ----------
    problem
        The instance. Its `sign` is 1 to minimise and −1 to maximise, its `evaluate(solution)`
        gives the objective, and its `program()` gives the model as numbers.
    solver, seed, time_limit, gap, params, log, on_improvement
        What `solve` was given. `remaining` is the seconds that are left of the time limit.

    Examples
    --------
    >>> run = fmsg.Run(fmsg.Knapsack([5], [[0]], [3], capacity=2), "mine")
    >>> run.offer([1]), run.offer([0]), run.objective
    (False, True, 0.0)
    """

    problem: Problem
    solver: str
    seed: int = 0
    time_limit: float | None = None
    gap: float = 0.0
    params: Parameters | None = None
    log: Path | None = None
    on_improvement: Callable[[float, float], None] | None = None

    objective: float | None = field(default=None, init=False)
    solution: Solution | None = field(default=None, init=False)
    seconds_to_best: float | None = field(default=None, init=False)
    iterations: list[Iteration] = field(default_factory=list, init=False)
    interrupted: bool = field(default=False, init=False)
    refusal: str = field(default="", init=False)  # why the last point that failed did so
    started: float = field(default_factory=time.perf_counter, init=False)

    def start(self) -> None:
        """Start the clock. Solvers call this once their libraries are loaded."""
        self.started = time.perf_counter()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock, for start-up that is only found to be needed later."""
        elapsed = self.elapsed
        yield
        self.started = time.perf_counter() - elapsed

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        if self.interrupted:
            return 0.0
        return math.inf if self.time_limit is None else self.time_limit - self.elapsed

    def expired(self) -> bool:
        """Whether the solver should stop, because its time is up or it was interrupted."""
        return self.remaining <= 0

    def offer(self, x: Any) -> bool:
        """Round and check a vector of the model's variables; say whether it is feasible."""
        try:
            self.keep(self._decode(np.asarray(x, dtype=float)))
        except InfeasibleError as error:
            self.refusal = str(error)
            return False
        return True

    def keep(self, solution: Mapping[str, Any]) -> float:
        """Check a solution, and keep a copy if it is the best so far. Returns its objective.

        One that breaks a constraint raises InfeasibleError.
        """
        if not isinstance(solution, Mapping):
            kind = type(solution).__name__
            raise InfeasibleError(f"a solution is a dict, not a {kind}; run.offer takes a vector")
        copy = _plain(solution)
        objective, sign = self._check(copy), self.problem.sign
        if self.objective is None or sign * objective < sign * self.objective:
            self.objective, self.solution, self.seconds_to_best = objective, copy, self.elapsed
            if self.on_improvement:
                self.on_improvement(self.seconds_to_best, objective)
        return objective

    @cached_property
    def _check(self) -> Callable[[Solution], float]:
        return self.problem.checker()

    @cached_property
    def _decode(self) -> Callable[[np.ndarray], Solution]:
        return self.problem.decoder()

    def follow(self, iterations: Iterable[Iteration]) -> str:
        """Record F-MSG's iterations until they end or time does; return the reason."""
        for iteration in iterations:
            if point := iteration.point:
                if iteration.step == 5:
                    self.offer(point.x)
                # The trace needs f0 and f only, and a long run's points would fill the memory.
                iteration = iteration._replace(point=point._replace(x=np.empty(0)))
            self.iterations.append(iteration)
            if self.expired():
                return "time_limit"
        return self.iterations[-1].stop or "completed"

    def result(
        self,
        stop: str,
        *,
        bound: float | None = None,
        message: str = "",
        seconds: float | None = None,
    ) -> Result:
        """End the run. It is optimal only if `bound` meets the objective that we computed."""
        if self.objective is None:
            status = {"crashed": "error", "unavailable": "unavailable"}.get(stop, "no_solution")
        elif bound is not None and math.isclose(bound, self.objective, rel_tol=1e-7, abs_tol=1e-5):
            status = "optimal"
        else:
            status = "feasible"
        if status == "no_solution" and not self.interrupted:
            message = f"{message} {self.problem.advice(self.solver, stop)}".strip()
        result = Result(
            self.solver,
            self.seed,
            status,
            "interrupted" if self.interrupted else stop,
            self.objective,
            self.solution,
            self.elapsed if seconds is None else seconds,
            self.seconds_to_best,
            bound,
            message,
            self.params,
            self.log,
            tuple(self.iterations),
            None if self.solution is None else 0.0,
        )
        return self.problem.reviewed(result)


def _plain(value: Any) -> Any:
    """A copy in JSON's own types, since a solver may go on changing the original."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, str | float | int | None):
        return value
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    return [*map(_plain, value)] if isinstance(value, Iterable) else value
