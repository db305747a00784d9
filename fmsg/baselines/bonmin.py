"""Bonmin's B-OA and B-BB, from the CasADi wheel, where the paper has DICOPT and SBB."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi
import numpy as np

from fmsg.baselines.process import (
    NO_VALUE,
    Answer,
    Job,
    Written,
    save_incumbent,
    served,
    solve_apart,
)
from fmsg.problems.base import Problem
from fmsg.program import Program
from fmsg.result import Result
from fmsg.run import Run

casadi.load_nlpsol("bonmin")  # once for all solves

# The manual's two remedies for nonconvex models. It offers the restarts to B-BB alone.
DISTRUST_BOUNDS = dict.fromkeys(["allowable_gap", "allowable_fraction_gap", "cutoff_decr"], -0.05)
RESTARTS = {"num_resolve_at_root": 10, "num_resolve_at_node": 1}
TOLERANCE = 1e-6  # Bonmin's own on integrality, and that of our check on a constraint


def solve(run: Run, algorithm: str, nonconvex: bool) -> Result:
    """These models are not convex, so Bonmin proves nothing and we take no bound from it."""
    options: dict[str, Any] = {"algorithm": algorithm}
    if nonconvex:
        options |= DISTRUST_BOUNDS | (RESTARTS if algorithm == "B-BB" else {})

    def write(problem: Problem, _: Path) -> Written:
        # Through a .nl file, CasADi would spend the time limit deriving a Hessian that is constant.
        program, order = problem.shuffled(np.random.default_rng(run.seed))
        return Written(order, [0.0] * len(order), (program, options))

    return solve_apart(run, __name__, write)


class Incumbent(casadi.Callback):
    """Passes on a value of the objective that Bonmin asks for, and saves the best solution.

    Bonmin reports nothing before it ends, and B-OA forgets its solution at the time limit.
    """

    def __init__(self, program: Program, bounds: np.ndarray, clock: Callable[[], float]) -> None:
        super().__init__()
        self.program, self.clock, self.objective = program, clock, math.inf
        # Ipopt oversteps a row by 1e-8 of its bound, which only rounding every variable undoes.
        overstep = 0 if program.integer.all() else 1e-7 * np.abs(bounds)
        self.tolerance = np.maximum(TOLERANCE, overstep)
        self.construct("incumbent", {})

    def get_n_in(self) -> int:
        return 2

    def get_sparsity_in(self, i: int) -> Any:
        return casadi.Sparsity.dense((len(self.program.lower), 1)[i])

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        results[0][:] = arguments[1]
        x, (f0,) = map(np.frombuffer, arguments)
        if f0 < self.objective:
            self._consider(np.where(self.program.integer, np.rint(x), x))
        return 0

    def watching(self, x: Any, f0: Any) -> Any:
        """f0, by way of this callback at whole points only, since Python would slow the others."""
        value = casadi.MX.sym("value")
        fraction = casadi.fabs(x - casadi.floor(x + 0.5)) * casadi.DM(1.0 * self.program.integer)
        skip = casadi.Function("skip", [x, value], [value])
        switch = casadi.Function.if_else("watch", self, skip)
        return switch(casadi.mmax(fraction) <= TOLERANCE, x, f0)

    def _consider(self, x: np.ndarray) -> None:
        x = np.clip(x, self.program.lower, self.program.upper)
        f0, g = self.program.values(x)
        feasible = np.all(np.abs(self.program.violation(g)) <= self.tolerance)
        if feasible and -NO_VALUE < f0 < self.objective:
            self.objective = f0
            save_incumbent(x.tolist(), f0, self.clock())


@served
def answer(job: Job) -> Answer:
    """Run in the solver's own process."""
    program, chosen = job.data
    x, no_parameters = casadi.MX.sym("x", len(program.lower)), casadi.MX.sym("p", 0)
    scale, weights = casadi.MX.sym("scale"), casadi.MX.sym("weights", len(program.equality))
    f0, g = program.symbolic(x)
    gradient = casadi.densify(casadi.gradient(f0, x))
    hessian = casadi.triu(program.hessian(x, scale, weights))
    options = {
        "bonmin": chosen | _settings(job, program),
        "discrete": program.integer.tolist(),
        "grad_f": casadi.Function("gradient", [x, no_parameters], [f0, gradient]),
        "hess_lag": casadi.Function("hessian", [x, no_parameters, scale, weights], [hessian]),
        "calc_lam_p": False,
        "no_nlp_grad": True,
    }
    # B-OA silently drops the constant of a linear row, so constants go into the bounds.
    constant = np.nan_to_num(program.values(np.zeros(x.numel()))[1], posinf=0, neginf=0)
    incumbent = Incumbent(program, -constant, lambda: time.perf_counter() - started)
    nlp = {"x": x, "f": incumbent.watching(x, f0), "g": casadi.densify(g - casadi.DM(constant))}
    solver = casadi.nlpsol("bonmin", "bonmin", nlp, options)
    started = time.perf_counter()
    found = solver(
        x0=program.start,
        lbx=program.lower,
        ubx=program.upper,
        lbg=np.where(program.equality, -constant, -np.inf),
        ubg=-constant,
    )
    seconds, status = time.perf_counter() - started, solver.stats()["return_status"]
    stops = {"LIMIT_EXCEEDED": "time_limit", "MINLP_ERROR": "crashed"}
    stop = stops.get(status, "completed")
    if stop == "completed" and job.time_limit and seconds >= job.time_limit:
        stop = "time_limit"  # B-OA does not always say so
    if status != "INFEASIBLE" and abs(float(found["f"])) < NO_VALUE:
        return Answer(stop, seconds, found["x"].full().ravel().tolist(), float(found["f"]))
    if incumbent.objective < math.inf and status != "CONTINUOUS_UNBOUNDED":
        return Answer(stop, seconds)
    return Answer(stop, seconds, message=f"Bonmin says {status}, which proves nothing here.")


def _settings(job: Job, program: Program) -> dict[str, Any]:
    settings: dict[str, Any] = {"random_generator_seed": 1 + job.seed % (2**31 - 1)}
    if program.equality.any():
        # Equalities may be redundant, as an assignment's are. Without these, Ipopt sooner or
        # later fails on one subproblem, and Bonmin then aborts.
        settings |= {"perturb_always_cd": "yes", "nlp_failure_behavior": "fathom"}
    if job.gap:
        settings["allowable_fraction_gap"] = job.gap
    if job.time_limit:
        settings["time_limit"] = job.time_limit
    return settings
