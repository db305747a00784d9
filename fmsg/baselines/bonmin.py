"""Bonmin's B-OA and B-BB, from the CasADi wheel, where the paper has DICOPT and SBB."""

import pickle
import re
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmsg.baselines.process import LOG, NO_VALUE, Answer, Job, last_incumbent, solve_apart

if TYPE_CHECKING:
    from fmsg.result import Result
    from fmsg.run import Run

ALGORITHMS = {"bonmin-oa": "B-OA", "bonmin-bb": "B-BB"}


def solve(run: "Run") -> "Result":
    """These models are not convex, so Bonmin proves nothing and we take no bound from it."""
    return solve_apart(run, __name__, _write)


def _write(model: Any, variables: list[Any], folder: Path) -> list[int]:
    # Through a .nl file, CasADi would spend the time limit deriving a Hessian that is constant.
    from fmsg.modelling.translate import translate

    (folder / "program").write_bytes(pickle.dumps(translate(model, variables)))
    return list(range(len(variables)))


def answer(job: Job) -> Answer:
    """Run in the solver's own process."""
    import casadi
    import numpy as np

    program = pickle.loads(Path("program").read_bytes())
    x, no_parameters = casadi.MX.sym("x", len(program.lower)), casadi.MX.sym("p", 0)
    scale, weights = casadi.MX.sym("scale"), casadi.MX.sym("weights", len(program.equality))
    hessian = casadi.triu(program.hessian(x, scale, weights))
    settings = {"algorithm": ALGORITHMS[job.solver], "allowable_fraction_gap": job.gap}
    if program.equality.any():
        # Equalities may be redundant, as an assignment's are. Without these, Ipopt sooner or
        # later fails on one subproblem, and Bonmin then aborts and loses its incumbent.
        settings |= {"perturb_always_cd": "yes", "nlp_failure_behavior": "fathom"}
    if job.time_limit:
        settings["time_limit"] = job.time_limit
    options = {
        "bonmin": settings,
        "discrete": program.integer.tolist(),
        "hess_lag": casadi.Function("hessian", [x, no_parameters, scale, weights], [hessian]),
        "calc_lam_p": False,
    }
    f0, g = program.symbolic(x)
    # B-OA silently drops the constant of a linear row, so constants go into the bounds.
    constant = np.nan_to_num(program.values(np.zeros(x.numel()))[1], posinf=0, neginf=0)
    nlp = {"x": x, "f": f0, "g": casadi.densify(g - casadi.DM(constant))}
    solver = casadi.nlpsol("bonmin", "bonmin", nlp, options)
    started = time.perf_counter()
    found = solver(
        x0=np.clip(0, program.lower, program.upper),
        lbx=program.lower,
        ubx=program.upper,
        lbg=np.where(program.equality, -constant, -np.inf),
        ubg=-constant,
    )
    seconds, status = time.perf_counter() - started, solver.stats()["return_status"]
    stops = {"LIMIT_EXCEEDED": "time_limit", "MINLP_ERROR": "crashed"}
    stop = stops.get(status, "completed")
    if stop == "completed" and job.time_limit and seconds >= job.time_limit:
        stop = "time_limit"  # B-OA does not always say so
    if status == "INFEASIBLE" or not abs(float(found["f"])) < NO_VALUE:
        return Answer(stop, seconds, message=f"Bonmin says {status}, which proves nothing here.")
    sys.stdout.flush()
    when = _found_after(Path(LOG).read_text(encoding="utf-8", errors="replace"), seconds)
    point = found["x"].full().ravel().tolist()
    return Answer(stop, seconds, point, float(found["f"]), seconds_to_best=when)


def _found_after(log: str, seconds: float) -> float | None:
    """The log's clock starts only after the root relaxation, so we count back from the end."""
    if (logged := last_incumbent(log)) is None:
        return None
    end = max(map(float, re.findall(r"([\d.]+) sec", log)))
    return logged[1] + max(0.0, seconds - end)
