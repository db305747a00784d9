"""Exact methods that use neither F-MSG's view of a problem nor its Pyomo model."""

from fmsg.errors import InputError
from fmsg.problems.base import Problem
from fmsg.problems.cells.instance import Cells
from fmsg.problems.knapsack.instance import Knapsack
from fmsg.problems.layout.instance import Layout
from fmsg.result import Result
from fmsg.run import Run

LIMITS = {
    Knapsack: ("items", 100, "its linearised model grows too slow to solve"),
    Cells: ("machines", 12, "it tries every partition of the machines"),
    Layout: ("departments", 9, "it lists every layout of a period"),
}


def refusal(problem: Problem) -> str | None:
    """Why the exact solver will not take this problem, or None if it will."""
    for kind, (what, most, why) in LIMITS.items():
        if isinstance(problem, kind):
            count = len(getattr(problem, what))
            cause = f"has {count} {what}, but exact takes at most {most}, because {why}"
            return f"{problem.name} {cause}" if count > most else None
    return "exact solves knapsacks, cells and layouts only; use scip for a model"


def solve(run: Run) -> Result:
    """Prove the optimum, or refuse at once. Only the method that is needed is loaded."""
    if reason := refusal(run.problem):
        raise InputError(reason)
    if isinstance(run.problem, Knapsack):
        from fmsg.baselines.exact import knapsack

        return knapsack.solve(run)
    if isinstance(run.problem, Cells):
        from fmsg.baselines.exact import cells

        return cells.solve(run)
    from fmsg.baselines.exact import layout

    return layout.solve(run)
