"""What a user might reach for in place of F-MSG. These serve the benchmark."""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from typing import cast

import numpy as np
from scipy import optimize, sparse

from fmsg.errors import InputError
from fmsg.problems.knapsack.instance import Knapsack
from fmsg.problems.layout.instance import Layout
from fmsg.program import QuadraticProgram
from fmsg.result import Result
from fmsg.run import Run

RESTARTS = 10  # without a time limit


def solve(run: Run) -> Result:
    """Run the heuristic that `run.solver` names. The random ones restart until time is up."""
    heuristic, kinds = {
        "greedy": (_greedy, ["knapsack"]),
        "scipy-qap": (_scipy_qap, ["layout"]),
        "dwave-sa": (_dwave_annealing, ["knapsack", "cells", "layout"]),
    }[run.solver]
    if run.problem.kind not in kinds:
        raise InputError(f"{run.solver} solves {' or '.join(kinds)} instances only")
    if run.solver == "dwave-sa" and not (find_spec("dwave") and find_spec("dwave.samplers")):
        return run.result("unavailable", message="Get it with `pip install dwave-samplers`.")
    run.start()
    for tries, _ in enumerate(heuristic(run, np.random.default_rng(run.seed)), 1):
        if run.expired():
            return run.result("time_limit")
        if run.time_limit is None and tries == RESTARTS:
            break
    return run.result("completed")


def _greedy(run: Run, _: np.random.Generator) -> Iterator[None]:
    """From a full knapsack, drop the worst profit per weight until it fits; then fill it up."""
    knapsack = cast(Knapsack, run.problem)
    pairs, weights = knapsack.pair_profits + knapsack.pair_profits.T, knapsack.weights
    packed, gain = np.ones(len(weights), dtype=bool), knapsack.profits + pairs.sum(axis=0)
    per_weight = 1 / np.maximum(weights, 1e-12)
    while weights @ packed > knapsack.capacity:
        j = np.where(packed, gain * per_weight, np.inf).argmin()
        packed[j], gain = False, gain - pairs[j]
    while (fits := ~packed & (gain > 0) & (weights <= knapsack.capacity - weights @ packed)).any():
        j = np.where(fits, gain * per_weight, -np.inf).argmax()
        packed[j], gain = True, gain + pairs[j]
    run.offer(packed.astype(float))
    yield


def _scipy_qap(run: Run, rng: np.random.Generator) -> Iterator[None]:
    """SciPy knows one period only, so try each period's best, and one layout for all."""
    layout = cast(Layout, run.problem)
    flows = [*layout.flows, layout.flows.sum(axis=0)] if layout.T > 1 else [layout.flows[0]]
    best = [(np.inf, [0])] * len(flows)
    while True:
        for t, flow in enumerate(flows):
            options = {"P0": "randomized", "rng": rng}
            found = optimize.quadratic_assignment(flow, layout.distances, options=options)
            best[t] = min(best[t], (found.fun, found.col_ind.tolist()))
        run.keep({"location": [places for _, places in best[: layout.T]]})
        run.keep({"location": [best[-1][1]] * layout.T})
        yield


def _dwave_annealing(run: Run, rng: np.random.Generator) -> Iterator[None]:
    """Simulated annealing on a QUBO. Restarts try a wide range of penalty weights."""
    with run.paused(), warnings.catch_warnings(action="ignore"):
        import dimod
        from dwave.samplers import SimulatedAnnealingSampler

    program = cast(QuadraticProgram, run.problem.program())
    n, A, b = len(program.linear), program.A, program.b
    if run.problem.kind == "knapsack":  # its one row gets a slack in binary digits
        digits = 2.0 ** np.arange(max(1, int(b[0]).bit_length()))
        A = sparse.hstack([A, digits[None]], format="csr")
    extra = A.shape[1] - n
    Q = sparse.block_diag([program.Q, sparse.csr_array((extra, extra))], format="csr")
    linear, squares = np.append(program.linear, np.zeros(extra)), A.T @ A
    # The weight at which breaking a row by one coefficient costs as much as a variable can gain.
    usual = (np.abs(program.linear) + abs(program.Q).sum(axis=0)).max() / program.A.data.mean() ** 2
    kept = None
    while True:
        weight = usual * 10 ** rng.uniform(-2, 2) if kept is None else kept * 2 ** rng.normal()
        pairs = sparse.triu(Q + 2 * weight * squares, 1).tocoo()
        biases = linear + weight * (squares.diagonal() - 2 * (A.T @ b))
        qubo = dimod.BQM.from_numpy_vectors(biases, (pairs.row, pairs.col, pairs.data), 0, "BINARY")
        sample = (
            SimulatedAnnealingSampler().sample(qubo, seed=int(rng.integers(2**31))).first.sample
        )
        before = run.objective
        run.offer(np.array([sample[j] for j in range(n)], dtype=float))
        kept = weight if run.objective != before else kept
        yield
