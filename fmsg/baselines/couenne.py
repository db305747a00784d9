"""Couenne, the global solver that stands where the paper has BARON. It is a separate program."""

import re
import subprocess
import time
from pathlib import Path

from fmsg.baselines.apart import LOG
from fmsg.baselines.find_couenne import environment, executable, why_absent
from fmsg.baselines.process import Answer, Job, Written, served, solve_globally, write_nl
from fmsg.problems.base import Problem
from fmsg.result import Result
from fmsg.run import Run

SHORTEST_LIMIT = 1.0  # its search takes no less, and a shorter limit only breaks its set-up


def solve(run: Run) -> Result:
    """Solve with Couenne's default settings, or say how to get it."""
    if (program := executable()) is None:
        return run.result("unavailable", message=why_absent())

    def write(problem: Problem, folder: Path) -> Written:
        return write_nl(problem, folder)._replace(data=(program, environment(program)))

    return solve_globally(run, __name__, write)


@served
def answer(job: Job) -> Answer:
    """Run in a process of ours, which ends Couenne if the caller dies."""
    # Couenne ignores the prefix "bonmin.", and reads options from its working directory only.
    options = f"allowable_fraction_gap {job.gap}\n"
    if limit := job.time_limit and max(job.time_limit, SHORTEST_LIMIT):
        options += f"time_limit {limit}\n"
    Path("couenne.opt").write_text(options, encoding="ascii")
    (program, variables), started = job.data, time.perf_counter()
    status = subprocess.run([program, "model.nl", "-AMPL"], env=variables).returncode
    seconds = time.perf_counter() - started
    if not Path("model.sol").exists():
        message = f"Couenne ended with status {status}; see its log."
        return Answer("crashed", seconds, message=message)
    log, sol = (Path(name).read_text("utf-8", errors="replace") for name in (LOG, "model.sol"))
    found = parse(log, sol)
    found.seconds = seconds
    if limit and seconds >= limit and found.stop == "completed":
        # Cut short while setting up, it calls the model infeasible, or a wrong point optimal.
        found.stop, found.bound, found.message = "time_limit", None, ""
        if re.search(r"cuts added in total:\s+0\s", log):
            found.message = "Couenne's time ran out in its set-up, so it left out the constraints."
    if job.time_limit and job.time_limit < min(seconds, SHORTEST_LIMIT):
        found.message = f"Couenne takes no limit under 1 s, so it had 1 s. {found.message}".strip()
    return found


def parse(log: str, sol: str) -> Answer:
    """Read Couenne's log and its AMPL solution file."""
    numbers, code = sol.partition("Options")[2].split("objno")
    values = [float(word) for word in numbers.split()]
    count = int(values[int(values[0]) + 4])  # after the options come four sizes; this is the last
    x = values[len(values) - count :]
    result = int(code.split()[1])
    stop = {4: "time_limit", 5: "crashed"}.get(result // 100, "completed")
    if 200 <= result < 400:
        return Answer(stop, message="Couenne says infeasible or unbounded, which can be wrong.")
    if result in (410, 411) or not x:
        return Answer(stop)
    bound = re.search(r"Lower bound:\s+(-?\d\S*)", log)
    upper = re.search(r"Upper bound:\s+(-?\d\S*)", log)
    return Answer(
        stop,
        x=x,
        objective=float(upper[1]) if upper else None,
        bound=float(bound[1]) if bound else None,
    )
