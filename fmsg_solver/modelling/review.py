"""What a result says of a user's own model: its violation, its scale, and missing bounds."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fmsg.problems.base import SMALLEST_SCALE
from fmsg.program import Program
from fmsg.result import Result
from fmsg_solver.modelling.box import FIRST_RADIUS, NO_BOUND, box
from fmsg_solver.modelling.checking import Checker
from fmsg_solver.modelling.local import Local, stacked
from fmsg_solver.modelling.nonlinear import NonlinearProgram
from fmsg_solver.modelling.presolve import Presolved

SEARCHES = ("fmsg-search", "search-only")
RADII = (1e3, 1e6, 1e9, 1e12, 1e15)
BOTTOMLESS = -1e30
SECONDS = 2.0
NAMED = 3
SAMPLES = 30
AS_ZERO = 1e-5  # a solver's proof does not tell a smaller objective from 0


def reviewed(problem: Any, result: Result) -> Result:
    """`problem` is a PyomoProblem, or plain callables that are their own Program."""
    x, violation = None, None
    if isinstance(problem, Program):
        program: Any = problem
        if result.solution:
            x = np.array(result.solution["x"])
            violation = float(np.abs(program.violation(program.values(x)[1])).max(initial=0))
    else:
        s, kept = problem.statement, problem.presolved.kept
        if result.solution:
            x = problem.vector(result.solution)[kept]
            violation = problem.largest_violation(result.solution)
        is_open = np.any(np.maximum(-s.lower, s.upper)[kept] >= NO_BOUND)
        in_doubt = is_open and result.status in ("feasible", "no_solution")
        program = (problem.searched or problem.program()) if in_doubt else None
    result = replace(result, violation=violation)
    if program is None or not program.unbounded:
        return result
    searched = result.solver in SEARCHES
    # The search's own box grows as long as that pays, so a best point nearby settles the matter.
    near = x is None or (
        np.abs(x).max() < RADII[2] and problem.sign * result.objective > BOTTOMLESS
    )
    if not (searched and near) and _falls_without_end(program, x):
        nothing: dict[str, Any] = dict.fromkeys(
            ("objective", "solution", "violation", "seconds_to_best", "bound")
        )
        message = f"Bound {_listed(program)}, or look for a missing constraint."
        return replace(result, status="unbounded", stop="unbounded", message=message, **nothing)
    if searched or result.iterations:
        where = "a growing box" if searched else "a fixed box, which may miss the optimum"
        note = f"A bound is missing for {_listed(program)}, so it searched {where}."
        return replace(result, message=f"{note} {result.message}".strip())
    return result


def is_too_fine(presolved: Presolved, checker: Checker, x: np.ndarray) -> bool:
    """Whether f0 is too small for a solver's absolute tolerance. At 0, its changes decide."""
    s, rng = presolved.statement, np.random.default_rng(0)
    f0 = s.terms.values(x)[0][0]
    if abs(f0) >= SMALLEST_SCALE or not s.varies[0]:
        return False
    lower = np.where(s.lower > -NO_BOUND, s.lower, x - FIRST_RADIUS)
    upper = np.where(s.upper < NO_BOUND, s.upper, x + FIRST_RADIUS)
    points = rng.uniform(lower, upper, (SAMPLES, len(x)))
    points = np.where(s.integer, np.rint(points), points)

    def usual_change(points: Iterable[np.ndarray]) -> float:
        changes = np.abs([s.terms.values(y)[0][0] - f0 for y in points])
        if np.any(changes > 0):
            return float(np.median(changes[changes > 0]))
        return 0.0 if np.any(changes == 0) else np.inf  # undefined at all of them

    usual = usual_change(map(presolved.without_slack, points)) or usual_change(points)
    # Where the integers decide all, a small value is no near miss of 0: there may be a smaller.
    is_small = 1e-15 * min(usual, 1) < abs(f0) < AS_ZERO and checker.pinned(x)[presolved.kept].all()
    return bool(usual < SMALLEST_SCALE or is_small)


def _listed(program: Program) -> str:
    more = len(program.unbounded) - NAMED
    return ", ".join(program.unbounded[:NAMED]) + (f" and {more} more" if more > 0 else "")


def _falls_without_end(program: Program, x: np.ndarray | None) -> bool:
    """Whether feasible points in ever larger boxes keep gaining as much. It is no proof."""
    deadline = time.perf_counter() + SECONDS
    local, whole = Local(program, lambda: deadline - time.perf_counter()), program.integer
    y, values = np.zeros(len(whole)) if x is None else x, []
    if x is not None and stacked(program, x)[0] < BOTTOMLESS:
        return True
    for radius in RADII:
        lower, upper = box(program, radius)
        beyond = x is not None and np.abs(x).max() > radius
        y = np.clip(x if x is not None and beyond else y, lower, upper)
        if isinstance(program, NonlinearProgram):
            y = local.minimise(y, lower, upper)
        elif not beyond:  # plain functions may not take fractions, so integers go on as they went
            y = np.clip(np.where(whole & (np.abs(y) > radius / 1e4), 1e3 * y, y), lower, upper)
        y = np.where(whole, np.floor(np.abs(y) + 1e-6) * np.sign(y), y)
        y = local.minimise(y, np.where(whole, y, lower), np.where(whole, y, upper))
        f0, *g = stacked(program, y)
        if np.all(np.abs(program.violation(np.array(g))) <= 1e-6 + 1e-12 * np.abs(y).max()):
            values.append(f0)
        if not beyond and np.abs(y).max() < radius / 10 or local.remaining() <= 0:
            return False
    gains = -np.diff(values)
    return len(gains) > 1 and bool(gains[-1] >= gains[-2] / 2 > 0)
