"""SCIP, a global solver from the PySCIPOpt wheel."""

import re
import time
from typing import Any

import pyscipopt

from fmsg.baselines.process import Answer, Job, save_incumbent, served, solve_globally, write_nl
from fmsg.result import Result
from fmsg.run import Run

UNBOUNDED = {"unbounded": "unbounded", "inforunbd": "infeasible or unbounded"}


def solve(run: Run) -> Result:
    """Solve with SCIP's default settings."""
    return solve_globally(run, __name__, write_nl)


@served
def answer(job: Job) -> Answer:
    """Run in the solver's own process."""
    model = pyscipopt.Model()
    model.readProblem("model.nl")
    model.setParam("limits/gap", job.gap)
    model.setParam("randomization/randomseedshift", job.seed % 2**31)
    if job.time_limit:
        model.setParam("limits/time", job.time_limit)
    sign = -1 if model.getObjectiveSense() == "maximize" else 1
    # SCIP reorders the variables, and names each by its type and its place in the file.
    variables = [v for v in model.getVars() if re.fullmatch(r"[bix]\d+", v.name)]
    variables.sort(key=lambda v: int(v.name[1:]))

    def best() -> tuple[list[float], float]:
        solution = model.getBestSol()
        return [solution[v] for v in variables], sign * model.getSolObjVal(solution)

    def on_improvement(*_: Any) -> None:
        save_incumbent(*best(), time.perf_counter() - started)

    model.attachEventHandlerCallback(on_improvement, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
    started = time.perf_counter()
    model.optimizeNogil()  # without the GIL, so that the watchdog keeps running
    seconds, status = time.perf_counter() - started, model.getStatus()
    stop = "time_limit" if status == "timelimit" else "completed"
    if status in UNBOUNDED:
        return Answer(stop, seconds, message=f"SCIP says that the model is {UNBOUNDED[status]}.")
    if not model.getNSols():
        return Answer(stop, seconds, message=f"SCIP says {status}.")
    return Answer(stop, seconds, *best(), bound=sign * model.getDualbound())
