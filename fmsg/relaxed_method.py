"""The paper's method: F-MSG on the continuous relaxation, with a local solver in step 3."""

from threadpoolctl import threadpool_limits

from fmsg.algorithm import iterate
from fmsg.parameters import Parameters
from fmsg.result import Result
from fmsg.run import Run
from fmsg.subsolvers.relaxed import LocalSubsolver


def solve(run: Run) -> Result:
    """Run steps 1 to 6 with the step-3 solver that `run.solver` names."""
    subsolver: type[LocalSubsolver]
    if run.solver == "fmsg-ipopt":
        from fmsg.subsolvers.ipopt import Ipopt as subsolver
    else:
        from fmsg.subsolvers.lbfgsb import LBFGSB as subsolver

    p = run.params or Parameters()
    # Threads would reorder sums, and a seed would no longer fix the result.
    with threadpool_limits(1):
        run.start()
        step3 = subsolver(run.problem.program(), p, run.seed, lambda: run.remaining)
        stop = run.follow(iterate(step3, p))
        while p.repeat and stop != "time_limit":
            stop = run.follow(iterate(step3, p))
    return run.result(stop)
