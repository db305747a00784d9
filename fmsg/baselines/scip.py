"""SCIP, a global solver from the PySCIPOpt wheel."""

import re
import time
from typing import TYPE_CHECKING

from fmsg.baselines.process import Answer, Job, solve_apart, write_nl

if TYPE_CHECKING:
    from fmsg.result import Result
    from fmsg.run import Run


def solve(run: "Run") -> "Result":
    """Solve with SCIP's default settings."""
    return solve_apart(run, __name__, write_nl)


def answer(job: Job) -> Answer:
    """Run in the solver's own process."""
    import pyscipopt

    model = pyscipopt.Model()
    model.readProblem("model.nl")
    model.setParam("limits/gap", job.gap)
    model.setParam("randomization/randomseedshift", job.seed % 2**31)
    if job.time_limit:
        model.setParam("limits/time", job.time_limit)
    started = time.perf_counter()
    model.optimizeNogil()  # without the GIL, so that the watchdog keeps running
    seconds, status = time.perf_counter() - started, model.getStatus()
    stop = "time_limit" if status == "timelimit" else "completed"
    if not model.getNSols():
        return Answer(stop, seconds, message=f"SCIP says {status}.")
    best, sign = model.getBestSol(), -1 if model.getObjectiveSense() == "maximize" else 1
    # SCIP reorders the variables, and names each by its type and its place in the file.
    ours = {int(v.name[1:]): best[v] for v in model.getVars() if re.fullmatch(r"[bix]\d+", v.name)}
    return Answer(
        stop,
        seconds,
        [ours[j] for j in range(len(ours))],
        objective=sign * model.getSolObjVal(best),
        bound=sign * model.getDualbound(),
        seconds_to_best=model.getSolTime(best),
    )
