"""What a user might reach for in place of F-MSG. These serve the benchmark."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from typing import cast

import numpy as np
from scipy import optimize, sparse

from fmsg.errors import InputError
from fmsg.problems.cells.instance import Cells
from fmsg.problems.layout.instance import Layout
from fmsg.program import QuadraticProgram
from fmsg.result import Result
from fmsg.run import Run
from fmsg_solver.search.structure import row_scales

RESTARTS = 10  # without a time limit
FEASIBLE = 1e-7
LARGEST_POPULATION = 300  # or one a variable
TEMPERATURES = 1000  # of one annealing run, as by the library's default


def scipy_de(run: Run) -> Result:
    """SciPy's differential evolution."""
    if isinstance(run.problem, Cells | Layout):
        raise InputError(f"{run.solver} solves knapsack or model instances only")
    return _restarted(run, _scipy_evolution)


def scipy_qap(run: Run) -> Result:
    """SciPy's quadratic assignment."""
    if not isinstance(run.problem, Layout):
        raise InputError(f"{run.solver} solves layout instances only")
    return _restarted(run, _scipy_qap)


def dwave_sa(run: Run) -> Result:
    """The simulated annealing of dwave-samplers."""
    if not (find_spec("dwave") and find_spec("dwave.samplers")):
        return run.result("unavailable", message="Get it with `pip install dwave-samplers`.")
    return _restarted(run, _dwave_annealing)


def _restarted(run: Run, heuristic: Callable[[Run, np.random.Generator], Iterator[None]]) -> Result:
    """Run a heuristic again and again, until time is up."""
    run.start()
    for tries, _ in enumerate(heuristic(run, np.random.default_rng(run.seed)), 1):
        if run.expired():
            return run.result("time_limit")
        if run.time_limit is None and tries == RESTARTS:
            break
    return run.result("completed")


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


def _scipy_evolution(run: Run, rng: np.random.Generator) -> Iterator[None]:
    """Differential evolution with its own handling of integers and constraints, and its polish."""
    program = run.problem.program()

    def values(x: np.ndarray) -> tuple[float, np.ndarray]:
        if run.expired():
            raise TimeoutError  # one generation of a large model would take minutes
        f0, g = program.values(x)
        return np.nan_to_num(f0, nan=np.inf), np.nan_to_num(g, nan=np.inf)

    low = np.where(program.equality, -FEASIBLE, -np.inf)
    rows = optimize.NonlinearConstraint(lambda x: values(x)[1], low, FEASIBLE)
    while True:
        with suppress(TimeoutError), warnings.catch_warnings(action="ignore"):
            found = optimize.differential_evolution(
                lambda x: values(x)[0],
                optimize.Bounds(program.lower, program.upper),
                constraints=rows if len(low) else (),
                integrality=program.integer,
                popsize=max(1, min(15, LARGEST_POPULATION // len(program.lower))),
                callback=lambda intermediate_result: run.offer(intermediate_result.x) and None,
                rng=rng,
            )
            run.offer(found.x)
        yield


def _dwave_annealing(run: Run, rng: np.random.Generator) -> Iterator[None]:
    """Simulated annealing on a QUBO. Restarts try a wide range of penalty weights.

    With no constraint there is no weight to find, and one long run takes the time that is left.
    """
    with run.paused(), warnings.catch_warnings(action="ignore"):
        import dimod
        from dwave.samplers import SimulatedAnnealingSampler

    program = run.problem.program()
    if not isinstance(program, QuadraticProgram):
        raise InputError("dwave-sa solves 0-1 quadratic models with linear constraints only")
    n, A, b = len(program.linear), program.A, program.b
    if not program.equality.all():  # each inequality gets a slack in binary digits
        room = np.where(program.equality, 0, b - A.minimum(0).sum(axis=1))
        digits = [2.0 ** np.arange(int(max(most, 0)).bit_length())[None] for most in room]
        A = sparse.hstack([A, sparse.block_diag(digits)], format="csr")
    entries = program.A.tocoo()
    scale = sparse.diags_array(1 / row_scales(entries.row, entries.data, len(b)))
    A, b, extra = scale @ A, scale @ b, A.shape[1] - n
    Q = sparse.block_diag([program.Q, sparse.csr_array((extra, extra))], format="csr")
    linear, squares = np.append(program.linear, np.zeros(extra)), A.T @ A
    # The weight at which breaking a row by one coefficient costs as much as a variable can gain.
    usual = (np.abs(program.linear) + abs(program.Q).sum(axis=0)).max()
    usual /= np.abs((scale @ program.A).data).mean() ** 2 if program.A.nnz else 1
    kept, sweeps = None, 1
    while True:
        weight = usual * 10 ** rng.uniform(-2, 2) if kept is None else kept * 2 ** rng.normal()
        pairs = sparse.triu(Q + 2 * weight * squares, 1).tocoo()
        biases = linear + Q.diagonal() / 2 + weight * (squares.diagonal() - 2 * (A.T @ b))
        qubo = dimod.BQM.from_numpy_vectors(biases, (pairs.row, pairs.col, pairs.data), 0, "BINARY")
        runs = SimulatedAnnealingSampler().sample(
            qubo,
            num_sweeps=TEMPERATURES * sweeps,
            num_sweeps_per_beta=sweeps,
            seed=int(rng.integers(2**31)),
        )
        sample = runs.first.sample
        before = run.objective
        run.offer(np.array([sample[j] for j in range(n)], dtype=float))
        kept = weight if run.objective != before else kept
        if not len(b) and run.time_limit is not None:
            seconds = 1e-9 * runs.info["timing"]["sampling_ns"]
            sweeps = max(1, int(sweeps * run.remaining / seconds))
        yield
