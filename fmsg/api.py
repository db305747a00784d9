"""`fmsg.solve`: one call for every problem and every solver."""

import math
import os
from collections.abc import Callable, Mapping
from importlib import import_module
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from fmsg import extensions
from fmsg.errors import InputError
from fmsg.interrupts import interruptible
from fmsg.limits import within_limit
from fmsg.parameters import Parameters
from fmsg.problems.base import Problem
from fmsg.problems.cells.instance import Cells
from fmsg.problems.layout.instance import Layout
from fmsg.result import Result
from fmsg.run import Run
from fmsg.solvers import BASELINES, NONCONVEX, PAPER_METHOD, SOLVERS


def solve(
    problem: Any,
    solver: str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    params: Parameters | Mapping[str, Any] | None = None,
    *,
    gap: float = 0.0,
    log: str | os.PathLike[str] | None = None,
    on_improvement: Callable[[float, float], None] | None = None,
) -> Result:
    """Solve an instance or a Pyomo model, and check the answer. Ctrl-C returns the best so far.

    Parameters
    ----------
    problem
        A Knapsack, Cells or Layout instance, or a Pyomo model, which gets its solution loaded.
    solver
        "fmsg-lbfgsb" and "fmsg-ipopt" are the paper's method. "fmsg-search" is our faster search,
        and the default unless `params` are given. "scip", "couenne" and "exact" can prove an
        optimum. "bonmin-oa", "bonmin-bb" and "greedy" are rivals. `fmsg doctor` lists them all.
    seed
        Fixes the result of a run that no time limit cuts short.
    time_limit
        In seconds. fmsg-search uses all of it; the others stop sooner if they are done.
    params
        For the paper's method. Without them a rule scales them to the instance, and a
        mapping changes some of the rule's values.
    gap
        The relative gap at which Bonmin, Couenne or SCIP may stop.
    log
        Where a baseline's log goes, in place of the user's log folder.
    on_improvement
        Called with the seconds so far and the objective of each new best solution.

    Returns
    -------
    Result
        Its `objective` and `solution` are None if nothing was found, which is no error.

    Raises
    ------
    InputError
        If a setting is wrong, or the solver does not take this problem.

    Examples
    --------
    >>> bag = fmsg.Knapsack([7, 2, 1], [[0, 0, 0], [0, 0, 6], [0, 0, 0]], [3, 2, 2], capacity=4)
    >>> result = fmsg.solve(bag, "scip")
    >>> result.status, result.objective, result.solution
    ('optimal', 9.0, {'items': [1, 2]})
    """
    solver = solver or ("fmsg-search" if params is None else "fmsg-lbfgsb")
    check_settings(solver, seed, time_limit, params, gap)
    adapted = _as_problem(problem)
    path = None if log is None else Path(log)
    run = Run(adapted, solver, int(seed), time_limit, gap, None, path, on_improvement)
    with interruptible(run):
        if solver in PAPER_METHOD:
            run.params = _parameters(adapted, params, time_limit)
        module = SOLVERS[solver].module
        result: Result = (import_module(module).solve if module else extensions.load(solver))(run)
    if result.solution is not None:
        adapted.load(result.solution)
    return result


def check_settings(
    solver: str, seed: int, time_limit: float | None, params: Any, gap: float
) -> None:
    if solver not in SOLVERS:
        raise InputError(f"unknown solver {solver!r}; choose from {', '.join(SOLVERS)}")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0, not {seed!r}")
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 < time_limit < 1e9):
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")
    if not isinstance(gap, Real) or not 0 <= gap < math.inf:
        raise InputError(f"the gap must be a fraction from 0, not {gap!r}")
    if params is not None and solver not in PAPER_METHOD:
        raise InputError(f"{solver} takes no parameters; {' and '.join(PAPER_METHOD)} do")
    if gap and solver not in BASELINES + NONCONVEX:
        raise InputError(f"{solver} takes no gap; {', '.join(BASELINES + NONCONVEX)} do")


def _as_problem(problem: Any) -> Problem:
    if isinstance(problem, Cells):
        within_limit("products in the objective", problem.incidence.size * problem.cells)
    if isinstance(problem, Layout):
        within_limit("products in the objective", problem.T * problem.N**4)
    if isinstance(problem, Problem):
        return problem
    if not hasattr(problem, "component_data_objects"):
        raise InputError(
            f"cannot solve a {type(problem).__name__}: give an instance, as fmsg.read and "
            "fmsg.load return, or a Pyomo model"
        )
    return extensions.load("solving a Pyomo model")(problem)


def _parameters(problem: Problem, given: Any, time_limit: float | None) -> Parameters:
    if not isinstance(given, Parameters):
        if not isinstance(given, Mapping | None):
            raise InputError(f"params must be fmsg.Parameters or a mapping, not {given!r}")
        rule = extensions.load("our rule for the parameters")
        given = rule(problem.program()).updated(given or {})
    if time_limit is None and (given.repeat or given.max_levels is None):
        raise InputError("with repeat, or no max_levels, a run may never end; give a time limit")
    return given
