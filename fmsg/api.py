"""`fmsg.solve`: one call for every problem and every solver. Also the other public types."""

import math
import os
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from fmsg.algorithm import Subsolver as Subsolver
from fmsg.errors import InfeasibleError as InfeasibleError
from fmsg.errors import InputError
from fmsg.interrupts import interruptible
from fmsg.limits import within_limit
from fmsg.parameters import Parameters
from fmsg.parts import as_solver, concluded
from fmsg.problems.base import Instance as Instance
from fmsg.problems.base import Problem
from fmsg.problems.cells.instance import Cells
from fmsg.problems.knapsack.instance import Knapsack as Knapsack
from fmsg.problems.layout.instance import Layout
from fmsg.result import Result
from fmsg.run import Run
from fmsg.solvers import SOLVERS, AnySolver, Solver
from fmsg.solvers import method as method


def solve(
    problem: Any,
    solver: AnySolver | None = None,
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
        An instance, such as a Knapsack, or a Pyomo model, which gets its solution loaded.
    solver
        "fmsg-lbfgsb" and "fmsg-ipopt" are the paper's method. "fmsg-search" is our faster search,
        and the default unless `params` are given. "scip", "couenne" and "exact" can prove an
        optimum. "bonmin-oa", "bonmin-bb" and "greedy" are rivals. `fmsg doctor` lists them all.
        Your own is a function of a `Run`, a `Solver`, or the text "module:object".
    seed
        Fixes the result of a run that no time limit cuts short.
    time_limit
        In seconds. fmsg-search uses all of it; the others stop sooner if they are done.
    params
        For F-MSG. Without them a rule scales them to the instance, and a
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
    chosen = as_solver(solver or ("fmsg-search" if params is None else "fmsg-lbfgsb"))
    check_settings(chosen, seed, time_limit, params, gap)
    run = Run(
        as_problem(problem),
        chosen.name,
        seed=int(seed),
        time_limit=time_limit,
        gap=gap,
        log=None if log is None else Path(log),
        on_improvement=on_improvement,
    )
    result = execute(chosen, run, params)
    if result.solution is not None:
        run.problem.load(result.solution)
    return result


def execute(solver: Solver, run: Run, params: Any) -> Result:
    """Have a solver carry out a run."""
    if not solver.is_ours:
        run.problem = run.problem.in_declared_order()
    with interruptible(run):
        if params is not None:
            from fmsg.rule import parameters_for

            run.params = parameters_for(run.problem.program, params)
        run.start()
        returned = solver.solve(run)
    return (returned or run.result("completed")) if solver.is_ours else concluded(run, returned)


def check_settings(
    solver: Solver, seed: int, time_limit: float | None, params: Any, gap: float
) -> None:
    """Refuse a setting that is wrong, or that the solver would ignore."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0, not {seed!r}")
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 < time_limit < 1e9):
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")
    if not isinstance(gap, Real) or not 0 <= gap < math.inf:
        raise InputError(f"the gap must be a fraction from 0, not {gap!r}")
    if params is not None and not solver.traits.takes_params:
        others = (name for name, other in SOLVERS.items() if other.traits.takes_params)
        cause = "no parameters" if solver.is_ours else "no parameters but its own"
        raise InputError(f"{solver} takes {cause}; {' and '.join(others)} do")
    if gap and not solver.traits.takes_gap:
        others = (name for name, other in SOLVERS.items() if other.traits.takes_gap)
        raise InputError(f"{solver} takes no gap; {', '.join(others)} do")


def as_problem(problem: Any) -> Problem:
    """An instance as it is, or a Pyomo model in the form that solvers take."""
    if isinstance(problem, Cells):
        within_limit("products in the objective", problem.incidence.size * problem.cells)
    if isinstance(problem, Layout):
        within_limit("products in the objective", problem.T * problem.N**4)
    if isinstance(problem, Problem):
        if problem.sign not in (1, -1):
            raise InputError(f"{problem.name}: `sign` is 1 or −1, not {problem.sign!r}")
        return problem
    if not hasattr(problem, "component_data_objects"):
        raise InputError(
            f"cannot solve a {type(problem).__name__}: give an instance, as fmsg.read and "
            "fmsg.load return, or a Pyomo model"
        )
    from fmsg_solver.modelling.pyomo_problem import PyomoProblem

    return PyomoProblem(problem)


def tables_of_the_solver() -> dict[str, Any]:
    """The tables of notebooks 15 and 16, which a run holds beside the replication's."""
    from fmsg_solver.study.tables import TABLES

    return TABLES
