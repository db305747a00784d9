"""Couenne, the global solver that stands where the paper has BARON. It is a separate program."""

import math
import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import TYPE_CHECKING

from fmsg.baselines.process import LOG, Answer, Job, solve_apart, write_nl

if TYPE_CHECKING:
    from fmsg.result import Result
    from fmsg.run import Run

HOW_TO_GET = (
    "Get Couenne with `pip install idaes-pse` and `idaes get-extensions`, "
    "or set FMSG_COUENNE to the program."
)


def executable() -> str | None:
    """The program that FMSG_COUENNE names, or else the one on PATH or in ~/.idaes/bin."""
    if setting := os.environ.get("FMSG_COUENNE"):
        found = shutil.which(Path(setting).expanduser())
    else:
        idaes = Path.home() / ".idaes" / "bin"
        found = shutil.which("couenne") or shutil.which("couenne", path=idaes)
    return found and str(Path(found).absolute())


def version() -> str:
    """The version in the program's banner."""
    if (program := executable()) is None:
        return "not installed"
    try:
        banner = subprocess.run([program, "-v"], capture_output=True, timeout=10).stdout
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    match = re.search(rb"Couenne (\d[\d.]*)", banner)
    return match[1].decode() if match else "unknown"


def solve(run: "Run") -> "Result":
    """Solve with Couenne's default settings, or say how to get it."""
    if (program := executable()) is None:
        return run.result("unavailable", message=HOW_TO_GET)

    def write(model: object, variables: list[object], folder: Path) -> list[int]:
        (folder / "executable").write_bytes(os.fsencode(program))
        return write_nl(model, variables, folder)

    return solve_apart(run, __name__, write)


def answer(job: Job) -> Answer:
    """Run in a process of ours, which ends Couenne if the caller dies."""
    # Couenne ignores the prefix "bonmin.", and reads options from its working directory only.
    options = f"allowable_fraction_gap {job.gap}\n"
    if job.time_limit:
        options += f"time_limit {job.time_limit}\n"
    Path("couenne.opt").write_text(options, encoding="ascii")
    program = os.fsdecode(Path("executable").read_bytes())
    started = time.perf_counter()
    status = subprocess.run([program, "model.nl", "-AMPL"]).returncode
    seconds = time.perf_counter() - started
    if not Path("model.sol").exists():
        return Answer("crashed", seconds, message=f"Couenne ended with status {status}.")
    log, sol = (Path(name).read_text("utf-8", errors="replace") for name in (LOG, "model.sol"))
    found = parse(log, sol)
    found.seconds = seconds
    if job.time_limit and seconds >= job.time_limit and found.stop == "completed":
        # Cut short while setting up, it calls the model infeasible, or a wrong point optimal.
        found.stop, found.bound, found.message = "time_limit", None, ""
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
    objective = float(upper[1]) if upper else math.inf
    return Answer(
        stop,
        x=x,
        objective=objective,
        bound=float(bound[1]) if bound else None,
    )
