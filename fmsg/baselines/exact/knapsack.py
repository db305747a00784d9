"""The knapsack as a linear model, with a variable for each product, solved by HiGHS."""

import time
from typing import cast

import numpy as np
from scipy import optimize, sparse

from fmsg.baselines.process import Answer, Job, Written, served, solve_apart
from fmsg.problems.knapsack.instance import Knapsack
from fmsg.result import Result
from fmsg.run import Run


def solve(run: Run) -> Result:
    """HiGHS cannot be interrupted, so it too runs in a process of its own."""
    n = len(cast(Knapsack, run.problem).items)
    return solve_apart(run, __name__, lambda problem, _: Written([*range(n)], [0.0] * n, problem))


@served
def answer(job: Job) -> Answer:
    """y stands for x_i x_j. A gain needs only y ≤ x_i and y ≤ x_j; a loss, y ≥ x_i + x_j − 1."""
    knapsack, started = job.data, time.perf_counter()
    n, (i, j, q) = len(knapsack.items), sparse.find(knapsack.pairs)
    unit = sparse.eye_array(n + len(q), format="csr")
    x_i, x_j, y = unit[i], unit[j], unit[n:]
    rows = [
        (sparse.csr_array(np.append(knapsack.weights, 0 * q)[None]), knapsack.capacity),
        ((y - x_i)[q > 0], 0),
        ((y - x_j)[q > 0], 0),
        ((x_i + x_j - y)[q < 0], 1),
    ]
    found = optimize.milp(
        -np.append(knapsack.profits, q),
        integrality=np.arange(n + len(q)) < n,
        bounds=optimize.Bounds(0, 1),
        constraints=[optimize.LinearConstraint(A, ub=bound) for A, bound in rows if A.shape[0]],
        options={"mip_rel_gap": 0, "time_limit": job.time_limit or np.inf, "disp": True},
    )
    stop = {0: "completed", 1: "time_limit"}.get(found.status, "crashed")
    x = [] if found.x is None else found.x[:n].tolist()
    return Answer(stop, time.perf_counter() - started, x, found.fun, found.mip_dual_bound)
