"""A global solver's result, less a proof that does not hold for the problem that we were given."""

from dataclasses import replace

from fmsg.problems.base import Problem
from fmsg.result import Result


def without_false_proof(problem: Problem, result: Result) -> Result:
    """The result, without a claim that the solver is in no position to make."""
    ended_well = result.status in ("optimal", "feasible", "no_solution")
    if not (cause := ended_well and problem.doubt(result.solution)):
        return result
    note = f"{result.solver} proves nothing here, because {cause}."
    if not result.feasible:
        return replace(result, bound=None, message=f"{note} Try the solver fmsg-search.")
    return replace(
        result, status="feasible", bound=None, message=f"{result.message} {note}".strip()
    )
